//! The loop over steps: their size, the times to land on, and when to stop or give up.
//!
//! The size follows the elementary controller `h ← safety · h · error^(−1/order)` (Hairer, Nørsett
//! and Wanner, 1993, II.4).

use std::ops::Range;

use super::error::{Cause, StepError};
use super::forcing_schedule::{ForcingSchedule, ONE_SIDE, SAME_TIME};
use super::record::Record;
use super::settling::{Settling, Trend};
use super::stepper::{StepCallback, StepEstimate, Stepper, TimeStep};

pub const MAX_STEPS: u64 = 1_000_000_000;
const MAX_STEPS_TO_SETTLE: u64 = 5_000_000;

/// Headway is judged after each this many tries.
const REVIEW_INTERVAL: u64 = 20_000;
const ACCEPTED_SAFETY: f64 = 0.9;
const REJECTED_SAFETY: f64 = 0.85;
const MOST_GROWTH: f64 = 5.0;

/// Within these factors a step stays as it is, and so keeps its Jacobian.
const DEAD_ZONE: Range<f64> = 0.98..1.2;

/// The factor after a step that failed outright.
const FAILED_SHRINK: f64 = 0.25;

/// A shorter share of the time would be lost in rounding.
const SHORTEST_SHARE: f64 = 1e-14;

/// A field that starts from nothing has no size to measure its error against, however short the
/// step. So many of the very first steps are taken whatever their error.
const MOST_FORCED_STEPS: u32 = 50;

/// The share of a step that is left for last, where mean rates are read as present ones.
const RATE_STEP_SHARE: f64 = 1e-3;

/// A step that was shortened for a leap must come this much nearer to avoiding it, to be shortened
/// again.
const LEAP_PROGRESS: f64 = 1.02;

#[derive(Clone, Copy, Debug, Default)]
pub struct MarchPosition {
    pub time: f64,
    pub steps: u64,
    pub rejected: u64,
    /// The step to start with; 0 leaves it to the march.
    pub step: f64,
}

impl MarchPosition {
    pub fn at(time: f64, step: f64) -> MarchPosition {
        MarchPosition {
            time,
            step,
            ..MarchPosition::default()
        }
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        record.number("time", &mut self.time);
        record.number("step", &mut self.step);
        record.count("steps", &mut self.steps);
        record.count("rejected", &mut self.rejected);
    }
}

pub struct March<'a> {
    /// `None` runs to a steady state.
    pub end: Option<f64>,
    pub fixed_step: Option<f64>,
    /// The shortest time in which anything is expected to happen.
    pub time_scale: f64,
    pub schedule: &'a ForcingSchedule,
    /// Whether its steps are solved too loosely to show a steady state to nine digits.
    pub settles_roughly: bool,
}

/// Tells a run that is merely long from one that has stalled.
#[derive(Default)]
struct Headway {
    reviewed_at: f64,
    /// The time gained in the interval before that.
    last_gain: f64,
    last_rejection: Option<StepError>,
}

impl Headway {
    /// `fall_back` says whether another method is left to try.
    fn check(
        &mut self,
        position: MarchPosition,
        end: Option<f64>,
        step_start: f64,
        proposed: f64,
        fall_back: impl FnOnce() -> bool,
    ) -> Result<(), StepError> {
        let is_stuck = proposed <= 2.0 * SHORTEST_SHARE * step_start;
        if !is_stuck && !(position.steps + position.rejected).is_multiple_of(REVIEW_INTERVAL) {
            return Ok(());
        }
        let gain = position.time - self.reviewed_at;
        let time_left = end.map_or(position.time, |end| end - position.time);
        let steps_left = time_left / gain * REVIEW_INTERVAL as f64;
        let is_hopeless = gain < 1.5 * self.last_gain && steps_left > 0.1 * MAX_STEPS as f64;
        let rejection = self.last_rejection.take();
        self.reviewed_at = position.time;
        self.last_gain = gain;
        if !is_stuck && (!is_hopeless || fall_back()) {
            return Ok(());
        }
        match rejection {
            Some(error)
                if matches!(error.cause, Cause::NotFinite(_))
                    && error.time >= step_start - gain =>
            {
                Err(error)
            }
            other => Err(StepError {
                cause: Cause::Stall { step: proposed },
                site: other.and_then(|error| error.site),
                time: step_start,
            }),
        }
    }
}

