//! One operation of an expression, with its operands.

use super::ops::{Binary, Unary};
use super::symbol::Symbol;
use smallvec::{SmallVec, smallvec};

/// A node's place in its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(super) u32);

impl Id {
    pub const ZERO: Id = Id(0);
    pub const ONE: Id = Id(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A derivative that is not yet taken, because its operand holds unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// ∂/∂t
    Time,
    /// ∂/∂x along an axis.
    Partial(usize),
    /// x⁻ᵐ ∂/∂x xᵐ: the divergence in a cylinder (m = 1) or a sphere (m = 2).
    Radial(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Constant(u64),
    Symbol(Symbol),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// A condition, the value where it holds, and the value elsewhere.
    Select(Id, Id, Id),
    /// A piecewise linear curve, or its slope.
    Lookup {
        curve: u32,
        slope: bool,
        at: Id,
    },
    Apply(Operator, Id),
}

impl Node {
    pub fn operands(self) -> SmallVec<[Id; 3]> {
        match self {
            Node::Constant(_) | Node::Symbol(_) => smallvec![],
            Node::Unary(_, a) | Node::Lookup { at: a, .. } | Node::Apply(_, a) => smallvec![a],
            Node::Binary(_, a, b) => smallvec![a, b],
            Node::Select(condition, a, b) => smallvec![condition, a, b],
        }
    }
}
