//! Compiled expressions, linear solvers and integrators. Nothing here knows of the language.

pub mod anderson;
pub mod design;
pub mod expr;
pub mod fourier;
pub mod fractions;
pub mod lanes;
pub mod lattice;
pub mod law;
pub mod linked;
pub mod plane;
pub mod richardson;
pub mod roots;
pub mod statistics;
pub mod time;
pub mod tridiagonal;
pub mod vector;

pub use time::MAX_STEPS;

/// Runs `work` with the widest vector instructions that this processor has. It must inline what it wants vectorised.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// `value` to at most `digits` significant digits, with no trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if (1e-4..1e9).contains(&short.abs()) {
        short.to_string()
    } else {
        format!("{short:e}")
    }
}