/// A step, with what it was cut from.
struct PlannedStep {
    step: TimeStep,
    /// Its length if there had been nothing to land on.
    wanted: f64,
    end: f64,
}

impl PlannedStep {
    /// The step to try once this one is accepted.
    fn next_length(&self, estimate: StepEstimate, most_growth: f64) -> f64 {
        let length = self.step.length;
        let growth =
            (ACCEPTED_SAFETY * estimate.error.powf(-1.0 / estimate.order)).clamp(0.5, most_growth);
        let next = if DEAD_ZONE.contains(&growth) {
            length
        } else {
            length * growth
        };
        if length < self.wanted && growth >= 1.0 {
            next.max(self.wanted)
        } else {
            next
        }
    }
}

impl March<'_> {
    fn plan<S>(
        &self,
        system: &mut S,
        stepper: &mut dyn Stepper<S>,
        callback: &mut dyn StepCallback<S>,
        time: f64,
        proposed: f64,
    ) -> Result<PlannedStep, StepError> {
        let times = callback.times();
        let is_integrated = times.is_integrating(time) || callback.is_watching();
        let mut wanted = proposed;
        if self.fixed_step.is_none() {
            let longest = times
                .longest_step(time)
                .min(self.schedule.longest_step(time));
            wanted = stepper
                .choose(system, time, proposed.min(longest), is_integrated)?
                .min(longest);
        }
        let mut stop = times.next_stop(time).min(self.end.unwrap_or(f64::INFINITY));
        if let Some(next_break) = self.schedule.next_break(time)
            && next_break < stop * (1.0 - SAME_TIME)
        {
            stop = next_break;
        }
        if let Some(event) = callback.next_event(time, wanted.min(stop - time))
            && event < stop * (1.0 - SAME_TIME)
        {
            stop = event;
        }
        let times = callback.times();
        let distance = stop - time;
        let mut length = if distance <= wanted * (1.0 + 1e-9) {
            distance
        } else if distance < 2.0 * wanted && self.fixed_step.is_none() {
            // Two even steps are better than a full one and a sliver.
            0.5 * distance
        } else {
            wanted
        };
        let reads_rates = times.reads_rates();
        if length == distance
            && reads_rates
            && stepper.has_lagging_rate()
            && length > 2.0 * RATE_STEP_SHARE * wanted
        {
            length -= RATE_STEP_SHARE * wanted;
        }
        let lands = length == distance;
        let is_last = lands && Some(stop) == self.end;
        let step = TimeStep {
            start: time,
            length,
            first_instant: if callback.has_fired_at(time) {
                time * (1.0 + ONE_SIDE)
            } else {
                self.schedule.just_after(time)
            },
            last_instant: self.schedule.just_before(time + length, is_last),
            ends_at_stop: is_last || (lands && times.is_stop(stop)),
            is_integrated,
            is_summed: times.is_summing(),
            reads_rates,
        };
        Ok(PlannedStep {
            step,
            wanted,
            end: if lands { stop } else { time + length },
        })
    }

    /// Steps from `position` to the end or to an event, and returns where it stands then.
    pub fn run<S>(
        &self,
        system: &mut S,
        stepper: &mut dyn Stepper<S>,
        callback: &mut dyn StepCallback<S>,
        mut position: MarchPosition,
    ) -> Result<MarchPosition, StepError> {
        if self.schedule.has_too_many_pulses {
            return Err(StepError::new(Cause::TooManyPulses, position.time));
        }
        let first_step = (1e-3 * self.time_scale).min(1e-6 * self.end.unwrap_or(f64::INFINITY));
        let mut proposed = self.fixed_step.unwrap_or(if position.step > 0.0 {
            position.step
        } else {
            first_step
        });
        let mut settling = Settling::new(
            self.time_scale,
            self.schedule.quiet_after,
            self.settles_roughly,
        );
        let mut headway = Headway::default();
        let mut forced_steps = 0_u32;
        let mut was_rejected = false;
        let mut last_leap: Option<f64> = None;
        while self.end.is_none_or(|end| position.time < end) {
            if !was_rejected && stepper.can_pause() {
                callback.pause(system, position.time, &mut |record| {
                    position.record(record);
                    record.group(
                        "march",
                        [
                            &mut proposed,
                            &mut headway.reviewed_at,
                            &mut headway.last_gain,
                        ],
                    );
                    record.count("march.forced", &mut forced_steps);
                    settling.record(record);
                    stepper.record(record);
                })?;
            }

            let time = position.time;
            let planned = self.plan(system, stepper, callback, time, proposed)?;
            let length = planned.step.length;
            let shortest = (SHORTEST_SHARE * time).max(1e-6 * first_step);
            let may_force =
                length <= shortest && forced_steps < MOST_FORCED_STEPS && time < first_step;
            let mut attempt = stepper.attempt(system, &planned.step, callback);
            if self.fixed_step.is_none()
                && length > shortest
                && attempt.as_ref().is_ok_and(|estimate| estimate.error <= 1.0)
                && let Some(share) = callback.leap(system)
            {
                // A field that jumps leaps as far in any step, however short.
                if last_leap.is_none_or(|last| share > LEAP_PROGRESS * last) {
                    attempt = Ok(StepEstimate::new((1.0 / share).max(1.1), 1.0));
                }
                last_leap = Some(share);
            }
            match attempt {
                Ok(estimate)
                    if estimate.error <= 1.0 || (may_force && estimate.error.is_finite()) =>
                {
                    if callback.has_overshot(system, planned.end)? && stepper.reject(system) {
                        callback.discard();
                        was_rejected = true;
                        position.rejected += 1;
                        continue;
                    }
                    stepper.show_within(system, &planned.step, callback);
                    forced_steps += u32::from(estimate.error > 1.0);
                    let change = self.end.is_none().then(|| stepper.change(system));
                    position.time = planned.end;
                    position.steps += 1;
                    last_leap = None;
                    stepper.accept(system, position.time, length)?;
                    callback.arrive(system, position.time, position.steps)?;
                    if self.fixed_step.is_none() {
                        let most_growth = if was_rejected { 1.0 } else { MOST_GROWTH };
                        proposed = planned.next_length(estimate, most_growth).max(shortest);
                    }
                    was_rejected = false;
                    if callback.is_event_due() {
                        break;
                    }
                    if let Some(change) = change {
                        match settling.update(position.time, change.norm, position.steps) {
                            Trend::Settled => break,
                            Trend::NeverSettles => {
                                return Err(
                                    StepError::new(Cause::Unsettled, time).in_field(change.field)
                                );
                            }
                            Trend::Undecided => {}
                        }
                    }
                }
                rejected => {
                    let can_retry = stepper.reject(system);
                    callback.discard();
                    let (error, shrink) = rejection(rejected, &planned.step);
                    if self.fixed_step.is_some() || length <= shortest || !can_retry {
                        return Err(error);
                    }
                    proposed = (length * shrink).max(shortest);
                    was_rejected = true;
                    headway.last_rejection = Some(error);
                    position.rejected += 1;
                }
            }
            if self.fixed_step.is_none() {
                headway.check(position, self.end, time, proposed, || {
                    stepper.fall_back(REVIEW_INTERVAL as usize)
                })?;
            }
            if self.end.is_none() && position.steps > MAX_STEPS_TO_SETTLE {
                return Err(StepError::new(Cause::Unsettled, time));
            }
        }
        Ok(MarchPosition {
            step: proposed,
            ..position
        })
    }
}

/// Why a step was rejected, and the factor for the next try.
fn rejection(attempt: Result<StepEstimate, StepError>, step: &TimeStep) -> (StepError, f64) {
    match attempt {
        Ok(StepEstimate { error, order, site }) => {
            let stall = StepError {
                cause: Cause::Stall { step: step.length },
                site,
                time: step.start,
            };
            (stall, (REJECTED_SAFETY * error.powf(-1.0 / order)).max(0.1))
        }
        Err(error) => (error, FAILED_SHRINK),
    }
}
