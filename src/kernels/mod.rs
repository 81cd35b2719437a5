//! From a model to a solution. A kernel never sees a token, opens a file or prints.

pub mod allocation;
mod dispatch;
pub mod driver;
pub mod finite_volume;
pub mod flow;
pub mod grid;
pub mod line;
mod lumped;
pub mod region;
pub mod schedule;
pub mod two_phase;

pub use dispatch::{Inputs, Kernel, Solved, Unsolved};
