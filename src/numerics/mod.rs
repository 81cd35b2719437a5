//! Linear solvers, integrators, statistics and volume fractions. Nothing here knows of the
//! language.

mod crossing;
mod curve_search;
mod effort;
mod lanes;
mod lattice;
pub mod linear;
mod mask;
pub mod ode;
mod roots;
mod routine;
pub mod stats;
mod store;
mod sweep;
pub mod vector;
pub mod vof;

pub use crossing::Crossing;
pub use curve_search::{Univariate, holds_any};
pub use effort::{Effort, Integrator, LinearSolver, Usage};
pub use lanes::{LANES, Lanes};
pub use lattice::{CellIndex, Lattice};
pub use mask::Mask;
pub use roots::{distinct, linspace};
pub use routine::{Assignment, Routine, run_on_store, slots_of};
pub use store::Store;
pub use sweep::{Interlude, Sweep};
