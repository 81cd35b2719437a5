//! Expressions as a shared graph, their calculus, and their compilation to vector code.
//!
//! Formulas are written with [`Expr`], stored as an [`Id`] of a [`Graph`], and run as a
//! [`Program`].

mod analysis;
mod blame;
mod collect;
mod curve;
mod derivative;
mod elementary;
mod enclosure;
mod fixed;
mod graph;
mod handle;
pub mod interpreter;
pub mod jit;
mod node;
mod ops;
mod powers;
mod program;
mod real;
mod rewrite;
mod separation;
mod simplify;
mod step;
mod symbol;
mod tensor;
mod vectorised;

pub use analysis::Breaks;
pub use blame::{Culprit, DomainError};
pub use curve::Curve;
pub use enclosure::Enclosure;
pub use graph::Graph;
pub use handle::{Arena, Expr};
pub use jit::{CACHE_LINE, Input};
pub use node::{Id, Node, Operator};
pub use ops::{Binary, Unary};
pub use program::{BoundProgram, Program};
pub use separation::SeparatedTerm;
pub use symbol::{Array, Side, Sided, Slot, Symbol, SymbolFamily, Uses};
pub use tensor::Tensor;
pub use vectorised::vectorised;
