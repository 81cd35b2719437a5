//! The loop over steps: their size, the times to land on, and when to stop or give up.

use super::forcing::Schedule;
use super::{Cause, Fault, Record, Visit};

pub const MAX_STEPS: u64 = 1_000_000_000;
/// Progress is judged after each this many steps.
const REVIEW: u64 = 20_000;
/// A state is steady when it changes by less than this share of its range while its age doubles.
const SETTLED: f64 = 1e-9;

pub struct Trial {
    /// The error over what is allowed.
    pub error: f64,
    /// The error goes as this power of the step.
    pub order: f64,
    /// The field and the point where it is worst.
    pub at: Option<(usize, usize)>,
}

pub trait Stepper<S> {
    /// The step to try, given the one that the last error suggests.
    fn choose(&mut self, _system: &mut S, _time: f64, proposed: f64) -> f64 {
        proposed
    }

    fn attempt(
        &mut self,
        system: &mut S,
        time: f64,
        step: f64,
        observer: &mut dyn Observer<S>,
    ) -> Result<Trial, Fault>;

    /// `time` is the end of the step.
    fn accept(&mut self, system: &mut S, time: f64, step: f64) -> Result<(), Fault>;

    fn reject(&mut self, system: &mut S);

    /// The largest relative change over the attempted step, and its field.
    fn change(&mut self, system: &mut S) -> (f64, usize);

    /// Whether `record` holds all that the next step depends on; a Jacobian that is still in use is not kept.
    fn can_pause(&self) -> bool {
        true
    }

    fn record(&mut self, record: &mut dyn Record);

    /// Whether `reject` brings back the start of the step.
    fn can_retry(&self) -> bool {
        true
    }

    /// Whether its rates are means over the step, so that reading one needs a short last step.
    fn has_lagging_rate(&self) -> bool {
        false
    }
}

/// Whoever reads the solution as it goes.
pub trait Observer<S> {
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

    fn reads_rates(&self) -> bool {
        false
    }

    /// A point of the step's own quadrature rule.
    fn stage(&mut self, _system: &mut S, _time: f64, _weight: f64) {}

    /// The stages since the last arrival were of a rejected step.
    fn discard(&mut self) {}

    fn arrive(&mut self, _system: &mut S, _time: f64, _steps: u64) {}

    /// A point from which the run could be taken up again. `visit` shows what the march and its stepper remember.
    fn pause(&mut self, _system: &mut S, _time: f64, _visit: Visit) -> Result<(), Fault> {
        Ok(())
    }

    /// `time`, or just before it if the forcing breaks there.
    fn before(&self, time: f64) -> f64 {
        time
    }

    /// `time`, or just after it if the forcing breaks there.
    fn after(&self, time: f64) -> f64 {
        time
    }

    fn has_just_jumped(&self, time: f64) -> bool {
        self.after(time) != time
    }
}

/// An observer, with the forcing's own stops.
struct Scheduled<'a, S> {
    inner: &'a mut dyn Observer<S>,
    schedule: &'a Schedule,
    /// The stop that the step at hand lands on, if it does.
    landing: Option<f64>,
    end: Option<f64>,
}

impl<S> Scheduled<'_, S> {
    fn is_break(&self, time: f64) -> bool {
        let breaks = &self.schedule.breaks;
        breaks
            .get(breaks.partition_point(|&known| known < time * (1.0 - 1e-11)))
            .is_some_and(|&known| known <= time * (1.0 + 1e-11))
    }
}

