//! Shu and Osher's Runge-Kutta method of third order, which keeps whatever bounds a forward Euler step keeps.

use super::{Fault, System};

/// For each stage: when it starts, the share of the old state that it keeps, its share of the step, and when it ends.
pub const EXPLICIT_STAGES: [(f64, f64, f64, f64); 3] = [
    (0.0, 0.0, 1.0, 1.0),
    (1.0, 0.75, 0.25, 0.5),
    (0.5, 1.0 / 3.0, 2.0 / 3.0, 1.0),
];

/// `end` is `time + step`, or just before it.
pub fn explicit_step(
    system: &mut impl System,
    time: f64,
    step: f64,
    end: f64,
) -> Result<(), Fault> {
    let at = |share: f64| {
        if share == 1.0 {
            end
        } else {
            time + share * step
        }
    };
    EXPLICIT_STAGES
        .into_iter()
        .try_for_each(|(from, keep, weight, to)| {
            system.explicit_stage(at(from), keep, weight * step, at(to))
        })
}
