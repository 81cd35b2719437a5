//! Solves equations that have no `dt`, from a guess that may be poor.

use super::newton::{accelerate, correct, no_convergence};
use super::{Cause, Fault, Scales, System};
use crate::numerics::anderson::Anderson;

const ACCURACY: f64 = 1e-11;

fn keep_or_restore_guess(system: &mut impl System, slot: usize, keep: bool) {
    let (store, layout) = system.parts();
    if keep {
        store.copy(&layout.spare_by_field[slot], &layout.state)
    } else {
        store.copy(&layout.state, &layout.spare_by_field[slot])
    }
}

fn refresh(system: &mut impl System, time: f64, shift: f64) -> Result<(), Fault> {
    system.residual(time, shift)?;
    system.linearise(time, shift, 0.0);
    system.solve(1e-4);
    Ok(())
}

/// Newton's method, taking only so much of each correction that the next is smaller. Returns the iterations.
pub fn damped_newton<S: System>(
    system: &mut S,
    (time, shift): (f64, f64),
    scales: &mut Scales,
    allowed: &[f64],
) -> Result<u64, Fault> {
    let (mut anderson, mut sizes) = (None, vec![]);
    let (mut best, mut idle, mut worst_field, mut is_fresh) = (f64::INFINITY, 0, 0, true);
    let mut moved = 0.0;
    refresh(system, time, shift)?;
    for iteration in 1..=400 {
        keep_or_restore_guess(system, 2, true);
        correct(system, 1.0);
        scales.measure(system);
        if iteration == 3 {
            scales.learn_noise(system, time, shift);
        }
        let size;
        (size, worst_field) = scales.of_correction(system, |field| allowed[field]);
        idle = if size < 0.9 * best { 0 } else { idle + 1 };
        best = best.min(size);
        // Rounding, or the corner of a limiter, can keep the last digits from settling.
        let least = allowed.iter().copied().fold(1.0, f64::min);
        let is_small = size <= 1.0
            || (idle >= 2 && size * least < 1e-8)
            || (idle >= 12 && size * least < 1e-6);
        // A Jacobian from far away can make any correction look small.
        if is_small && moved > 1e-3 {
            (moved, anderson, is_fresh) = (0.0, None, true);
            refresh(system, time, shift)?;
            continue;
        }
        if is_small {
            system.correct_stored();
            return Ok(iteration);
        }
        if !size.is_finite() || idle > 40 {
            break;
        }
        if let Some(anderson) = &mut anderson {
            accelerate(system, anderson, &sizes);
        }
        let mut fraction = 1.0;
        let next = loop {
            let next = system.residual(time, shift).map(|()| {
                system.solve(1e-4);
                scales.of_correction(system, |field| allowed[field]).0
            });
            match next {
                Ok(next)
                    if next < size * (1.0 - 0.25 * fraction)
                        || size * least < 1e-5
                        || (anderson.is_some() && next < 3.0 * size) =>
                {
                    break next;
                }
                _ if !is_fresh && anderson.is_none() => break f64::INFINITY,
                Ok(_) if fraction < 1e-6 => return Err(no_convergence(system, worst_field, time)),
                Err(fault) if fraction < 1e-6 => return Err(fault),
                _ => {}
            }
            fraction *= 0.5;
            let (store, layout) = system.parts();
            layout
                .state
                .iter()
                .zip(&layout.spare_by_field[2])
                .for_each(|(&state, &last)| store.combine(state, &[(0.5, state), (0.5, last)]));
        };
        if next == f64::INFINITY {
            keep_or_restore_guess(system, 2, false);
        }
        // If even a fresh Jacobian gains little near the solution, it is approximate, and acceleration makes up for that.
        // One that a fresh Jacobian all but removes shows the equations to be linear, however far it went.
        moved += if next < 1e-3 * size && (is_fresh || moved == 0.0) {
            0.0
        } else {
            size * least
        };
        let is_slow = next > 0.1 * size;
        if is_fresh && is_slow && fraction == 1.0 && size * least < 0.02 && anderson.is_none() {
            (anderson, sizes) = (Some(Anderson::new(8)), scales.sizes.clone());
        }
        is_fresh = if anderson.is_some() {
            fraction < 1.0 || idle % 10 == 9
        } else {
            is_slow
        };
        if is_fresh {
            (anderson, moved) = (None, 0.0);
            refresh(system, time, shift)?;
        }
    }
    Err(no_convergence(system, worst_field, time))
}

