//! Solves `R(u) = 0` from a guess that may be poor: by damped Newton, and where that fails by
//! pseudo-transient continuation (Kelley and Keyes, 1998) first.

use std::ops::Range;

use super::damped_newton::{Pause, damped_newton, newton_with_pauses};
use super::error::{Cause, StepError};
use super::scales::Scales;
use super::system::{ImplicitStage, System};

const STEADY: ImplicitStage = ImplicitStage {
    time: 0.0,
    shift: 0.0,
};

/// The last correction, relative to each field's size.
const ACCURACY: f64 = 1e-11;
const MOST_RELAXATIONS: u64 = 500;
const RELAXATION_REDUCTION: f64 = 0.01;

/// A relaxation may change a field by this share of its size; below the next share it is easy.
const LARGEST_RELAXATION: f64 = 0.1;
const EASY_RELAXATION: f64 = 0.02;

/// Outside these, the damping does nothing or stops everything.
const DAMPINGS: Range<f64> = 1e-14..1e14;

/// The share of its magnitude by which a field is raised to see whether it comes back; the amount
/// for a field that is zero; and the accuracy of that solve.
const LIFT: f64 = 1e-4;
const LIFT_FROM_ZERO: f64 = 1e-9;
const RETURN_ACCURACY: f64 = 1e-9;

fn save_guess(system: &mut impl System) {
    let (store, layout) = system.parts();
    store.copy(&layout.guess, &layout.state);
}

fn restore_guess(system: &mut impl System) {
    let (store, layout) = system.parts();
    store.copy(&layout.state, &layout.guess);
}

/// Takes one correction with a diagonal that is raised by `damping`, and returns its relative size.
fn relax_once(
    system: &mut impl System,
    scales: &mut Scales,
    damping: f64,
) -> Result<f64, StepError> {
    system.linearise(STEADY, damping)?;
    system.solve(STEADY.time, RELAXATION_REDUCTION)?;
    system.apply_correction();
    scales.measure(system);
    Ok(scales.norm(system, |_| 1.0).norm)
}

/// Relaxes the state with ever less damping, as if every equation had a `dt`, to give Newton's
/// method a better start. Returns the iterations.
fn relax(system: &mut impl System, scales: &mut Scales) -> Result<u64, StepError> {
    let mut damping = 1.0;
    for iteration in 1..=MOST_RELAXATIONS {
        system.residual(STEADY)?;
        let (store, layout) = system.parts();
        store.copy(&layout.last_iterate, &layout.state);
        if let Ok(change) = relax_once(system, scales, damping)
            && change < LARGEST_RELAXATION
            && system.residual(STEADY).is_ok()
        {
            damping *= if change < EASY_RELAXATION { 0.3 } else { 0.8 };
        } else {
            let (store, layout) = system.parts();
            store.copy(&layout.state, &layout.last_iterate);
            damping *= 4.0;
        }
        if !DAMPINGS.contains(&damping) {
            return Ok(iteration);
        }
    }
    Ok(MOST_RELAXATIONS)
}

/// Solves from the state as it stands. The error is that of the first try, which tells the most.
/// Only that try pauses; the first pause may bring back one of its iterates.
pub fn solve_steady<S: System>(system: &mut S, pause: Pause<S>) -> Result<u64, StepError> {
    let allowed = vec![ACCURACY; system.layout().fields()];
    let mut scales = Scales::new(system, 1);
    save_guess(system);
    pause(system)?;
    let first_error = match newton_with_pauses(system, STEADY, &mut scales, &allowed, pause) {
        Ok(iterations) => return Ok(iterations),
        Err(error) if matches!(error.cause, Cause::Interrupted) => return Err(error),
        Err(error) => error,
    };
    restore_guess(system);
    if let Ok(relaxations) = relax(system, &mut scales)
        && let Ok(iterations) = damped_newton(system, STEADY, &mut scales, &allowed)
    {
        return Ok(relaxations + iterations);
    }
    Err(first_error)
}

/// Tests that a solution is the only one nearby: raises every field a little, and sees whether
/// Newton's method brings it back.
pub fn check_isolated(system: &mut impl System) -> Result<(), StepError> {
    let mut scales = Scales::new(system, 1);
    let mut lifts = vec![];
    for (field, &size) in scales.sizes.iter().enumerate() {
        let magnitude = system.spread(field).high.abs().max(size);
        lifts.push(if magnitude > 1e-140 {
            LIFT * magnitude
        } else {
            LIFT_FROM_ZERO
        });
    }
    save_guess(system);
    let (store, layout) = system.parts();
    for (&state, lift) in layout.state.iter().zip(&lifts) {
        for value in &mut store[state] {
            *value += lift;
        }
    }
    let solved = damped_newton(
        system,
        STEADY,
        &mut scales,
        &vec![RETURN_ACCURACY; lifts.len()],
    );

    let (store, layout) = system.parts();
    for (field, &gap) in layout.residual.iter().enumerate() {
        store.combine(
            gap,
            &[(1.0, layout.state[field]), (-1.0, layout.guess[field])],
        );
    }
    system.clear_unsolved();
    let (store, layout) = system.parts();
    let is_adrift = |&field: &usize| {
        store[layout.residual[field]]
            .iter()
            .any(|gap| gap.is_nan() || gap.abs() > 0.1 * lifts[field])
    };
    let adrift = (0..lifts.len()).find(is_adrift);
    restore_guess(system);
    // A lift that leaves the range in which the equations make sense proves nothing.
    let is_conclusive = solved
        .err()
        .is_none_or(|error| matches!(error.cause, Cause::Singular | Cause::NoConvergence));
    match adrift {
        Some(field) if is_conclusive => {
            Err(StepError::new(Cause::NotUnique, STEADY.time).in_field(field))
        }
        _ => Ok(()),
    }
}
