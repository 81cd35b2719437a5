//! Compiled expressions, linear solvers and integrators. Nothing here knows of the language.

pub mod anderson;
pub mod design;
pub mod fourier;
pub mod fractions;
pub mod lanes;
pub mod lattice;
pub mod law;
pub mod linked;
pub mod plane;
pub mod richardson;
pub mod roots;
pub mod routine;
pub mod statistics;
pub mod store;
pub mod time;
pub mod tridiagonal;
pub mod vector;

pub use time::MAX_STEPS;

/// Runs `work` with the widest vector instructions that this processor has. It must inline what it wants vectorised.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
