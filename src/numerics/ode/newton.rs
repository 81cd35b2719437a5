//! The simplified Newton iteration for one implicit stage, with a Jacobian that may be old or
//! approximate (Hairer and Wanner, 1996, IV.8).
//!
//! If corrections shrink by the factor θ, the error left after one of size `d` is `d θ / (1 − θ)`.

use super::curved_storage::follow_bends;
use super::error::{Cause, StepError};
use super::record::Record;
use super::scales::Scales;
use super::system::{ImplicitStage, System};
use crate::numerics::linear::Anderson;
use crate::numerics::vector;

/// A Jacobian serves well while θ is below this, for at most so many stages.
const FAST_CONTRACTION: f64 = 0.01;
const OLDEST_JACOBIAN: usize = 60;

/// Past this θ the iteration needs help; past the next, it diverges.
const SLOW_CONTRACTION: f64 = 0.2;
const DIVERGENCE: f64 = 2.0;

/// Estimates of the error take θ to be at most this.
const SLOWEST_CONTRACTION: f64 = 0.9;

/// θ is assumed to be at least this with a new Jacobian, so that it is measured again.
const UNTESTED_CONTRACTION: f64 = 0.5;

/// A correction this far above its tolerance may be of a field that had no size until now.
const HUGE_CORRECTION: f64 = 1e4;

/// The linear solves' error reductions, where the contraction is fast and where it is not.
const TIGHT_REDUCTION: f64 = 1e-3;
const LOOSE_REDUCTION: f64 = 0.02;
const ANDERSON_DEPTH: usize = 5;

/// How hard to try.
#[derive(Clone, Copy, PartialEq)]
pub enum Persistence {
    /// A shorter step can be tried instead.
    GiveUpEarly,
    /// Goes on for longer, and makes a new Jacobian when it slows.
    Persist,
}

pub struct Newton {
    /// θ, as last measured. It lets a stage end after one iteration.
    contraction: f64,
    /// The shift that the Jacobian was made with; `None` if it must be made anew.
    jacobian_shift: Option<f64>,
    /// Stages since the Jacobian was made.
    age: usize,
}

impl Default for Newton {
    fn default() -> Newton {
        Newton {
            contraction: 1.0,
            jacobian_shift: None,
            age: 0,
        }
    }
}

/// The error of an iteration whose last correction is worst in `field`.
pub fn no_convergence(system: &mut impl System, field: usize, time: f64) -> StepError {
    let (store, layout) = system.parts();
    let correction = &store[layout.residual[field]];
    if vector::first_not_finite(correction).is_some() {
        return StepError::new(Cause::Singular, time);
    }
    StepError::new(Cause::NoConvergence, time).at(field, vector::position_of_largest(correction))
}

impl Newton {
    pub fn forget_jacobian(&mut self) {
        self.jacobian_shift = None;
        self.contraction = self.contraction.max(UNTESTED_CONTRACTION);
    }

    pub fn is_jacobian_good(&self) -> bool {
        self.contraction < FAST_CONTRACTION && self.age < OLDEST_JACOBIAN
    }

    /// Whether the next step will make its own Jacobian.
    pub fn is_jacobian_due(&self) -> bool {
        self.jacobian_shift.is_none() || !self.is_jacobian_good()
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        record.number("newton.contraction", &mut self.contraction);
        record.count("newton.age", &mut self.age);
    }

    /// Replaces the residual by the correction.
    fn solve_linearised(
        &mut self,
        system: &mut impl System,
        stage: ImplicitStage,
    ) -> Result<(), StepError> {
        if self.jacobian_shift != Some(stage.shift) {
            system.linearise(stage, 0.0)?;
            // Given steps differ by rounding. If that kept the Jacobian young, it would never be due,
            // and the run could never pause.
            if self.jacobian_shift.replace(stage.shift).is_none() {
                self.age = 0;
            }
        }
        let reduction = if self.contraction < FAST_CONTRACTION {
            TIGHT_REDUCTION
        } else {
            LOOSE_REDUCTION
        };
        system.solve(stage.time, reduction)
    }

    /// Iterates until the error left in each field is below `allowed` of its size.
    pub fn solve(
        &mut self,
        system: &mut impl System,
        stage: ImplicitStage,
        scales: &mut Scales,
        allowed: &[f64],
        persistence: Persistence,
    ) -> Result<(), StepError> {
        let persists = persistence == Persistence::Persist;
        let most_iterations = if persists { 60 } else { 12 };
        let mut anderson = Anderson::new(ANDERSON_DEPTH);
        let mut mixing_sizes = None;
        let mut previous_norm = f64::INFINITY;
        // An estimate that is not measured again grows doubtful.
        self.contraction = self.contraction.max(1e-8).powf(0.9);
        self.age += 1;
        let mut iteration = 0;
        loop {
            system.residual(stage)?;
            self.solve_linearised(system, stage)
                .inspect_err(|_| self.forget_jacobian())?;
            system.apply_correction();
            let has_bent = follow_bends(system, stage.time);
            let mut correction = scales.norm(system, |field| allowed[field]);
            if correction.norm > HUGE_CORRECTION {
                scales.measure(system);
                correction = scales.norm(system, |field| allowed[field]);
            }
            let norm = correction.norm;

            if mixing_sizes.is_some() {
                // What the mixing gains says nothing of a plain iteration, which the next stage
                // starts with.
                self.contraction = self
                    .contraction
                    .max(norm / previous_norm)
                    .min(SLOWEST_CONTRACTION);
            } else if iteration > 0 {
                self.contraction = norm / previous_norm;
            }
            let theta = self.contraction;
            let error_left = norm * (theta / (1.0 - theta.min(SLOWEST_CONTRACTION))).min(3.0);
            if has_bent {
                self.forget_jacobian();
            }
            // Past a bend or a switch, the last contraction says nothing of the next.
            let is_foreseeable = !has_bent && !system.layout().has_switches;
            if (error_left <= 1.0 && is_foreseeable) || norm <= 1.0 {
                system.correct_stored();
                return Ok(());
            }

            // A saddle point's factorisation may overcorrect a few modes, which mixing then mends.
            let grace = if system.layout().multiplier.is_some() {
                ANDERSON_DEPTH
            } else {
                1
            };
            let diverges = iteration > grace
                && norm > DIVERGENCE * previous_norm
                && !persists
                && system.layout().curved.is_empty();
            if !norm.is_finite() || iteration + 1 == most_iterations || diverges {
                self.forget_jacobian();
                return Err(no_convergence(system, correction.field, stage.time));
            }
            if has_bent {
                anderson = Anderson::new(ANDERSON_DEPTH);
            } else if iteration > 0 && theta > SLOW_CONTRACTION {
                if persists && (iteration < 4 || iteration % 8 == 0) {
                    self.jacobian_shift = None;
                    anderson = Anderson::new(ANDERSON_DEPTH);
                } else {
                    let sizes = mixing_sizes.get_or_insert_with(|| scales.sizes.clone());
                    let (store, layout) = system.parts();
                    layout.accelerate(store, &mut anderson, sizes);
                }
            }
            previous_norm = norm;
            iteration += 1;
        }
    }
}
