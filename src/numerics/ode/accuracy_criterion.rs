//! When a flow takes explicit steps, which are cheap: until accuracy would allow far longer ones
//! than are stable.

use super::error::{Cause, StepError};
use super::record::Record;
use super::scales::Scales;
use super::sdirk::StepControl;
use super::stepper::{StepEstimate, TimeStep};
use super::stiffness_switch::{Choice, SwitchCriterion};
use super::system::{ImplicitStage, System};

/// Implicit steps are taken up when they could be this many explicit ones long, and given up below
/// the second.
const TAKE_UP_RATIO: f64 = 60.0;
const GIVE_UP_RATIO: f64 = 15.0;

/// So few explicit steps are never worth the memory that implicit ones need; so many always are.
const FEW_STEPS: f64 = 1500.0;
const MANY_STEPS: f64 = 100.0 * FEW_STEPS;

/// Implicit steps get this many to grow to their length.
const TRIAL_STEPS: u64 = 6;

/// While stability sets the step by this factor, accuracy is looked at only every few steps.
const STABILITY_RULES: f64 = 3.0;
const ACCURACY_REVIEW: u64 = 8;

/// A given step may use the margin that chosen ones keep.
const GIVEN_STEP_MARGIN: f64 = 1.04;

#[derive(Default)]
pub struct AccuracyCriterion {
    end: Option<f64>,
    is_always_explicit: bool,
    /// The longest stable explicit step, which is 0 if there is none; and the longest accurate one.
    stable_step: f64,
    accurate_step: f64,
    last_step: f64,
    steps: u64,
    /// The kind of step is kept until this count.
    hold_until: u64,
}

impl AccuracyCriterion {
    pub fn new(end: Option<f64>, is_always_explicit: bool) -> AccuracyCriterion {
        AccuracyCriterion {
            end,
            is_always_explicit,
            ..AccuracyCriterion::default()
        }
    }

    fn wants_explicit(&self, time: f64, proposed: f64, was_explicit: bool) -> bool {
        if self.is_always_explicit || self.stable_step == 0.0 {
            return self.stable_step > 0.0;
        }
        if self.steps < self.hold_until {
            return was_explicit;
        }
        let steps_left = self
            .end
            .map_or(FEW_STEPS, |end| (end - time) / self.stable_step);
        if was_explicit {
            steps_left < FEW_STEPS
                || (self.accurate_step < TAKE_UP_RATIO * self.stable_step
                    && steps_left < MANY_STEPS)
        } else {
            proposed < GIVE_UP_RATIO * self.stable_step && steps_left < MANY_STEPS
        }
    }
}

impl<S: System> SwitchCriterion<S> for AccuracyCriterion {
    fn choose(
        &mut self,
        system: &mut S,
        time: f64,
        proposed: f64,
        was_explicit: bool,
        _is_integrated: bool,
    ) -> Result<Choice, StepError> {
        self.stable_step = system
            .cfl_rates(time)?
            .map_or(0.0, |rates| 1.0 / rates.total);
        if self.wants_explicit(time, proposed, was_explicit) {
            if !was_explicit {
                // Implicit steps have disappointed, so the next try waits until the run is twice as
                // old.
                self.hold_until = 2 * self.steps;
            }
            return Ok(Choice::Explicit(proposed.min(self.stable_step)));
        }
        if was_explicit {
            self.hold_until = self.steps + TRIAL_STEPS;
            return Ok(Choice::Implicit(
                (0.3 * self.accurate_step).max(proposed).min(1e3 * proposed),
            ));
        }
        Ok(Choice::Implicit(proposed))
    }

    fn review(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        control: StepControl,
        is_explicit: &mut bool,
    ) -> Result<Option<StepEstimate>, StepError> {
        if control.is_fixed {
            self.stable_step = system
                .cfl_rates(step.start)?
                .map_or(0.0, |rates| GIVEN_STEP_MARGIN / rates.total);
            *is_explicit = step.length <= self.stable_step;
            if self.is_always_explicit && !*is_explicit {
                return Err(StepError::new(
                    Cause::Unstable {
                        stable_step: self.stable_step,
                    },
                    step.start,
                ));
            }
        }
        Ok(None)
    }

    /// By the second difference in time, `h² u″`. A third-order step errs by its power 3/2.
    fn judge_explicit(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        scales: &mut Scales,
        control: StepControl,
    ) -> Result<StepEstimate, StepError> {
        let is_due = self.accurate_step < STABILITY_RULES * self.stable_step
            || self.steps.is_multiple_of(ACCURACY_REVIEW)
            || step.follows_break();
        if control.is_fixed || self.last_step == 0.0 || !is_due {
            return Ok(StepEstimate::UNMEASURED);
        }
        scales.measure(system);
        let h = step.length;
        let weight = 2.0 * h * h / (h + self.last_step);
        let (store, layout) = system.parts();
        for (field, &difference) in layout.residual.iter().enumerate() {
            store.combine(
                difference,
                &[
                    (weight / h, layout.state[field]),
                    (-weight / h, layout.start[field]),
                    (-weight, layout.rate[field]),
                ],
            );
        }
        system.clear_unsolved();
        scales.learn_noise(
            system,
            ImplicitStage {
                time: step.start,
                shift: 1.0 / h,
            },
        );
        let allowed = |field| {
            control
                .tolerance
                .unwrap_or(scales.error_in_space(field))
                .powf(2.0 / 3.0)
        };
        let error = scales.norm(system, allowed).norm;
        self.accurate_step = h / error.sqrt();
        Ok(StepEstimate::new(error, 2.0))
    }

    fn count_step(&mut self, step: f64, _is_explicit: bool) {
        self.steps += 1;
        self.last_step = step;
    }

    fn falls_back_to_explicit(&self) -> bool {
        false
    }

    fn record(&mut self, record: &mut dyn Record, is_explicit: &mut bool) {
        record.group(
            "hybrid",
            [
                &mut self.stable_step,
                &mut self.accurate_step,
                &mut self.last_step,
            ],
        );
        record.flag("hybrid.is_explicit", is_explicit);
        record.count("hybrid.steps", &mut self.steps);
        record.count("hybrid.resume_at", &mut self.hold_until);
    }

    fn starts_explicit(&self) -> bool {
        true
    }
}
