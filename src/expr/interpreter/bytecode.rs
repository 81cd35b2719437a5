//! The instructions of the interpreter. A register holds one value for each point of a batch.

use std::sync::Arc;

use crate::expr::curve::Curve;
use crate::expr::ops::{Binary, Contraction, Unary};
use crate::expr::symbol::Symbol;

#[derive(Clone, Copy, Debug)]
pub enum Address {
    Scalar(usize),
    Input(usize),
    Register(usize),
    /// Only as a target.
    Output(usize),
}

/// An operation of a fused pair, `outer(inner(a, b), c)`.
#[derive(Clone, Copy, Debug)]
pub enum Fusable {
    Add,
    Sub,
    Mul,
    /// `c − inner`; only as the outer one.
    SubFrom,
}

#[derive(Clone, Debug)]
pub enum Operation {
    Unary(Unary),
    Binary(Binary),
    /// The inner operation, and the outer.
    Fused(Fusable, Fusable),
    Contracted(Contraction),
    Select,
    Lookup {
        curve: Arc<Curve>,
        slope: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub target: Address,
    pub operation: Operation,
    /// An operation with fewer than three has its last one repeated.
    pub operands: [Address; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Bytecode {
    pub instructions: Vec<Instruction>,
    pub registers: usize,
    pub inputs: Vec<Symbol>,
}

impl Fusable {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Fusable::Add => a + b,
            Fusable::Sub => a - b,
            Fusable::Mul => a * b,
            Fusable::SubFrom => b - a,
        }
    }
}
