//! Newton's method from a poor guess, with the natural monotonicity test (Deuflhard, 2004): it
//! takes only the share λ of a correction `d` that makes the next one smaller than `(1 − λ/4) |d|`.
//!
//! A "relative" size below is that of a correction over its field's size.

use super::error::{Cause, StepError};
use super::newton::no_convergence;
use super::scales::Scales;
use super::stepper::WorstField;
use super::system::{ImplicitStage, System};
use crate::numerics::linear::Anderson;

const MOST_ITERATIONS: u64 = 400;
const MOST_WHOLE_CORRECTIONS: u64 = 60;
const LINEAR_REDUCTION: f64 = 1e-4;
const SMALLEST_DAMPING: f64 = 1e-6;

/// An iteration is idle unless it beats the best correction by this factor.
const GAIN: f64 = 0.9;
const MOST_IDLE: usize = 40;

/// Rounding, or the corner of a limiter, can keep the last digits from settling. After so many idle
/// iterations, such a relative size is small enough.
const STAGNATION: [(usize, f64); 2] = [(2, 1e-8), (12, 1e-6)];

/// A Jacobian from further away than this relative distance can make any correction look small.
const TRUSTED_DISTANCE: f64 = 1e-3;

/// Below this relative size, corrections are taken whole.
const UNDAMPED: f64 = 1e-5;

/// Below this relative size, slow progress is the fault of an approximate Jacobian.
const NEAR_SOLUTION: f64 = 0.02;

/// Contractions that show the equations to be linear, and that call for a new Jacobian.
const LINEAR_CONTRACTION: f64 = 1e-3;
const SLOW_CONTRACTION: f64 = 0.1;
const ANDERSON_DEPTH: usize = 8;

struct Mixing {
    anderson: Anderson,
    sizes: Vec<f64>,
}

struct DampedNewton<'a, S> {
    system: &'a mut S,
    stage: ImplicitStage,
    scales: &'a mut Scales,
    allowed: &'a [f64],
    /// What turns a norm into a relative size.
    tightest: f64,
    /// Whether the Jacobian is that of the last iterate.
    is_fresh: bool,
    /// The relative distance since the Jacobian was made.
    moved: f64,
    mixing: Option<Mixing>,
}

/// What a line search has found.
struct Trial {
    damping: f64,
    /// The next correction's; infinite if the search was given up for a new Jacobian.
    norm: f64,
}

/// Comes between iterations, and may end them.
pub type Pause<'a, S> = &'a mut dyn FnMut(&mut S) -> Result<(), StepError>;

/// Solves `stage` until each field's correction is below `allowed` of its size, and returns the
/// iterations.
pub fn damped_newton(
    system: &mut impl System,
    stage: ImplicitStage,
    scales: &mut Scales,
    allowed: &[f64],
) -> Result<u64, StepError> {
    newton_with_pauses(system, stage, scales, allowed, &mut |_| Ok(()))
}

pub fn newton_with_pauses<S: System>(
    system: &mut S,
    stage: ImplicitStage,
    scales: &mut Scales,
    allowed: &[f64],
    pause: Pause<S>,
) -> Result<u64, StepError> {
    if !system.layout().secant_fields.is_empty() {
        let (store, layout) = system.parts();
        let guess = store.save(&layout.state);
        let approached = DampedNewton::new(system, stage, scales, allowed).approach(pause);
        let solved = approached.and_then(|approach| {
            Ok(approach + DampedNewton::new(system, stage, scales, allowed).solve(pause)?)
        });
        match solved {
            Err(error) if !matches!(error.cause, Cause::Interrupted) => {}
            _ => return solved,
        }
        let (store, layout) = system.parts();
        store.put_all(&layout.state, guess);
    }
    DampedNewton::new(system, stage, scales, allowed).solve(pause)
}

impl<'a, S: System> DampedNewton<'a, S> {
    fn new(
        system: &'a mut S,
        stage: ImplicitStage,
        scales: &'a mut Scales,
        allowed: &'a [f64],
    ) -> Self {
        DampedNewton {
            system,
            stage,
            scales,
            allowed,
            tightest: allowed.iter().copied().fold(1.0, f64::min),
            is_fresh: true,
            moved: 0.0,
            mixing: None,
        }
    }

    fn take_correction(&mut self) {
        let (store, layout) = self.system.parts();
        store.copy(&layout.last_iterate, &layout.state);
        layout.apply_correction(store);
        self.scales.measure(self.system);
    }

