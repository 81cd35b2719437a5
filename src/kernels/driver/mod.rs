//! What all kernels for fields share: marching, steady states, and showing the solution on the way.

mod balance_system;
mod border;
mod coupled;
mod diagnosis;
mod events;
mod findings;
mod fronts;
mod guess;
mod ledger;
mod levelled;
mod marching;
mod readings;
mod reduction;
mod restart;
mod schur;
mod solution;
mod steady_audit;
mod strategy;
mod variables;

pub use balance_system::BalanceSystem;
pub use coupled::Coupled;
pub use diagnosis::{diagnose, name_blow_up};
pub use findings::{Audit, Location, ResolutionWarning, Resources, SolveError, Work};
pub use guess::Guess;
pub use ledger::StoredQuantities;
pub use marching::{DEFAULT_TIME_SCALE, Driver, INSTANT};
pub use reduction::{Miss, Probe, ReadingSettings};
pub use restart::{Restart, renew};
pub use solution::{CellLayers, OutputCallback, SampleWindow, Samples, Solution, Steepest};
pub use strategy::solve_balances;
pub use variables::{CompiledVariables, start_variables};
