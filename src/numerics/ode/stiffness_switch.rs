//! Switches between explicit SSP steps and implicit SDIRK steps, in the manner of LSODA (Petzold,
//! 1983). A criterion says which are cheaper: one for fields, and one for flow.

use super::error::{Cause, StepError};
use super::euler_chain::EulerChain;
use super::record::Record;
use super::scales::Scales;
use super::sdirk::{Sdirk, StepControl};
use super::ssp_rk3::ssp_rk3_stages;
use super::stepper::{StepCallback, StepEstimate, Stepper, TimeStep, WorstField};
use super::system::System;
use crate::numerics::{Integrator, vector};

/// The kind of the next step, with its length.
pub enum Choice {
    Explicit(f64),
    Implicit(f64),
}

pub trait SwitchCriterion<S> {
    fn starts_explicit(&self) -> bool;

    fn choose(
        &mut self,
        system: &mut S,
        time: f64,
        proposed: f64,
        was_explicit: bool,
        is_integrated: bool,
    ) -> Result<Choice, StepError>;

    /// May change the kind once the step's length is settled. An estimate turns the step down.
    fn review(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        control: StepControl,
        is_explicit: &mut bool,
    ) -> Result<Option<StepEstimate>, StepError>;

    /// The chain of Euler steps that an explicit step should be, if the system has them.
    fn chain(&self, _step: &TimeStep) -> Option<&'static EulerChain> {
        None
    }

    /// The error of the explicit step that was just taken.
    fn judge_explicit(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        scales: &mut Scales,
        control: StepControl,
    ) -> Result<StepEstimate, StepError>;

    /// A step was accepted.
    fn count_step(&mut self, step: f64, is_explicit: bool);

    /// Whether the step after a rejected one is explicit.
    fn falls_back_to_explicit(&self) -> bool;

    fn record(&mut self, record: &mut dyn Record, is_explicit: &mut bool);
}

pub struct StiffnessSwitch<S> {
    pub sdirk: Sdirk,
    criterion: Box<dyn SwitchCriterion<S>>,
    is_explicit: bool,
    /// That of the explicit step that was last tried.
    chain: Option<&'static EulerChain>,
    /// A chain has led to no number, so the next try goes stage by stage, which tells why.
    has_chain_failed: bool,
}

impl<S> StiffnessSwitch<S> {
    pub fn new(sdirk: Sdirk, criterion: impl SwitchCriterion<S> + 'static) -> StiffnessSwitch<S> {
        StiffnessSwitch {
            sdirk,
            is_explicit: criterion.starts_explicit(),
            criterion: Box::new(criterion),
            chain: None,
            has_chain_failed: false,
        }
    }
}

impl<S: System> StiffnessSwitch<S> {
    fn step_explicitly(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<(), StepError> {
        self.chain = self.criterion.chain(step);
        if let Some(chain) = self.chain
            && !(self.has_chain_failed && chain.name == Integrator::SspRk3)
            && let Some(steps) = system.euler_steps()
        {
            chain.advance(steps, step, |transfers, weight| {
                callback.book(transfers, weight)
            });
            system.write_stored(step.last_instant);
            let (store, layout) = system.parts();
            for (field, &array) in layout.state.iter().enumerate() {
                if let Some(point) = vector::first_not_finite(&store[array]) {
                    self.has_chain_failed = true;
                    return Err(
                        StepError::new(Cause::NotFinite(None), step.last_instant).at(field, point)
                    );
                }
            }
            return Ok(());
        }
        for stage in ssp_rk3_stages(step.first_instant, step.length, step.last_instant) {
            system.explicit_stage(stage)?;
            callback.book(&system.transfers(0.0), stage.weight);
        }
        callback.book(&system.gain_of_given_cells(), 1.0);
        Ok(())
    }
}

impl<S: System> Stepper<S> for StiffnessSwitch<S> {
    fn choose(
        &mut self,
        system: &mut S,
        time: f64,
        proposed: f64,
        is_integrated: bool,
    ) -> Result<f64, StepError> {
        let choice =
            self.criterion
                .choose(system, time, proposed, self.is_explicit, is_integrated)?;
        self.is_explicit = matches!(choice, Choice::Explicit(_));
        let (Choice::Explicit(step) | Choice::Implicit(step)) = choice;
        Ok(step)
    }

    fn attempt(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<StepEstimate, StepError> {
        let control = self.sdirk.control;
        if let Some(too_long) =
            self.criterion
                .review(system, step, control, &mut self.is_explicit)?
        {
            return Ok(too_long);
        }
        if !self.is_explicit {
            return self.sdirk.attempt(system, step, callback);
        }
        system.drop_jacobian();
        self.sdirk.forget_jacobian();
        system.begin_step(step.start, step.length);
        self.step_explicitly(system, step, callback)?;
        self.criterion
            .judge_explicit(system, step, &mut self.sdirk.scales, control)
    }

    fn accept(&mut self, system: &mut S, time: f64, step: f64) -> Result<(), StepError> {
        self.criterion.count_step(step, self.is_explicit);
        if !self.is_explicit {
            return self.sdirk.accept(system, time, step);
        }
        self.has_chain_failed = false;
        let chain = self.chain.unwrap_or(&EulerChain::THIRD_ORDER);
        system.effort().count_step(chain.name, chain.stages());
        let (store, layout) = system.parts();
        layout.write_mean_rate(store, &layout.rate, step);
        self.sdirk.scales.accept_step(system, time)
    }

    fn reject(&mut self, system: &mut S) -> bool {
        self.is_explicit |= self.criterion.falls_back_to_explicit();
        self.sdirk.reject(system)
    }

    fn change(&mut self, system: &mut S) -> WorstField {
        self.sdirk.change(system)
    }

    fn restart(&mut self) {
        self.sdirk.forget_past();
    }

    fn can_pause(&self) -> bool {
        self.sdirk.is_jacobian_due()
    }

    fn record(&mut self, record: &mut dyn Record) {
        self.criterion.record(record, &mut self.is_explicit);
        self.sdirk.record_history(record);
    }

    fn has_lagging_rate(&self) -> bool {
        self.is_explicit
    }
}