    /// Takes whole corrections. With secants they grow before they shrink, which a line search
    /// would take for divergence.
    fn approach(&mut self, pause: Pause<S>) -> Result<u64, StepError> {
        let mut last_norm = 0.0;
        for iteration in 1..=MOST_WHOLE_CORRECTIONS {
            self.refresh()?;
            self.take_correction();
            let norm = self.norm().norm;
            if norm <= 1.0 && norm <= last_norm {
                return Ok(iteration);
            }
            last_norm = norm;
            pause(self.system)?;
        }
        Ok(MOST_WHOLE_CORRECTIONS)
    }
    fn norm(&mut self) -> WorstField {
        self.scales.norm(self.system, |field| self.allowed[field])
    }

    /// Finds the correction with a new Jacobian.
    fn refresh(&mut self) -> Result<(), StepError> {
        self.is_fresh = true;
        self.moved = 0.0;
        self.mixing = None;
        self.system.residual(self.stage)?;
        self.system.linearise(self.stage, 0.0)?;
        self.system.solve(self.stage.time, LINEAR_REDUCTION)
    }

    /// Finds the correction with the Jacobian at hand, and returns its norm.
    fn next_correction(&mut self) -> Result<f64, StepError> {
        self.system.residual(self.stage)?;
        self.system.solve(self.stage.time, LINEAR_REDUCTION)?;
        Ok(self.norm().norm)
    }

    /// Halves the correction that was just taken until the next one is smaller.
    fn search_line(&mut self, taken: WorstField) -> Result<Trial, StepError> {
        let is_mixed = self.mixing.is_some();
        let mut damping = 1.0;
        loop {
            let next = self.next_correction();
            if let Ok(norm) = next {
                let is_smaller = norm < taken.norm * (1.0 - 0.25 * damping);
                // Mixed iterates need not improve at every step.
                let is_tolerable = is_mixed && norm < 3.0 * taken.norm;
                if is_smaller || is_tolerable || taken.norm * self.tightest < UNDAMPED {
                    return Ok(Trial { damping, norm });
                }
            }
            let (store, layout) = self.system.parts();
            if !self.is_fresh && !is_mixed {
                store.copy(&layout.state, &layout.last_iterate);
                return Ok(Trial {
                    damping,
                    norm: f64::INFINITY,
                });
            }
            if damping < SMALLEST_DAMPING {
                next?;
                return Err(no_convergence(self.system, taken.field, self.stage.time));
            }
            damping *= 0.5;
            for (&state, &last) in layout.state.iter().zip(&layout.last_iterate) {
                store.combine(state, &[(0.5, state), (0.5, last)]);
            }
        }
    }

    fn solve(&mut self, pause: Pause<S>) -> Result<u64, StepError> {
        let mut best = f64::INFINITY;
        let mut idle = 0;
        let mut taken = WorstField::default();
        self.refresh()?;
        for iteration in 1..=MOST_ITERATIONS {
            self.take_correction();
            // A variable that follows from a difference of others may start as nothing but noise.
            let has_variables = self.system.layout().scalars > 0;
            if iteration == 3 || iteration == 1 && has_variables {
                self.scales.learn_noise(self.system, self.stage);
            }
            taken = self.norm();
            let relative = taken.norm * self.tightest;
            idle = if taken.norm < GAIN * best {
                0
            } else {
                idle + 1
            };
            best = best.min(taken.norm);

            let has_stagnated = STAGNATION
                .iter()
                .any(|&(iterations, size)| idle >= iterations && relative < size);
            if taken.norm <= 1.0 || has_stagnated {
                if self.moved > TRUSTED_DISTANCE {
                    self.refresh()?;
                    continue;
                }
                self.system.correct_stored();
                return Ok(iteration);
            }
            if !taken.norm.is_finite() || idle > MOST_IDLE {
                break;
            }

            if let Some(Mixing { anderson, sizes }) = &mut self.mixing {
                let (store, layout) = self.system.parts();
                layout.accelerate(store, anderson, sizes);
            }
            let next = self.search_line(taken)?;
            let is_linear =
                next.norm < LINEAR_CONTRACTION * taken.norm && (self.is_fresh || self.moved == 0.0);
            if !is_linear {
                self.moved += relative;
            }
            let is_slow = next.norm > SLOW_CONTRACTION * taken.norm;
            let is_damped = next.damping < 1.0;
            if self.is_fresh
                && is_slow
                && !is_damped
                && relative < NEAR_SOLUTION
                && self.mixing.is_none()
            {
                self.mixing = Some(Mixing {
                    anderson: Anderson::new(ANDERSON_DEPTH),
                    sizes: self.scales.sizes.clone(),
                });
            }
            let needs_jacobian = if self.mixing.is_some() {
                is_damped || idle % 10 == 9
            } else {
                is_slow
            };
            self.is_fresh = false;
            pause(self.system)?;
            if needs_jacobian {
                self.refresh()?;
            }
        }
        Err(no_convergence(self.system, taken.field, self.stage.time))
    }
}
