//! What a march asks of a method, and of whoever reads the solution as it goes.

use super::error::{FaultSite, StepError};
use super::record::{Record, Visit};
use super::transfer::Transfer;

/// A step that is about to be tried.
#[derive(Clone, Copy, Debug)]
pub struct TimeStep {
    pub start: f64,
    pub length: f64,
    /// The start, or just after it if the forcing breaks there.
    pub first_instant: f64,
    /// The end, or just before it if the forcing breaks there.
    pub last_instant: f64,
    /// Whether the solution is wanted at the end.
    pub ends_at_stop: bool,
    /// Whether it is wanted all along the step.
    pub is_integrated: bool,
    /// Whether that is for a sum over time, and not only for an extreme or a crossing.
    pub is_summed: bool,
    pub reads_rates: bool,
}

impl TimeStep {
    pub fn follows_break(&self) -> bool {
        self.first_instant != self.start
    }

    pub fn is_read(&self) -> bool {
        self.ends_at_stop || self.is_integrated
    }
}

/// The estimated error of a step.
#[derive(Clone, Copy, Debug)]
pub struct StepEstimate {
    /// The error over what is allowed.
    pub error: f64,
    /// The error goes as this power of the step.
    pub order: f64,
    /// Where it is worst, if it is too large.
    pub site: Option<FaultSite>,
}

impl StepEstimate {
    /// For a step whose length something other than its error has set.
    pub const UNMEASURED: StepEstimate = StepEstimate::new(0.0, 1.0);
    pub const fn new(error: f64, order: f64) -> StepEstimate {
        StepEstimate {
            error,
            order,
            site: None,
        }
    }
}

/// A norm over all fields, with the field that sets it.
#[derive(Clone, Copy, Debug, Default)]
pub struct WorstField {
    pub norm: f64,
    pub field: usize,
}

pub trait Stepper<S> {
    /// The step to try, given the one that the last error suggests.
    fn choose(
        &mut self,
        system: &mut S,
        time: f64,
        proposed: f64,
        is_integrated: bool,
    ) -> Result<f64, StepError>;

    fn attempt(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<StepEstimate, StepError>;

    /// `time` is the end of the step.
    fn accept(&mut self, system: &mut S, time: f64, step: f64) -> Result<(), StepError>;

    /// Brings back the start of the step, and says whether that could be done.
    fn reject(&mut self, system: &mut S) -> bool;

    /// The largest change over the attempted step, relative to each field's range.
    fn change(&mut self, system: &mut S) -> WorstField;

    /// Shows `callback` the solution between the ends of a step that is about to be accepted, if
    /// that is far too long to be read by its ends.
    fn show_within(
        &mut self,
        _system: &mut S,
        _step: &TimeStep,
        _callback: &mut dyn StepCallback<S>,
    ) {
    }

    /// The state has jumped, so the steps before say nothing of the next.
    fn restart(&mut self) {}

    /// Turns to a method with longer steps for so many of them, and says whether it had one.
    fn fall_back(&mut self, _steps: usize) -> bool {
        false
    }

    /// Whether `record` holds all that the next step depends on. A Jacobian is not recorded.
    fn can_pause(&self) -> bool {
        true
    }

    fn record(&mut self, record: &mut dyn Record);

    /// Whether its rates are means over the step, so that reading one needs a short last step.
    fn has_lagging_rate(&self) -> bool {
        false
    }
}

/// When the solution is wanted.
pub trait OutputTimes {
    /// The first time after `time` that a step must land on.
    fn next_stop(&self, _time: f64) -> f64 {
        f64::INFINITY
    }

    fn is_stop(&self, _time: f64) -> bool {
        false
    }

    fn longest_step(&self, _time: f64) -> f64 {
        f64::INFINITY
    }

    /// Whether something is read at every step from `time` on.
    fn is_integrating(&self, _time: f64) -> bool {
        false
    }

    /// Whether any of that is summed over time.
    fn is_summing(&self) -> bool {
        false
    }

    fn reads_rates(&self) -> bool {
        false
    }
}

pub trait StepCallback<S> {
    fn times(&self) -> &dyn OutputTimes;

    /// A point of the step's own quadrature rule.
    fn stage(&mut self, _system: &mut S, _time: f64, _weight: f64) {}

    /// A point within the step that is being tried, at which the state is nearly as good as at its
    /// end.
    fn sight(&mut self, _system: &mut S, _time: f64) {}

    /// Such a point of a step that will be accepted.
    fn pass(&mut self, _system: &mut S, _time: f64) {}

    /// Whether it looks out for events, so that steps must follow the solution.
    fn is_watching(&self) -> bool {
        false
    }

    /// The time to land on for an event that seems to come within `reach` of `time`.
    fn next_event(&mut self, _time: f64, _reach: f64) -> Option<f64> {
        None
    }

    /// Whether the attempted step, which ends at `end`, has gone past an event.
    fn has_overshot(&mut self, _system: &mut S, _end: f64) -> Result<bool, StepError> {
        Ok(false)
    }

    /// Whether the last step has arrived at one. The march then returns.
    fn is_event_due(&self) -> bool {
        false
    }

    fn has_fired_at(&self, _time: f64) -> bool {
        false
    }

    /// The step adds `weight` times `transfers` to what is stored.
    fn book(&mut self, _transfers: &[Transfer], _weight: f64) {}

    /// If the attempted step has carried a field right across a feature of the equations, the share
    /// of its change that would have ended within that.
    fn leap(&mut self, _system: &mut S) -> Option<f64> {
        None
    }

    /// Whether the equations have a narrow peak or a window within the range of some field.
    fn has_features(&mut self, _system: &mut S) -> bool {
        false
    }

    /// That of the narrowest peak in its capacity that some point of `field` is near.
    fn capacity_peak_width(&mut self, _system: &mut S, _field: usize) -> f64 {
        f64::INFINITY
    }

    /// The stages since the last arrival were of a rejected step.
    fn discard(&mut self) {}

    fn arrive(&mut self, _system: &mut S, _time: f64, _steps: u64) -> Result<(), StepError> {
        Ok(())
    }

    /// A point from which the run could be taken up again. `visit` shows what the march and its
    /// stepper remember.
    fn pause(&mut self, _system: &mut S, _time: f64, _visit: Visit) -> Result<(), StepError> {
        Ok(())
    }
}

/// For steps that nobody reads.
pub struct Unobserved;

impl OutputTimes for Unobserved {}

impl<S> StepCallback<S> for Unobserved {
    fn times(&self) -> &dyn OutputTimes {
        self
    }
}
