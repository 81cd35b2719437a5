//! The strong-stability-preserving (SSP) Runge–Kutta method of third order (Shu and Osher, 1988).
//! Each stage mixes the old state with a forward Euler step, so it keeps whatever bounds that
//! keeps:
//!
//! ```text
//! u₁ =               u + h f(u)
//! u₂ = 3/4 u + 1/4 (u₁ + h f(u₁))
//! u₃ = 1/3 u + 2/3 (u₂ + h f(u₂))
//! ```

use super::system::ExplicitStage;

/// The stages of a step of `length` from `start`. `end` is their sum, or just before it.
pub fn ssp_rk3_stages(start: f64, length: f64, end: f64) -> [ExplicitStage; 3] {
    let middle = start + 0.5 * length;
    [
        ExplicitStage {
            time: start,
            keep: 0.0,
            step: length,
            end,
            is_last: false,
            weight: length / 6.0,
        },
        ExplicitStage {
            time: end,
            keep: 0.75,
            step: 0.25 * length,
            end: middle,
            is_last: false,
            weight: length / 6.0,
        },
        ExplicitStage {
            time: middle,
            keep: 1.0 / 3.0,
            step: 2.0 / 3.0 * length,
            end,
            is_last: true,
            weight: 2.0 / 3.0 * length,
        },
    ]
}
