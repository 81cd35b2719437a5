//! What can be told from the form of an expression: linearity, jumps, and derivatives that are not
//! yet taken.

use super::handle::{Arena, Expr};
use super::node::{Id, Node};
use super::ops::{Binary, Unary};
use super::symbol::{Symbol, Uses};
use rustc_hash::FxHashMap;
use std::f64::consts::PI;

/// The degree of whatever is not affine.
const NONLINEAR: u8 = 2;

impl<'a> Expr<'a> {
    /// The nodes that hold any of `kinds`, operands first.
    pub(super) fn nodes_holding(self, kinds: Uses, enters_operators: bool) -> Vec<Expr<'a>> {
        let graph = self.arena().graph();
        let holds = |id: Id| graph.uses(id).any(kinds);
        let enter =
            |id: Id| holds(id) && (enters_operators || !matches!(graph.node(id), Node::Apply(..)));
        let reached = graph.reach(&[self.id()], enter);
        reached
            .into_iter()
            .filter(|&id| holds(id))
            .map(|id| self.arena().get(id))
            .collect()
    }

    /// The derivatives that are not yet taken, and are not inside another.
    pub fn operators(self) -> Vec<Expr<'a>> {
        let mut nodes = self.nodes_holding(Uses::GRADIENT.or(Uses::RATE), false);
        nodes.retain(|node| matches!(node.node(), Node::Apply(..)));
        nodes
    }

    /// Whether this is a sum of multiples of the nodes that `is_variable` picks, and of terms
    /// without them.
    pub fn is_affine(self, is_variable: impl Fn(Node) -> bool) -> bool {
        let graph = self.arena().graph();
        let mut degrees: FxHashMap<Id, u8> = FxHashMap::default();
        for id in graph.reach(&[self.id()], |id| {
            !matches!(graph.node(id), Node::Apply(..))
        }) {
            let of = |operand: Id| degrees[&operand];
            let degree = match graph.node(id) {
                node if is_variable(node) => 1,
                Node::Apply(..) => 0,
                Node::Unary(Unary::Neg, a) => of(a),
                Node::Binary(Binary::Add | Binary::Sub, a, b) => of(a).max(of(b)),
                Node::Binary(Binary::Mul, a, b) => of(a) + of(b),
                Node::Binary(Binary::Div, a, b) => of(a) + NONLINEAR * of(b),
                Node::Select(condition, a, b) => NONLINEAR * of(condition) + of(a).max(of(b)),
                node => NONLINEAR * node.operands().into_iter().map(of).max().unwrap_or(0),
            };
            degrees.insert(id, degree.min(NONLINEAR));
        }
        degrees[&self.id()] < NONLINEAR
    }

    /// Whether this is affine in the symbols that `is_variable` picks.
    pub fn is_affine_in(self, is_variable: impl Fn(Symbol) -> bool) -> bool {
        self.is_affine(|node| matches!(node, Node::Symbol(symbol) if is_variable(symbol)))
    }

    /// The parts that are constant between their jumps, and that hold one of `kinds`.
    pub fn comparisons(self, kinds: Uses) -> Vec<Expr<'a>> {
        let mut parts = self.nodes_holding(kinds, true);
        parts.retain(|part| match part.node() {
            Node::Binary(op, ..) => op.compares(),
            Node::Unary(op, _) => matches!(op, Unary::Sign | Unary::Floor),
            _ => false,
        });
        parts
    }

    /// Functions of `kind` alone that change sign wherever this jumps.
    pub fn jumps(self, kind: Uses) -> Vec<Expr<'a>> {
        self.arena()
            .switching_functions(&[self.id()], kind, Breaks::Jumps)
    }
}

/// The points at which a formula is not smooth.
#[derive(Clone, Copy, PartialEq)]
pub enum Breaks {
    Jumps,
    JumpsAndKinks,
}

impl Arena {
    /// The parts of `roots` that `is_wanted` picks, and that lie within no other such. Each holds
    /// one of `kinds`.
    pub fn largest_parts(
        &self,
        roots: &[Id],
        is_wanted: impl Fn(Expr) -> bool,
        kinds: Uses,
    ) -> Vec<Expr<'_>> {
        let reached = self.graph().reach(roots, |id| {
            self.get(id).uses(kinds) && !is_wanted(self.get(id))
        });
        reached
            .into_iter()
            .map(|id| self.get(id))
            .filter(|&part| part.uses(kinds) && is_wanted(part))
            .collect()
    }
    /// Functions of `kind` alone that change sign wherever one of `roots` breaks.
    pub fn switching_functions(&self, roots: &[Id], kind: Uses, breaks: Breaks) -> Vec<Expr<'_>> {
        let with_kinks = breaks == Breaks::JumpsAndKinks;
        let allowed = kind.or(Uses::PARAM).or(Uses::LOCAL);
        let reached = self.graph().reach(roots, |id| self.get(id).uses(kind));
        let mut found = vec![];
        for id in reached {
            let expr = self.get(id);
            if !expr.uses(kind) || expr.kinds().without(allowed) != Uses::NOTHING {
                continue;
            }
            found.push(match expr.node() {
                Node::Binary(op, a, b) if op.compares() => self.get(a) - self.get(b),
                Node::Binary(Binary::Min | Binary::Max, a, b) if with_kinks => {
                    self.get(a) - self.get(b)
                }
                Node::Unary(Unary::Sign, a) => self.get(a),
                Node::Unary(Unary::Abs, a) if with_kinks => self.get(a),
                Node::Unary(Unary::Floor, a) => (PI * self.get(a)).unary(Unary::Sin),
                _ => continue,
            });
        }
        found.sort_unstable_by_key(|switch| switch.id());
        found.dedup();
        found
    }
}