impl<S> Observer<S> for Scheduled<'_, S> {
    fn next_stop(&self, time: f64) -> f64 {
        let breaks = &self.schedule.breaks;
        let next = breaks
            .get(breaks.partition_point(|&known| known <= time * (1.0 + 1e-11)))
            .copied()
            .unwrap_or(f64::INFINITY);
        let own = self
            .inner
            .next_stop(time)
            .min(self.end.unwrap_or(f64::INFINITY));
        if next < own * (1.0 - 1e-11) {
            next
        } else {
            own
        }
    }

    fn is_stop(&self, _time: f64) -> bool {
        self.landing
            .is_some_and(|stop| Some(stop) == self.end || self.inner.is_stop(stop))
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.inner
            .longest_step(time)
            .min(self.schedule.longest_step(time))
    }

    fn is_integrating(&self, time: f64) -> bool {
        self.inner.is_integrating(time)
    }

    fn reads_rates(&self) -> bool {
        self.inner.reads_rates()
    }

    fn stage(&mut self, system: &mut S, time: f64, weight: f64) {
        self.inner.stage(system, time, weight);
    }

    fn discard(&mut self) {
        self.inner.discard();
    }

    fn arrive(&mut self, system: &mut S, time: f64, steps: u64) {
        self.inner.arrive(system, time, steps);
    }

    fn before(&self, time: f64) -> f64 {
        let is_forced = self.schedule.quiet_after > 0.0;
        if self.is_break(time) || (is_forced && self.landing.is_some() && self.landing == self.end)
        {
            time * (1.0 - 4e-14)
        } else {
            time
        }
    }

    fn after(&self, time: f64) -> f64 {
        if self.is_break(time) {
            time * (1.0 + 4e-14)
        } else if time == 0.0 && self.schedule.quiet_after > 0.0 {
            1e-300
        } else {
            time
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub time: f64,
    pub steps: u64,
    pub rejected: u64,
    /// The step to try next; 0 at the very start.
    pub step: f64,
}

impl Progress {
    pub fn record(&mut self, record: &mut dyn Record) {
        record.number("time", &mut self.time);
        record.number("step", &mut self.step);
        record.count("steps", &mut self.steps);
        record.count("rejected", &mut self.rejected);
    }

    pub fn from(time: f64, step: f64) -> Progress {
        Progress {
            time,
            step,
            ..Progress::default()
        }
    }
}

/// For steps that nobody reads.
pub struct Unobserved;

impl<S> Observer<S> for Unobserved {}

pub struct March<'a> {
    /// `None` runs to a steady state.
    pub end: Option<f64>,
    pub fixed_step: Option<f64>,
    /// The shortest time in which anything is expected to happen.
    pub time_scale: f64,
    pub schedule: &'a Schedule,
}

/// Watches the change over spans in which the age of the run doubles.
struct Settling {
    since: f64,
    change: f64,
    previous: f64,
    calm_spans: u32,
    restless_spans: u32,
}

impl Settling {
    fn record(&mut self, record: &mut dyn Record) {
        record.group(
            "settling",
            [&mut self.since, &mut self.change, &mut self.previous],
        );
        record.count("settling.calm_spans", &mut self.calm_spans);
        record.count("settling.restless_spans", &mut self.restless_spans);
    }

    /// `Some(true)` once settled, `Some(false)` once it plainly will not.
    fn update(&mut self, time: f64, change: f64, steps: u64, march: &March) -> Option<bool> {
        self.change += change;
        if time < 2.0 * self.since {
            return None;
        }
        let is_free = time > march.schedule.quiet_after && time > march.time_scale;
        // A slow drift grows with the span; a state that settles changes ever less.
        let is_calm = is_free
            && self.change < SETTLED
            && (self.change <= self.previous || self.change < 1e-12);
        self.calm_spans = if is_calm { self.calm_spans + 1 } else { 0 };
        self.restless_spans =
            if steps > 2000 && self.change > 1.5 * self.previous && self.change > 4.0 {
                self.restless_spans + 1
            } else {
                0
            };
        (self.since, self.previous, self.change) = (time, self.change, 0.0);
        if self.calm_spans >= 2 {
            Some(true)
        } else {
            (self.restless_spans >= 4 || time > 1e24 * march.time_scale).then_some(false)
        }
    }
}

