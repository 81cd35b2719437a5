//! Values that one routine leaves in arrays for another.

use crate::expr::{Expr, Node, Unary};
use crate::numerics::{Assignment, Routine};

/// Expressions that a routine will write, each only once.
#[derive(Default)]
pub struct Stash<'a> {
    pub assignments: Vec<Assignment<'a>>,
}

impl<'a> Stash<'a> {
    /// An expression that loads what `value` will have been.
    pub fn keep(&mut self, value: Expr<'a>) -> Expr<'a> {
        let arena = value.arena();
        if value.is_zero() {
            return value;
        }
        if let Node::Unary(Unary::Neg, inner) = value.node() {
            return -self.keep(arena.get(inner));
        }
        if let Some(&(array, _)) = self.assignments.iter().find(|&&(_, kept)| kept == value) {
            return arena.load(array);
        }
        let array = arena.new_array();
        self.assignments.push((array, value));
        arena.load(array)
    }

    pub fn routine(&self) -> Routine {
        Routine::new(&self.assignments)
    }
}