/// Relaxes the state with a diagonal that is ever less inflated, as if every equation had a `dt`.
fn relax<S: System>(system: &mut S, scales: &mut Scales) -> Result<u64, Fault> {
    let mut damping = 1.0;
    for iteration in 1..=500 {
        system.residual(0.0, 0.0)?;
        system.linearise(0.0, 0.0, damping);
        system.solve(0.01);
        keep_or_restore_guess(system, 2, true);
        correct(system, 1.0);
        scales.measure(system);
        let (size, _) = scales.of_correction(system, |_| 1.0);
        if size < 0.1 && system.residual(0.0, 0.0).is_ok() {
            damping *= if size < 0.02 { 0.3 } else { 0.8 };
        } else {
            keep_or_restore_guess(system, 2, false);
            damping *= 4.0;
        }
        if !(1e-14..1e14).contains(&damping) {
            return Ok(iteration);
        }
    }
    Ok(500)
}

/// Finds `R(u) = 0`, starting from the state and then from each of `other_guesses`. If `may_float`, no condition
/// plainly fixes some field's level, and the solution is tested for being the only one nearby.
pub fn solve_steady<S: System>(
    system: &mut S,
    cells: usize,
    other_guesses: &mut dyn FnMut(&mut S) -> bool,
    may_float: bool,
) -> Result<u64, Fault> {
    let allowed = vec![ACCURACY; system.parts().1.state.len()];
    let mut first_fault = None;
    let iterations = loop {
        keep_or_restore_guess(system, 0, true);
        let mut scales = Scales::new(system, cells);
        let solved = damped_newton(system, (0.0, 0.0), &mut scales, &allowed).or_else(|fault| {
            first_fault.get_or_insert(fault);
            keep_or_restore_guess(system, 0, false);
            Ok::<_, Fault>(
                relax(system, &mut scales)?
                    + damped_newton(system, (0.0, 0.0), &mut scales, &allowed)?,
            )
        });
        match solved {
            Ok(iterations) => break iterations,
            Err(fault) if !other_guesses(system) => return Err(first_fault.unwrap_or(fault)),
            Err(_) => {}
        }
    };
    if may_float {
        check_isolated(system, cells)?;
    }
    system.residual(0.0, 0.0)?;
    Ok(iterations)
}

/// Raises every field a little, and sees whether Newton's method brings it back.
fn check_isolated<S: System>(system: &mut S, cells: usize) -> Result<(), Fault> {
    let mut scales = Scales::new(system, cells);
    let solved: Vec<_> = (0..scales.sizes.len())
        .map(|field| system.spread(field))
        .collect();
    let magnitude = |field: usize| solved[field].high.abs().max(scales.sizes[field]);
    let lifts: Vec<f64> = (0..scales.sizes.len())
        .map(magnitude)
        .map(|size| if size > 1e-140 { 1e-4 * size } else { 1e-9 })
        .collect();
    keep_or_restore_guess(system, 0, true);
    let (store, layout) = system.parts();
    layout
        .state
        .iter()
        .zip(&lifts)
        .for_each(|(&state, lift)| store[state].iter_mut().for_each(|value| *value += lift));
    let found = damped_newton(system, (0.0, 0.0), &mut scales, &vec![1e-9; lifts.len()]);
    let (store, layout) = system.parts();
    layout
        .residual
        .iter()
        .enumerate()
        .for_each(|(field, &gap)| {
            store.combine(
                gap,
                &[
                    (1.0, layout.state[field]),
                    (-1.0, layout.spare_by_field[0][field]),
                ],
            )
        });
    system.clear_unsolved();
    let (store, layout) = system.parts();
    let is_adrift = |&field: &usize| {
        store[layout.residual[field]]
            .iter()
            .any(|gap| gap.is_nan() || gap.abs() > 0.1 * lifts[field])
    };
    let adrift = (0..lifts.len()).find(is_adrift);
    keep_or_restore_guess(system, 0, false);
    match (adrift, found) {
        (
            Some(field),
            Ok(_)
            | Err(Fault {
                cause: Cause::Singular | Cause::NoConvergence,
                ..
            }),
        ) => Err(Fault {
            cause: Cause::Singular,
            at: Some((field, usize::MAX)),
            time: 0.0,
        }),
        _ => Ok(()),
    }
}
