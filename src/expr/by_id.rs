//! The operations of `Expr` on plain ids, for code that holds a graph.

use super::analysis::Breaks;
use super::graph::Graph;
use super::handle::{Arena, Expr};
use super::node::{Id, Node, Operator};
use super::ops::{Binary, Unary};
use super::symbol::{Array, Slot, Symbol, Uses};

impl Graph {
    pub fn in_arena<T>(&mut self, work: impl FnOnce(&Arena) -> T) -> T {
        let arena = Arena::new(std::mem::take(self));
        let result = work(&arena);
        *self = arena.take_graph();
        result
    }

    pub fn symbol(&mut self, symbol: Symbol) -> Id {
        self.intern(Node::Symbol(symbol))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Div, a, b)
    }

    pub fn ratio(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Ratio, a, b)
    }

    pub fn max(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Max, a, b)
    }

    pub fn min(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Min, a, b)
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.unary(Unary::Neg, a)
    }

    pub fn abs(&mut self, a: Id) -> Id {
        self.unary(Unary::Abs, a)
    }

    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    pub fn add_product(&mut self, a: Id, b: Id, c: Id) -> Id {
        let product = self.mul(b, c);
        self.add(a, product)
    }

    pub fn midpoint(&mut self, a: Id, b: Id) -> Id {
        if a == b {
            return a;
        }
        let sum = self.add(a, b);
        self.scale(0.5, sum)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        terms
            .into_iter()
            .fold(Id::ZERO, |sum, term| self.add(sum, term))
    }

    pub fn beside(&mut self, array: Array, axis: usize, steps: i8) -> Id {
        let mut offset = [0; 3];
        offset[axis] = steps;
        self.symbol(Symbol::Slot(Slot { array, offset }))
    }

    pub fn load(&mut self, array: Array) -> Id {
        self.beside(array, 0, 0)
    }

    pub fn frozen(&mut self, a: Id) -> Id {
        self.in_arena(|arena| arena.get(a).frozen().id())
    }

    pub fn partly_frozen(&mut self, a: Id, share: Id) -> Id {
        self.in_arena(|arena| arena.get(a).partly_frozen(arena.get(share)).id())
    }

    pub fn shifted(&mut self, a: Id, axis: usize, steps: i8) -> Id {
        self.in_arena(|arena| arena.get(a).shifted(axis, steps).id())
    }

    pub fn apply(&mut self, operator: Operator, a: Id) -> Id {
        self.in_arena(|arena| arena.get(a).apply(operator).id())
    }

    pub fn derivative(&mut self, a: Id, by: Id) -> Id {
        self.in_arena(|arena| arena.get(a).derivative(arena.get(by)).id())
    }

    pub fn derivative_by(&mut self, a: Id, by: Symbol) -> Id {
        self.in_arena(|arena| arena.get(a).derivative_by(by).id())
    }

    pub fn expand(&mut self, a: Id) -> Option<Id> {
        self.in_arena(|arena| arena.get(a).expand().map(Expr::id))
    }

    pub fn operators(&self, root: Id) -> Vec<Id> {
        let is_operator = |id: Id| matches!(self.node(id), Node::Apply(..));
        let mut found = self.reach(&[root], |id| {
            self.uses(id).any(Uses::GRADIENT.or(Uses::RATE)) && !is_operator(id)
        });
        found.retain(|&id| is_operator(id));
        found
    }

    pub fn is_affine(&self, root: Id, is_variable: impl Fn(Id) -> bool) -> bool {
        let variables: Vec<Node> = self
            .reach(&[root], |_| true)
            .into_iter()
            .filter(|&id| is_variable(id))
            .map(|id| self.node(id))
            .collect();
        Arena::new(self.clone())
            .get(root)
            .is_affine(|node| variables.contains(&node))
    }

    pub fn switches(&mut self, roots: &[Id], kind: Uses, kinks: bool) -> Vec<Id> {
        let breaks = if kinks {
            Breaks::JumpsAndKinks
        } else {
            Breaks::Jumps
        };
        self.in_arena(|arena| {
            arena
                .switching_functions(roots, kind, breaks)
                .into_iter()
                .map(Expr::id)
                .collect()
        })
    }

    pub fn rewrite(
        &mut self,
        root: Id,
        kinds: Uses,
        mut rule: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) -> Id {
        self.in_arena(|arena| {
            arena
                .get(root)
                .rewrite(kinds, |node| {
                    rule(&mut arena.graph.borrow_mut(), node.id()).map(|id| arena.get(id))
                })
                .id()
        })
    }

    pub fn rewrite_outermost(
        &mut self,
        root: Id,
        kinds: Uses,
        mut rule: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) -> Id {
        self.in_arena(|arena| {
            arena
                .get(root)
                .rewrite_outermost(kinds, |node| {
                    rule(&mut arena.graph.borrow_mut(), node.id()).map(|id| arena.get(id))
                })
                .id()
        })
    }

    pub fn substitute(
        &mut self,
        root: Id,
        kinds: Uses,
        mut by: impl FnMut(&mut Graph, Symbol) -> Option<Id>,
    ) -> Id {
        self.rewrite_outermost(root, kinds, |graph, id| match graph.node(id) {
            Node::Symbol(symbol) => by(graph, symbol),
            _ => None,
        })
    }
}
