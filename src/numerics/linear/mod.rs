//! Solvers for the matrices that grids give.

mod alternating;
mod anderson;
mod block;
mod box_axis;
mod capacitance;
mod coarsening;
mod coarsest;
mod error;
mod fast_poisson;
mod fourier;
mod gmres;
mod graded_modes;
mod iterative;
mod modes;
mod multigrid;
mod schur_tridiagonal;
mod smoother;
mod stencil_matrix;
mod tridiagonal;

pub use anderson::Anderson;
pub use box_axis::{AxisEnds, BoxAxis};
pub use capacitance::{AmendedPoisson, Amendment};
pub use coarsest::is_small_enough_to_factor;
pub use error::LinearSolveError;
pub use fast_poisson::FastPoisson;
pub use gmres::{Columns, gmres};
pub use iterative::{IterativeSolver, Preconditioning, StoppingRule};
pub use schur_tridiagonal::{Chain, SchurTridiagonal};
pub use stencil_matrix::{Coupling, StencilMatrix, WallConductance};
pub use tridiagonal::{DIAGONAL, LOWER, Tridiagonal, UPPER};
