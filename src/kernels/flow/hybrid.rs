//! The steps of a flow: explicit ones, which are cheap, until accuracy would allow far longer ones than are stable.

use crate::kernels::region::Coupled;
use crate::numerics::time::{
    Cause, Fault, Implicit, Observer, Record, State, Stepper, System, Trial, explicit_step,
    keep_or_restore, take_mean_rate,
};

/// Implicit steps are taken up when they could be this many explicit ones long, and given up below the second.
const WORTH: [f64; 2] = [60.0, 15.0];
/// So few explicit steps are never worth the memory that implicit ones need.
const FEW: f64 = 1500.0;
/// While stability sets the step, accuracy is looked at this seldom.
const REVIEW: u64 = 8;

pub struct Hybrid {
    implicit: Implicit,
    end: Option<f64>,
    is_always_explicit: bool,
    is_explicit: bool,
    /// The longest stable step, and the longest accurate one.
    stable: f64,
    accurate: f64,
    last_step: f64,
    steps: u64,
    /// Explicit steps are kept up until this count, after implicit ones have disappointed.
    resume_at: u64,
}

impl Hybrid {
    pub fn new(implicit: Implicit, end: Option<f64>, is_always_explicit: bool) -> Hybrid {
        Hybrid {
            implicit,
            end,
            is_always_explicit,
            is_explicit: true,
            stable: 0.0,
            accurate: 0.0,
            last_step: 0.0,
            steps: 0,
            resume_at: 0,
        }
    }

    pub fn forget_jacobian(&mut self) {
        self.implicit.forget_jacobian();
    }

    fn is_reviewed(&self, steps: u64) -> bool {
        self.accurate < 3.0 * self.stable || steps.is_multiple_of(REVIEW)
    }

    /// The second difference in time over what is allowed, which for third-order steps is a few times that in space.
    fn error(&mut self, system: &mut Coupled, time: f64, step: f64) -> f64 {
        let (scales, tolerance) = (&mut self.implicit.scales, self.implicit.tolerance);
        scales.measure(system);
        let (weight, (store, layout)) =
            (2.0 * step * step / (step + self.last_step), system.parts());
        for (field, &difference) in layout.residual.iter().enumerate() {
            store.combine(
                difference,
                &[
                    (weight / step, layout.state[field]),
                    (-weight / step, layout.start[field]),
                    (-weight, layout.rate[field]),
                ],
            );
        }
        system.clear_unsolved();
        scales.learn_noise(system, time, 1.0 / step);
        scales
            .of_correction(system, |field| {
                tolerance
                    .unwrap_or(scales.roughness(field) / 12.0)
                    .powf(2.0 / 3.0)
            })
            .0
    }
}

impl<'a> Stepper<Coupled<'a>> for Hybrid {
    fn choose(&mut self, system: &mut Coupled<'a>, time: f64, proposed: f64) -> f64 {
        self.stable = system.pace(time).map_or(0.0, |pace| 1.0 / pace.all);
        let left = self.end.map_or(FEW, |end| (end - time) / self.stable);
        let was_explicit = self.is_explicit;
        self.is_explicit = match was_explicit {
            _ if self.is_always_explicit || self.stable == 0.0 => self.stable > 0.0,
            true => {
                left < FEW
                    || self.steps < self.resume_at
                    || (self.accurate < WORTH[0] * self.stable && left < 100.0 * FEW)
            }
            false => {
                proposed < WORTH[1] * self.stable
                    && left < 100.0 * FEW
                    && self.steps >= self.resume_at
            }
        };
        match (was_explicit, self.is_explicit) {
            (true, false) => {
                self.resume_at = self.steps + 6;
                (0.3 * self.accurate).max(proposed).min(1e3 * proposed)
            }
            (false, true) => {
                self.resume_at = 2 * self.steps;
                proposed.min(self.stable)
            }
            (_, is_explicit) => proposed.min(if is_explicit {
                self.stable
            } else {
                f64::INFINITY
            }),
        }
    }

    fn attempt(
        &mut self,
        system: &mut Coupled<'a>,
        time: f64,
        step: f64,
        observer: &mut dyn Observer<Coupled<'a>>,
    ) -> Result<Trial, Fault> {
        if self.implicit.is_fixed {
            // A given step may use the margin that chosen ones keep.
            self.stable = system.pace(time).map_or(0.0, |pace| 1.04 / pace.all);
            self.is_explicit = step <= self.stable;
            if self.is_always_explicit && !self.is_explicit {
                return Err(Fault {
                    cause: Cause::Unstable(self.stable),
                    at: None,
                    time,
                });
            }
        }
        if !self.is_explicit {
            return self.implicit.attempt(system, time, step, observer);
        }
        system.drop_jacobian();
        self.implicit.forget_jacobian();
        explicit_step(
            system,
            observer.after(time),
            step,
            observer.before(time + step),
        )?;
        if self.implicit.is_fixed
            || self.last_step == 0.0
            || !(self.is_reviewed(self.steps) || observer.has_just_jumped(time))
        {
            return Ok(Trial {
                error: 0.0,
                order: 2.0,
                at: None,
            });
        }
        let error = self.error(system, time, step);
        self.accurate = step / error.sqrt();
        Ok(Trial {
            error,
            order: 2.0,
            at: None,
        })
    }

    fn accept(&mut self, system: &mut Coupled<'a>, time: f64, step: f64) -> Result<(), Fault> {
        (self.steps, self.last_step) = (self.steps + 1, step);
        if !self.is_explicit {
            return self.implicit.accept(system, time, step);
        }
        take_mean_rate(system, step);
        self.implicit.scales.commit();
        keep_or_restore(system, true);
        system.end_step(time, &self.implicit.scales)
    }

    fn reject(&mut self, system: &mut Coupled<'a>) {
        self.implicit.reject(system);
    }

    fn change(&mut self, system: &mut Coupled<'a>) -> (f64, usize) {
        self.implicit.change(system)
    }

    fn can_pause(&self) -> bool {
        self.implicit.has_no_jacobian()
    }

    fn record(&mut self, record: &mut dyn Record) {
        record.group(
            "hybrid",
            [&mut self.stable, &mut self.accurate, &mut self.last_step],
        );
        record.flag("hybrid.is_explicit", &mut self.is_explicit);
        record.count("hybrid.steps", &mut self.steps);
        record.count("hybrid.resume_at", &mut self.resume_at);
        self.implicit.record_history(record);
    }

    fn has_lagging_rate(&self) -> bool {
        self.is_explicit
    }
}
