//! What all kernels for fields share: marching, steady states, and showing the solution on the way.

mod balance_system;
mod diagnosis;
mod findings;
mod fronts;
mod guess;
mod ledger;
mod levelled;
mod marching;
mod solution;
mod steady_audit;
mod strategy;

pub use balance_system::BalanceSystem;
pub use diagnosis::diagnose;
pub use findings::{Audit, Location, ResolutionWarning, Resources, SolveError, Work};
pub use guess::Guess;
pub use ledger::StoredQuantities;
pub use marching::{DEFAULT_TIME_SCALE, Driver};
pub use solution::{CellLayers, OutputCallback, SampleWindow, Samples, Solution, Steepest};
pub use strategy::solve_balances;
