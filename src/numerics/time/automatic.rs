//! The default method: implicit steps, and explicit ones while sharp waves would hold those to a cell or two anyway.

use super::explicit::explicit_step;
use super::march::{Observer, Stepper, Trial};
use super::{Fault, Implicit, Pace, Record, System, keep_or_restore, take_mean_rate};

/// An implicit step costs about this many explicit ones.
const WORTH: f64 = 6.0;

pub struct Automatic {
    implicit: Implicit,
    pace: Option<Pace>,
    is_explicit: bool,
    /// Explicit steps left before an implicit one is tried, and how many to take if that fails.
    countdown: usize,
    patience: usize,
    is_probing: bool,
}

impl Automatic {
    pub fn new(implicit: Implicit) -> Automatic {
        Automatic {
            implicit,
            pace: None,
            is_explicit: false,
            countdown: 50,
            patience: 100,
            is_probing: false,
        }
    }
}

impl<S: System> Stepper<S> for Automatic {
    fn choose(&mut self, system: &mut S, time: f64, proposed: f64) -> f64 {
        let proposed = proposed.min(system.longest_step());
        system.begin_step(time, self.pace.map_or(proposed, |pace| 1.0 / pace.all));
        self.pace = system
            .pace(time)
            .filter(|pace| pace.waves > 0.0 && pace.all <= 4.0 * pace.waves);
        let was_explicit = self.is_explicit;
        (self.is_explicit, self.is_probing) = (false, false);
        let Some(Pace { all, .. }) = self.pace else {
            return proposed;
        };
        if was_explicit && self.countdown == 0 {
            (self.countdown, self.patience, self.is_probing) =
                (self.patience, (2 * self.patience).min(2000), true);
            return 2.0 * WORTH / all;
        }
        self.is_explicit = was_explicit || proposed * all < WORTH;
        if self.is_explicit {
            proposed.min(1.0 / all)
        } else {
            proposed
        }
    }

    fn attempt(
        &mut self,
        system: &mut S,
        time: f64,
        step: f64,
        observer: &mut dyn Observer<S>,
    ) -> Result<Trial, Fault> {
        if let Some(pace) = self
            .pace
            .filter(|pace| self.is_probing && step * pace.all < WORTH)
        {
            // A probe that has been cut short would prove nothing, and an implicit step may overshoot at a shock.
            self.is_explicit = true;
            if step * pace.all > 1.0 {
                return Ok(Trial {
                    error: 1.1 * step * pace.all,
                    order: 1.0,
                    at: None,
                });
            }
        }
        if !self.is_explicit {
            return self.implicit.attempt(system, time, step, observer);
        }
        let end = observer.before(time + step);
        system.begin_step(time, step);
        explicit_step(system, observer.after(time), step, end)?;
        self.implicit.scales.measure(system);
        if observer.is_integrating(time) || observer.is_stop(time + step) {
            let (store, layout) = system.parts();
            store.copy(&layout.known, &layout.stored_at_start);
            system.residual(end, 1.0 / step)?;
        }
        // Waves that come in during the step may be faster than those that set it.
        let is_doubtful = self.countdown.is_multiple_of(8)
            || observer.has_just_jumped(time)
            || self.pace.is_some_and(|pace| step * pace.all < 0.99);
        let courant = is_doubtful
            .then(|| system.pace(end))
            .flatten()
            .map_or(0.0, |pace| step * pace.all);
        Ok(Trial {
            error: if courant > 1.5 { courant } else { 0.0 },
            order: 1.0,
            at: None,
        })
    }

    fn accept(&mut self, system: &mut S, time: f64, step: f64) -> Result<(), Fault> {
        if !self.is_explicit {
            return self.implicit.accept(system, time, step);
        }
        self.countdown = self.countdown.saturating_sub(1);
        self.implicit.forget_jacobian();
        take_mean_rate(system, step);
        self.implicit.scales.commit();
        keep_or_restore(system, true);
        system.end_step(time, &self.implicit.scales)
    }

    fn reject(&mut self, system: &mut S) {
        self.is_explicit |= self.is_probing;
        self.implicit.reject(system);
    }

    fn change(&mut self, system: &mut S) -> (f64, usize) {
        self.implicit.change(system)
    }

    fn can_pause(&self) -> bool {
        self.implicit.has_no_jacobian()
    }

    fn record(&mut self, record: &mut dyn Record) {
        let mut pace = self.pace.map(|pace| [pace.waves, pace.all]);
        record.optional("automatic.pace", &mut pace, |record, pace| {
            record.numbers("automatic.pace", pace)
        });
        self.pace = pace.map(|[waves, all]| Pace { waves, all });
        record.flag("automatic.is_explicit", &mut self.is_explicit);
        record.count("automatic.countdown", &mut self.countdown);
        record.count("automatic.patience", &mut self.patience);
        self.implicit.record_history(record);
    }

    fn has_lagging_rate(&self) -> bool {
        self.is_explicit
    }
}
