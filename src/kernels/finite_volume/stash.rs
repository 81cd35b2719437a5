//! Values that one routine leaves in arrays for another.

use crate::expr::{Array, Expr, Node, Unary};
use crate::numerics::{Assignment, Routine};

/// Expressions that a routine will write, each only once.
#[derive(Default)]
pub struct Stash<'a> {
    pub assignments: Vec<Assignment<'a>>,
}

impl<'a> Stash<'a> {
    /// Keeps a slope. One that is not finite becomes zero here, before it can spoil the sum that it
    /// goes into.
    pub fn keep_slope(&mut self, slope: Expr<'a>) -> Expr<'a> {
        match slope.node() {
            Node::Unary(Unary::Neg, inner) => -self.keep_slope(slope.arena().get(inner)),
            _ => self.keep(slope.unary(Unary::FiniteOrZero)),
        }
    }

    /// An expression that loads what `value` will have been.
    pub fn keep(&mut self, value: Expr<'a>) -> Expr<'a> {
        let arena = value.arena();
        if value.is_zero() {
            return value;
        }
        if let Node::Unary(Unary::Neg, inner) = value.node() {
            return -self.keep(arena.get(inner));
        }
        arena.load(self.array_of(value))
    }

    pub fn keep_all(&mut self, values: &[Expr<'a>]) -> Vec<Expr<'a>> {
        values.iter().map(|&value| self.keep(value)).collect()
    }

    /// The array that will hold `value`.
    pub fn array_of(&mut self, value: Expr<'a>) -> Array {
        if let Some(&(array, _)) = self.assignments.iter().find(|&&(_, kept)| kept == value) {
            return array;
        }
        let array = value.arena().new_array();
        self.assignments.push((array, value));
        array
    }

    pub fn routine(&self) -> Routine {
        Routine::new(&self.assignments)
    }
}
