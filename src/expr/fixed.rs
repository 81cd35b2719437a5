//! Arrays that stay as they are for a whole run, such as coordinates, and formulas of them alone.
//! Such a formula is worked out once, into an array of its own.

use rustc_hash::FxHashMap;

use super::handle::{Arena, Expr};
use super::node::{Id, Node};
use super::ops::{Binary, Unary};
use super::symbol::{Array, Symbol, Uses};

/// A formula that takes fewer additions' time is cheaper to work out again than to read.
const LEAST_COST: f64 = 12.0;

/// About how many additions' time an operation takes.
fn cost_of(node: Node) -> f64 {
    match node {
        Node::Constant(_) | Node::Symbol(_) => 0.0,
        Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Div | Binary::Ratio, ..) => 4.0,
        Node::Unary(
            Unary::Neg
            | Unary::Abs
            | Unary::Sign
            | Unary::Floor
            | Unary::Frozen
            | Unary::FiniteOrZero,
            _,
        ) => 1.0,
        Node::Unary(..) | Node::Binary(Binary::Pow | Binary::Atan2, ..) | Node::Lookup { .. } => {
            LEAST_COST
        }
        _ => 1.0,
    }
}

impl Arena {
    /// An array that a kernel fills before it is first read, and never changes.
    pub fn new_fixed_array(&self) -> Array {
        let array = self.new_array();
        self.fixed.borrow_mut().formulas.insert(array, None);
        array
    }

    pub fn is_fixed(&self, array: Array) -> bool {
        self.fixed.borrow().formulas.contains_key(&array)
    }

    /// What a fixed array holds, if it is a formula of others.
    pub fn formula_in(&self, array: Array) -> Option<Expr<'_>> {
        let id = (*self.fixed.borrow().formulas.get(&array)?)?;
        Some(self.get(id))
    }

    /// What each node under `roots` would cost at each point, for those that never change.
    fn fixed_costs(&self, roots: &[Id]) -> FxHashMap<Id, f64> {
        let fixed = self.fixed.borrow();
        let graph = self.graph();
        let mut costs = FxHashMap::default();
        for id in graph.reach(roots, |_| true) {
            let node = graph.node(id);
            let is_fixed = match node {
                Node::Symbol(Symbol::Slot(slot)) => fixed.formulas.contains_key(&slot.array),
                Node::Symbol(symbol) => symbol.uses() == Uses::PARAM,
                _ => true,
            };
            let of_operands: Option<f64> = node
                .operands()
                .into_iter()
                .map(|operand| costs.get(&operand))
                .sum();
            if is_fixed && let Some(of_operands) = of_operands {
                let varies = graph.uses(id).any(Uses::SLOT);
                costs.insert(
                    id,
                    if varies {
                        of_operands + cost_of(node)
                    } else {
                        0.0
                    },
                );
            }
        }
        costs
    }

    fn array_of(&self, formula: Expr) -> Expr<'_> {
        let mut fixed = self.fixed.borrow_mut();
        let array = *fixed
            .arrays
            .entry(formula.id())
            .or_insert_with(|| self.new_array());
        fixed.formulas.insert(array, Some(formula.id()));
        self.load(array)
    }

    fn with_arrays_from<'a>(&'a self, formulas: &[Expr<'a>], least_cost: f64) -> Vec<Expr<'a>> {
        if self.fixed.borrow().formulas.is_empty() {
            return formulas.to_vec();
        }
        let costs = self.fixed_costs(
            &formulas
                .iter()
                .map(|formula| formula.id())
                .collect::<Vec<_>>(),
        );
        let read = |part: Expr<'a>| {
            let cost = *costs.get(&part.id())?;
            Some(if cost >= least_cost {
                self.array_of(part)
            } else {
                part
            })
        };
        formulas
            .iter()
            .map(|formula| formula.rewrite_outermost(Uses::SLOT, read))
            .collect()
    }

    /// `formulas`, with each costly part that never changes read from an array.
    pub fn with_fixed_arrays<'a>(&'a self, formulas: &[Expr<'a>]) -> Vec<Expr<'a>> {
        self.with_arrays_from(formulas, LEAST_COST)
    }
}

impl<'a> Expr<'a> {
    /// Likewise with every such part, however cheap. Its neighbours then read the same arrays.
    pub fn tabulated(self) -> Expr<'a> {
        self.arena().with_arrays_from(&[self], 1.0)[0]
    }
}