impl March<'_> {
    pub fn run<S>(
        &self,
        system: &mut S,
        stepper: &mut dyn Stepper<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<Progress, Fault> {
        self.resume(system, stepper, observer, Progress::default())
    }

    pub fn resume<S>(
        &self,
        system: &mut S,
        stepper: &mut dyn Stepper<S>,
        observer: &mut dyn Observer<S>,
        mut progress: Progress,
    ) -> Result<Progress, Fault> {
        let mut observer = Scheduled {
            inner: observer,
            schedule: self.schedule,
            landing: None,
            end: self.end,
        };
        let first = (1e-3 * self.time_scale).min(1e-6 * self.end.unwrap_or(f64::INFINITY));
        let (mut proposed, mut was_rejected) = (
            self.fixed_step.unwrap_or(if progress.step > 0.0 {
                progress.step
            } else {
                first
            }),
            false,
        );
        let mut settling = Settling {
            since: 0.0,
            change: 0.0,
            previous: f64::INFINITY,
            calm_spans: 0,
            restless_spans: 0,
        };
        let (mut reviewed, mut last_gain, mut trouble, mut forced) = (0.0, 0.0, None, 0_u32);
        while self.end.is_none_or(|end| progress.time < end) {
            if !was_rejected && stepper.can_pause() {
                observer.inner.pause(system, progress.time, &mut |record| {
                    progress.record(record);
                    record.group("march", [&mut proposed, &mut reviewed, &mut last_gain]);
                    record.count("march.forced", &mut forced);
                    settling.record(record);
                    stepper.record(record);
                })?;
            }
            let time = progress.time;
            let wanted = if self.fixed_step.is_some() {
                proposed
            } else {
                let longest = observer.longest_step(time);
                stepper
                    .choose(system, time, proposed.min(longest))
                    .min(longest)
            };
            let stop = observer.next_stop(time);
            // Two even steps are better than a full one and a sliver.
            let mut step = if stop - time <= wanted * (1.0 + 1e-9) {
                stop - time
            } else if stop - time < 2.0 * wanted && self.fixed_step.is_none() {
                0.5 * (stop - time)
            } else {
                wanted
            };
            if step == stop - time
                && observer.reads_rates()
                && stepper.has_lagging_rate()
                && step > 2e-3 * wanted
            {
                step -= 1e-3 * wanted;
            }
            observer.landing = (step == stop - time).then_some(stop);
            let least = (1e-14 * time).max(1e-6 * first);
            let trial = stepper.attempt(system, time, step, &mut observer);
            // A field that starts from nothing has no size to measure its error against, however short the step.
            let is_forced = step <= least && forced < 50 && time < first;
            match trial {
                Ok(Trial { error, order, .. })
                    if error <= 1.0 || (is_forced && error.is_finite()) =>
                {
                    forced += u32::from(error > 1.0);
                    let (change, field) = if self.end.is_none() {
                        stepper.change(system)
                    } else {
                        (0.0, 0)
                    };
                    progress = Progress {
                        time: observer.landing.unwrap_or(time + step),
                        steps: progress.steps + 1,
                        ..progress
                    };
                    stepper.accept(system, progress.time, step)?;
                    observer.arrive(system, progress.time, progress.steps);
                    let growth = (0.9 * error.powf(-1.0 / order))
                        .clamp(0.5, if was_rejected { 1.0 } else { 5.0 });
                    // An unchanged step keeps its Jacobian.
                    let next = if (0.98..1.2).contains(&growth) {
                        step
                    } else {
                        step * growth
                    };
                    proposed = self.fixed_step.unwrap_or(
                        if step < wanted && growth >= 1.0 {
                            next.max(wanted)
                        } else {
                            next
                        }
                        .max(least),
                    );
                    was_rejected = false;
                    match self
                        .end
                        .is_none()
                        .then(|| settling.update(progress.time, change, progress.steps, self))
                        .flatten()
                    {
                        Some(true) => break,
                        Some(false) => {
                            return Err(Fault {
                                cause: Cause::Unsettled,
                                at: Some((field, usize::MAX)),
                                time,
                            });
                        }
                        None => {}
                    }
                }
                other => {
                    stepper.reject(system);
                    observer.discard();
                    let (fault, shrink) = match other {
                        Ok(Trial { error, order, at }) => (
                            Fault {
                                cause: Cause::Stall(step),
                                at,
                                time,
                            },
                            (0.85 * error.powf(-1.0 / order)).max(0.1),
                        ),
                        Err(fault) => (fault, 0.25),
                    };
                    if self.fixed_step.is_some() || step <= least || !stepper.can_retry() {
                        return Err(fault);
                    }
                    (proposed, was_rejected, trouble) =
                        ((step * shrink).max(least), true, Some(fault));
                    progress.rejected += 1;
                }
            }
            let tries = progress.steps + progress.rejected;
            let is_stuck = self.fixed_step.is_none() && proposed <= 2e-14 * time;
            if is_stuck || (tries.is_multiple_of(REVIEW) && self.fixed_step.is_none()) {
                let gain = progress.time - std::mem::replace(&mut reviewed, progress.time);
                let horizon = self.end.map_or(progress.time, |end| end - progress.time);
                if is_stuck
                    || (gain < 1.5 * last_gain
                        && horizon / gain * REVIEW as f64 > 0.1 * MAX_STEPS as f64)
                {
                    let stall = Fault {
                        cause: Cause::Stall(proposed),
                        at: trouble.as_ref().and_then(|fault| fault.at),
                        time,
                    };
                    return Err(trouble
                        .filter(|fault| {
                            matches!(fault.cause, Cause::NotFinite(_)) && fault.time >= time - gain
                        })
                        .unwrap_or(stall));
                }
                (last_gain, trouble) = (gain, None);
            }
            if self.end.is_none() && progress.steps > 5_000_000 {
                return Err(Fault {
                    cause: Cause::Unsettled,
                    at: None,
                    time,
                });
            }
        }
        Ok(Progress {
            step: proposed,
            ..progress
        })
    }
}
