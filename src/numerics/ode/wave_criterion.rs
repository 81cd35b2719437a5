//! When fields take explicit steps: while sharp waves would hold implicit ones to a cell or two
//! anyway. Now and then an implicit step probes whether the waves have gone.
//!
//! Lengths and costs are in units of the longest forward Euler step.

use super::error::StepError;
use super::euler_chain::{EulerChain, LongSteps};
use super::record::Record;
use super::scales::Scales;
use super::sdirk::StepControl;
use super::stepper::{StepEstimate, TimeStep};
use super::stiffness_switch::{Choice, SwitchCriterion};
use super::system::{CflRates, ImplicitStage, System};

/// What an implicit step costs, where explicit ones go stage by stage.
const IMPLICIT_COST: f64 = 6.0;

/// Waves rule unless diffusion and sources shorten the explicit step by more than this share of
/// that cost.
const MOST_STIFFNESS: f64 = 2.0 / 3.0;

/// Explicit steps before the first probe, and between two at the most, over that cost. The interval
/// doubles after each.
const FIRST_PROBE: f64 = 50.0 / 6.0;
const LONGEST_PROBE_INTERVAL: f64 = 2000.0 / 6.0;

/// Waves that come in during a step may be faster than those that set it. The Courant number is
/// looked at again after every few short steps, and may have grown by this factor; after every long
/// one, by the next.
const COURANT_REVIEW: usize = 8;
const MOST_GROWTH: f64 = 1.5;
const MOST_GROWTH_IN_LONG_STEP: f64 = 1.15;

/// A step of many stages pays from this length on.
const LONG_STEP: f64 = 2.0;

pub struct WaveCriterion {
    implicit_cost: f64,
    /// The longest explicit step, and the chain that takes those longer than 1.
    long_chain: &'static EulerChain,
    reach: f64,
    /// `None` while waves do not rule.
    rates: Option<CflRates>,
    /// The end of the last step, if the rates were found there.
    rates_at_end: Option<(f64, CflRates)>,
    steps_until_probe: usize,
    probe_interval: usize,
    is_probing: bool,
}

impl Default for WaveCriterion {
    fn default() -> WaveCriterion {
        WaveCriterion::new(
            IMPLICIT_COST,
            LongSteps {
                chain: &EulerChain::THIRD_ORDER,
                reach: 1.0,
            },
        )
    }
}

impl WaveCriterion {
    fn new(implicit_cost: f64, LongSteps { chain, reach }: LongSteps) -> WaveCriterion {
        let first_probe = (FIRST_PROBE * implicit_cost / reach).round() as usize;
        WaveCriterion {
            implicit_cost,
            long_chain: chain,
            reach,
            rates: None,
            rates_at_end: None,
            steps_until_probe: first_probe,
            probe_interval: 2 * first_probe,
            is_probing: false,
        }
    }

    /// For a system with `EulerSteps`, as many of which as `stages` cost an implicit step.
    pub fn with_euler_steps(stages: f64, long_steps: LongSteps) -> WaveCriterion {
        let LongSteps { chain, reach } = long_steps;
        WaveCriterion::new(stages * reach / chain.stages() as f64, long_steps)
    }

    fn probe_length(&self) -> f64 {
        2.0 * self.implicit_cost
    }

    fn longest_probe_interval(&self) -> usize {
        (LONGEST_PROBE_INTERVAL * self.implicit_cost / self.reach).round() as usize
    }

    fn put_off_probe(&mut self) {
        self.steps_until_probe = self.probe_interval;
        self.probe_interval = (2 * self.probe_interval).min(self.longest_probe_interval());
    }

    fn courant(&self, step: &TimeStep) -> f64 {
        self.rates.map_or(0.0, |rates| step.length * rates.total)
    }

    fn is_long(&self, step: &TimeStep) -> bool {
        self.reach > 1.0 && self.courant(step) > 1.0 + 1e-6
    }
}

impl<S: System> SwitchCriterion<S> for WaveCriterion {
    fn choose(
        &mut self,
        system: &mut S,
        time: f64,
        proposed: f64,
        was_explicit: bool,
        is_integrated: bool,
    ) -> Result<Choice, StepError> {
        let proposed = proposed.min(system.longest_step());
        system.begin_step(time, self.rates.map_or(proposed, |rates| 1.0 / rates.total));
        let rates = match self.rates_at_end.take() {
            Some((end, rates)) if end == time => Some(rates),
            _ => system.cfl_rates(time)?,
        };
        let most_stiffness = MOST_STIFFNESS * self.implicit_cost;
        self.rates =
            rates.filter(|rates| rates.waves > 0.0 && rates.total <= most_stiffness * rates.waves);
        self.is_probing = false;
        let Some(CflRates { total, .. }) = self.rates else {
            return Ok(Choice::Implicit(proposed));
        };
        if was_explicit && self.steps_until_probe == 0 {
            self.put_off_probe();
            self.is_probing = true;
            return Ok(Choice::Implicit(self.probe_length() / total));
        }
        if !was_explicit && proposed * total >= self.implicit_cost {
            return Ok(Choice::Implicit(proposed));
        }
        // What is read at every step must not miss a wave that passes.
        let is_long = proposed * total >= LONG_STEP && !is_integrated;
        let reach = if is_long { self.reach } else { 1.0 };
        Ok(Choice::Explicit(proposed.min(reach / total)))
    }

    fn review(
        &mut self,
        _system: &mut S,
        step: &TimeStep,
        _control: StepControl,
        is_explicit: &mut bool,
    ) -> Result<Option<StepEstimate>, StepError> {
        let courant = self.courant(step);
        // A probe that was cut short proves nothing, and an implicit step may overshoot at a shock.
        if self.is_probing && courant < self.implicit_cost {
            *is_explicit = true;
            if courant > self.reach {
                return Ok(Some(StepEstimate::new(1.1 * courant / self.reach, 1.0)));
            }
        }
        Ok(None)
    }

    fn chain(&self, step: &TimeStep) -> Option<&'static EulerChain> {
        Some(if self.is_long(step) {
            self.long_chain
        } else {
            &EulerChain::THIRD_ORDER
        })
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
        // A probe in which a field would cross its whole range is bound to fail. The last interval
        // allows for a field that is only rounding.
        if self.steps_until_probe == 1
            && self.probe_interval < self.longest_probe_interval()
            && scales.change(system).norm * self.probe_length() > self.courant(step)
        {
            self.put_off_probe();
        }
        let is_long = self.is_long(step);
        let is_due = is_long
            || self.steps_until_probe.is_multiple_of(COURANT_REVIEW)
            || step.follows_break()
            || self.courant(step) < 0.99;
        if is_due && let Some(rates) = system.cfl_rates(step.last_instant)? {
            let (reach, most) = if is_long {
                (self.reach, MOST_GROWTH_IN_LONG_STEP)
            } else {
                (1.0, MOST_GROWTH)
            };
            let growth = step.length * rates.total / reach;
            if growth > most {
                return Ok(StepEstimate::new(growth, 1.0));
            }
            if is_long {
                self.rates_at_end = Some((step.last_instant, rates));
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
