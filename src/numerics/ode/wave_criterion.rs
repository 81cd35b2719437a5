//! When fields take explicit steps: while sharp waves would hold implicit ones to a cell or two
//! anyway. Now and then an implicit step probes whether the waves have gone.

use super::error::StepError;
use super::record::Record;
use super::scales::Scales;
use super::sdirk::StepControl;
use super::stepper::{StepEstimate, TimeStep};
use super::stiffness_switch::{Choice, SwitchCriterion};
use super::system::{CflRates, ImplicitStage, System};

/// An implicit step costs about this many explicit ones.
const IMPLICIT_COST: f64 = 6.0;

/// Waves rule unless diffusion and sources shorten the explicit step by more than this factor.
const MOST_STIFFNESS: f64 = 4.0;

/// Explicit steps before the first probe; the interval doubles after each, up to the longest.
const FIRST_PROBE: usize = 50;
const LONGEST_PROBE_INTERVAL: usize = 2000;

/// Waves that come in during a step may be faster than those that set it. The Courant number is
/// looked at again after every few steps, and may have grown to this.
const COURANT_REVIEW: usize = 8;
const LARGEST_COURANT: f64 = 1.5;

pub struct WaveCriterion {
    /// `None` while waves do not rule.
    rates: Option<CflRates>,
    steps_until_probe: usize,
    probe_interval: usize,
    is_probing: bool,
}

impl Default for WaveCriterion {
    fn default() -> WaveCriterion {
        WaveCriterion {
            rates: None,
            steps_until_probe: FIRST_PROBE,
            probe_interval: 2 * FIRST_PROBE,
            is_probing: false,
        }
    }
}

impl<S: System> SwitchCriterion<S> for WaveCriterion {
    fn choose(
        &mut self,
        system: &mut S,
        time: f64,
        proposed: f64,
        was_explicit: bool,
    ) -> Result<Choice, StepError> {
        let proposed = proposed.min(system.longest_step());
        system.begin_step(time, self.rates.map_or(proposed, |rates| 1.0 / rates.total));
        self.rates = system
            .cfl_rates(time)?
            .filter(|rates| rates.waves > 0.0 && rates.total <= MOST_STIFFNESS * rates.waves);
        self.is_probing = false;
        let Some(CflRates { total, .. }) = self.rates else {
            return Ok(Choice::Implicit(proposed));
        };
        if was_explicit && self.steps_until_probe == 0 {
            self.steps_until_probe = self.probe_interval;
            self.probe_interval = (2 * self.probe_interval).min(LONGEST_PROBE_INTERVAL);
            self.is_probing = true;
            return Ok(Choice::Implicit(2.0 * IMPLICIT_COST / total));
        }
        if was_explicit || proposed * total < IMPLICIT_COST {
            Ok(Choice::Explicit(proposed.min(1.0 / total)))
        } else {
            Ok(Choice::Implicit(proposed))
        }
    }

    fn review(
        &mut self,
        _system: &mut S,
        step: &TimeStep,
        _control: StepControl,
        is_explicit: &mut bool,
    ) -> Result<Option<StepEstimate>, StepError> {
        let Some(rates) = self.rates else {
            return Ok(None);
        };
        let courant = step.length * rates.total;
        // A probe that was cut short proves nothing, and an implicit step may overshoot at a shock.
        if self.is_probing && courant < IMPLICIT_COST {
            *is_explicit = true;
            if courant > 1.0 {
                return Ok(Some(StepEstimate::new(1.1 * courant, 1.0)));
            }
        }
        Ok(None)
    }

    fn judge_explicit(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        scales: &mut Scales,
        _control: StepControl,
    ) -> Result<StepEstimate, StepError> {
        scales.measure(system);
        if step.is_read() {
            // Readings need the fluxes at the end.
            let (store, layout) = system.parts();
            store.copy(&layout.known, &layout.stored_at_start);
            system.residual(ImplicitStage {
                time: step.last_instant,
                shift: 1.0 / step.length,
            })?;
        }
        let is_short = self
            .rates
            .is_some_and(|rates| step.length * rates.total < 0.99);
        if (self.steps_until_probe.is_multiple_of(COURANT_REVIEW)
            || step.follows_break()
            || is_short)
            && let Some(rates) = system.cfl_rates(step.last_instant)?
        {
            let courant = step.length * rates.total;
            if courant > LARGEST_COURANT {
                return Ok(StepEstimate::new(courant, 1.0));
            }
        }
        Ok(StepEstimate::UNMEASURED)
    }

    fn count_step(&mut self, _step: f64, is_explicit: bool) {
        if is_explicit {
            self.steps_until_probe = self.steps_until_probe.saturating_sub(1);
        }
    }

    fn falls_back_to_explicit(&self) -> bool {
        self.is_probing
    }

    fn record(&mut self, record: &mut dyn Record, is_explicit: &mut bool) {
        record.optional("automatic.pace", &mut self.rates, |record, rates| {
            record.group("automatic.pace", [&mut rates.waves, &mut rates.total])
        });
        record.flag("automatic.is_explicit", is_explicit);
        record.count("automatic.countdown", &mut self.steps_until_probe);
        record.count("automatic.patience", &mut self.probe_interval);
    }

    fn starts_explicit(&self) -> bool {
        false
    }
}
