//! Newton's iteration for one implicit stage, with a Jacobian that may be old or approximate.

use super::{Cause, Fault, Record, Scales, System};
use crate::numerics::anderson::Anderson;
use crate::numerics::vector;

pub struct Newton {
    /// How fast the corrections shrank last time; it lets a stage end after one.
    contraction: f64,
    /// The shift that the Jacobian was made with; NaN if it must be made anew.
    shift: f64,
    /// Stages since the Jacobian was made.
    age: usize,
}

impl Default for Newton {
    fn default() -> Newton {
        Newton {
            contraction: 1.0,
            shift: f64::NAN,
            age: 0,
        }
    }
}

/// The fault of an iteration whose last correction is worst in `field`.
pub fn no_convergence(system: &mut impl System, field: usize, time: f64) -> Fault {
    let (store, layout) = system.parts();
    let correction = &store[layout.residual[field]];
    match vector::first_not_finite(correction) {
        Some(_) => Fault {
            cause: Cause::Singular,
            at: None,
            time,
        },
        None => Fault {
            cause: Cause::NoConvergence,
            at: Some((field, vector::position_of_largest(correction))),
            time,
        },
    }
}

/// Takes `fraction` of the solved correction from the state.
pub fn correct(system: &mut impl System, fraction: f64) {
    let (store, layout) = system.parts();
    layout
        .state
        .iter()
        .zip(&layout.residual)
        .for_each(|(&state, &correction)| {
            store.combine(state, &[(1.0, state), (-fraction, correction)])
        });
}

pub fn accelerate(system: &mut impl System, anderson: &mut Anderson, sizes: &[f64]) {
    let (store, layout) = system.parts();
    let (mut state, correction) = (
        store.take_all(&layout.state),
        store.take_all(&layout.residual),
    );
    anderson.mix(&mut state, &correction, sizes);
    store.put_all(&layout.state, state);
    store.put_all(&layout.residual, correction);
}

impl Newton {
    pub fn forget_jacobian(&mut self) {
        (self.shift, self.contraction) = (f64::NAN, self.contraction.max(0.5));
    }

    /// Whether the next step will make its own Jacobian.
    pub fn is_due(&self) -> bool {
        self.shift.is_nan() || !self.is_brisk()
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        record.number("newton.contraction", &mut self.contraction);
        record.count("newton.age", &mut self.age);
    }

    /// Whether the Jacobian still serves well.
    pub fn is_brisk(&self) -> bool {
        self.contraction < 0.01 && self.age < 60
    }

    /// Iterates until the error left in each field is below `allowed` of its size. With `patience` it makes a new
    /// Jacobian whenever it slows, and goes on for longer.
    pub fn solve<S: System>(
        &mut self,
        system: &mut S,
        (time, shift): (f64, f64),
        scales: &mut Scales,
        allowed: &[f64],
        patience: bool,
    ) -> Result<(), Fault> {
        let (mut previous, mut anderson, mut sizes) = (f64::INFINITY, Anderson::new(5), vec![]);
        // An estimate that is not measured again grows doubtful.
        self.contraction = self.contraction.max(1e-8).powf(0.9);
        self.age += 1;
        let limit = if patience { 60 } else { 12 };
        for iteration in 0..limit {
            system.residual(time, shift)?;
            if self.shift != shift {
                system.linearise(time, shift, 0.0);
                (self.shift, self.age) = (shift, 0);
            }
            system.solve(if self.contraction < 0.01 { 1e-3 } else { 0.02 });
            correct(system, 1.0);
            let (mut size, mut field) = scales.of_correction(system, |field| allowed[field]);
            if size > 1e4 {
                // A field that starts from nothing has no size until now.
                scales.measure(system);
                (size, field) = scales.of_correction(system, |field| allowed[field]);
            }
            if iteration > 0 {
                self.contraction = size / previous;
            }
            let remaining = size * (self.contraction / (1.0 - self.contraction.min(0.9))).min(3.0);
            if remaining <= 1.0 || size <= 1.0 {
                system.correct_stored();
                return Ok(());
            }
            if !size.is_finite()
                || iteration + 1 == limit
                || (iteration > 1 && self.contraction > 2.0 && !patience)
            {
                self.forget_jacobian();
                return Err(no_convergence(system, field, time));
            }
            if iteration > 0 && self.contraction > 0.2 {
                if patience && (iteration < 4 || iteration % 8 == 0) {
                    (self.shift, anderson) = (f64::NAN, Anderson::new(5));
                } else {
                    if sizes.is_empty() {
                        sizes.clone_from(&scales.sizes);
                    }
                    accelerate(system, &mut anderson, &sizes);
                }
            }
            previous = size;
        }
        unreachable!("the last iteration returns")
    }
}
