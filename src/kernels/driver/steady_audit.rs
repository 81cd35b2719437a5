//! The true residual of a steady state, beside the size of each equation's own terms.
//!
//! That size is found by disturbing the fields by their ranges `s`. With `N` cells along the
//! longest axis it is `Σ |J s| / N + Σ |J (±s)| / N²`: a uniform disturbance finds the sources and
//! what crosses the boundary, and a rough one what is conducted inside.

use super::balance_system::BalanceSystem;
use super::findings::{Audit, share_of};
use super::marching::Driver;
use crate::expr::Array;
use crate::numerics::ode::StepError;
use crate::numerics::vector;

/// The share of its range by which a field is disturbed. With less, a jump would pass for a huge
/// term.
const NUDGE: f64 = 1e-2;
/// A field that hardly varies has this share of its magnitude for a range.
const LEAST_RANGE: f64 = 1e-3;

/// `Σ |J (shape · range)|` for each equation. The layout's `guess` holds the steady state, and its
/// `last_iterate` the residual there.
fn response(
    system: &mut impl BalanceSystem,
    time: f64,
    ranges: &[f64],
    shape: impl Fn(usize) -> f64,
) -> Result<Vec<f64>, StepError> {
    let mut outcome = Ok(());
    // One of the two ways may leave the range in which the equations make sense.
    for nudge in [NUDGE, -NUDGE] {
        let (store, layout) = system.parts();
        for (field, range) in ranges.iter().enumerate() {
            let (values, steady) = store.pair(layout.state[field], layout.guess[field]);
            for (point, (value, steady)) in values.iter_mut().zip(steady).enumerate() {
                *value = steady + nudge * range * shape(point);
            }
        }
        outcome = system.residual_of_volumes(time);
        if outcome.is_ok() {
            break;
        }
    }
    outcome?;
    let (store, layout) = system.parts();
    let change = |(&moved, &steady): (&Array, &Array)| {
        let arrays = [&store[moved], &store[steady], &store[steady]];
        vector::reduce(arrays, 0.0, |a, b, _| (a - b).abs(), |a, b| a + b) / NUDGE
    };
    Ok(layout
        .residual
        .iter()
        .zip(&layout.last_iterate)
        .map(change)
        .collect())
}

/// It leaves the state disturbed.
pub fn audit_steady_state(
    system: &mut impl BalanceSystem,
    driver: &Driver,
) -> Result<Vec<Audit>, StepError> {
    let time = driver.time;
    let cells = driver.cells as f64;
    let mut ranges = vec![];
    for (field, &largest) in driver.magnitudes.iter().enumerate() {
        let now = system.spread(field);
        let decay = largest - now.magnitude();
        ranges.push(
            (now.high - now.low)
                .max(decay)
                .max(LEAST_RANGE * now.magnitude()),
        );
    }
    system.residual_of_volumes(time)?;
    let transfers = system.transfers(0.0);
    let (store, layout) = system.parts();
    store.copy(&layout.guess, &layout.state);
    store.swap(&layout.last_iterate, &layout.residual);
    let to_uniform = response(system, time, &ranges, |_| 1.0)?;
    let to_rough = response(system, time, &ranges, |point| vector::rough(point) / cells)?;

    let conserved = driver.problem.conserved_fields();
    let (store, layout) = system.parts();
    let audit = |field: usize| {
        let residual = vector::reduce(
            [&store[layout.last_iterate[field]]; 3],
            0.0,
            |a, _, _| a.abs(),
            |a, b| a + b,
        );
        let terms = (to_uniform[field] + to_rough[field]) / cells;
        Audit {
            field,
            stored: None,
            transfer: conserved.contains(&field).then(|| transfers[field]),
            miss: share_of(residual, terms),
        }
    };
    Ok((0..ranges.len()).map(audit).collect())
}
