//! The steps of two phases. Stability sets their length, and none is taken back.

use super::staggered::Staggered;
use super::system::{StableSteps, TwoPhaseSystem, VOF_COURANT};
use crate::numerics::Integrator;
use crate::numerics::ode::{
    Cause, Record, StepCallback, StepError, StepEstimate, Stepper, TimeStep, WorstField,
};

const MOST_GROWTH: f64 = 1.3;

/// A given step may cross this share of a cell.
const LARGEST_COURANT: f64 = 0.6;

/// Viscosity and drag turn implicit where that allows steps this many times longer, and the run
/// would otherwise take more than so many.
const IMPLICIT_GAIN: f64 = 20.0;
const MANY_STEPS: f64 = 1e4;

pub struct Leapfrog<'v> {
    pub variables: Staggered<'v>,
    pub last_step: f64,
    pub longest_step: f64,
    pub end: f64,
    pub is_fixed: bool,
}

impl<'a> Stepper<TwoPhaseSystem<'a>> for Leapfrog<'_> {
    fn choose(
        &mut self,
        system: &mut TwoPhaseSystem<'a>,
        _time: f64,
        _proposed: f64,
        _is_integrated: bool,
    ) -> Result<f64, StepError> {
        let StableSteps { explicit, implicit } = system.stable_steps();
        let mut longest = explicit;
        if implicit > IMPLICIT_GAIN * explicit && self.end > MANY_STEPS * explicit {
            longest = implicit.min(system.implicit.accurate_step).max(explicit);
        }
        self.last_step = longest
            .min(MOST_GROWTH * self.last_step)
            .min(self.longest_step);
        Ok(self.last_step)
    }

    fn attempt(
        &mut self,
        system: &mut TwoPhaseSystem<'a>,
        step: &TimeStep,
        _callback: &mut dyn StepCallback<TwoPhaseSystem<'a>>,
    ) -> Result<StepEstimate, StepError> {
        let TimeStep {
            start,
            length,
            reads_rates,
            ..
        } = *step;
        if self.is_fixed {
            let stable_step = system.stable_steps().implicit;
            if length * VOF_COURANT > LARGEST_COURANT * stable_step {
                return Err(StepError::new(Cause::Unstable { stable_step }, start));
            }
        }
        let layout = system.region.fields.layout;
        if reads_rates {
            system.region.store.copy(&layout.start, &layout.state);
        }
        let middle = start + 0.5 * length;
        let velocity_step = middle - system.velocity_time;
        system.complete_fractions();
        self.variables.step(system, step, |system| {
            system.advance_momentum(middle, velocity_step)?;
            system.velocity_time = middle;
            system.advance_balances(start, length)?;
            system.advect(start, length)?;
            system.conduct(length);
            Ok(())
        })?;
        if reads_rates {
            for field in 0..layout.fields() {
                let span = if system.flow.velocities().contains(&field) {
                    velocity_step
                } else {
                    length
                };
                system.region.store.combine(
                    layout.rate[field],
                    &[
                        (1.0 / span, layout.state[field]),
                        (-1.0 / span, layout.start[field]),
                    ],
                );
            }
        }
        Ok(StepEstimate::UNMEASURED)
    }

    fn accept(
        &mut self,
        system: &mut TwoPhaseSystem<'a>,
        time: f64,
        _step: f64,
    ) -> Result<(), StepError> {
        system
            .region
            .store
            .effort
            .count_step(Integrator::Leapfrog, 1);
        system
            .region
            .balances
            .check_posedness(&mut system.region.store, time)
    }

    fn reject(&mut self, _system: &mut TwoPhaseSystem<'a>) -> bool {
        false
    }

    fn change(&mut self, _system: &mut TwoPhaseSystem<'a>) -> WorstField {
        unreachable!("a flow of two phases has an end")
    }

    fn record(&mut self, record: &mut dyn Record) {
        record.number("leapfrog.last_step", &mut self.last_step);
    }
}
