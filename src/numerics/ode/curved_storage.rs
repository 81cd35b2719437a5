//! Newton's method where what is stored bends sharply, as an enthalpy does at a melting point.
//!
//! A correction `δ` promises the stored quantity `q − q′ δ`. Where `u − δ` would store far more
//! than that, the point moves only as far as keeps the promise. This is the switch of variables of
//! Forsyth, Wu and Pruess (1995), made point by point.

use super::layout::CurvedStorage;
use super::system::System;

/// A slope that is off by more than this factor has met a bend.
const BEND: f64 = 2.0;
/// A change below this share of a quantity is rounding.
const ROUNDING: f64 = 1e-13;
const BISECTIONS: usize = 24;

/// A point that has gone too far, with its value before the correction and a bracket for after it.
struct Overshoot {
    storage: CurvedStorage,
    point: usize,
    promised: f64,
    is_rising: bool,
    short: f64,
    far: f64,
}

fn bisect(system: &mut impl System, time: f64, overshoots: &mut [Overshoot]) {
    for _ in 0..BISECTIONS {
        let (store, layout) = system.parts();
        for at in overshoots.iter() {
            store[layout.state[at.storage.field]][at.point] = at.short.midpoint(at.far);
        }
        system.write_stored(time);
        let (store, layout) = system.parts();
        for at in overshoots.iter_mut() {
            let middle = at.short.midpoint(at.far);
            if (store[layout.stored[at.storage.quantity]][at.point] > at.promised) == at.is_rising {
                at.far = middle;
            } else {
                at.short = middle;
            }
        }
    }
    // The far end lies past the bend, so the next Jacobian sees it.
    let (store, layout) = system.parts();
    for at in overshoots.iter() {
        store[layout.state[at.storage.field]][at.point] = at.far;
    }
    system.join_copies();
}

/// Follows a correction that has just been applied. Says whether it has met a bend, so that the
/// Jacobian is out of date. `stored` stays as it is.
pub fn follow_bends(system: &mut impl System, time: f64) -> bool {
    let (store, layout) = system.parts();
    if layout.curved.is_empty() {
        return false;
    }
    let before = store.save(&layout.stored);
    system.correct_stored();
    let (store, layout) = system.parts();
    let promised = store.take_all(&layout.stored);
    system.write_stored(time);

    let (store, layout) = system.parts();
    let mut has_bent = false;
    let mut overshoots = vec![];
    for &storage in &layout.curved {
        let CurvedStorage { quantity, field } = storage;
        for (point, &found) in store[layout.stored[quantity]].iter().enumerate() {
            let old = before[quantity][point];
            let expected = promised[quantity][point] - old;
            if expected.abs() <= ROUNDING * old.abs() {
                continue;
            }
            let ratio = (found - old) / expected;
            has_bent |= !(1.0 / BEND..BEND).contains(&ratio);
            if ratio >= BEND {
                let far = store[layout.state[field]][point];
                overshoots.push(Overshoot {
                    storage,
                    point,
                    promised: old + expected,
                    is_rising: expected > 0.0,
                    short: far + store[layout.residual[field]][point],
                    far,
                });
            }
        }
    }
    if !overshoots.is_empty() {
        bisect(system, time, &mut overshoots);
    }
    let (store, layout) = system.parts();
    store.put_all(&layout.stored, before);
    has_bent
}
