//! Runs a program on any processor, one operation over a whole batch of points at a time.

mod bytecode;
mod codegen;
mod execute;

pub use bytecode::Bytecode;
pub use codegen::generate;
pub use execute::{GROUP, interpret};
