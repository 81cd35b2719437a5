//! Steps of the backward differentiation formula of fifth order (BDF; Gear, 1971), for the long calm
//! stretches of a run. One takes a solve or two, where an SDIRK step takes four or five. SDIRK steps
//! start it, and take over at whatever disturbs it.
//!
//! The polynomial through the last five states and the new one has the slope
//! `shift · (q − known)` there, which is the form of any implicit stage. The polynomial through the
//! last six predicts the new state, and its miss gives the error.

use std::ops::Range;

use std::ops::RangeInclusive;

use super::error::StepError;
use super::record::Record;
use super::scales::Scales;
use super::sdirk::{NEWTON_SHARE, Sdirk, TIGHTEST, allowed_error};
use super::stepper::{StepCallback, StepEstimate, Stepper, TimeStep, WorstField};
use super::system::{ImplicitStage, System};
use super::tableau::Tableau;
use super::transfer::{Transfer, Transfers, add_transfers};
use crate::numerics::{Integrator, vector};

const ORDER: usize = 5;

/// An SDIRK step's estimate is of second order, so the step errs by about this power of it. A BDF
/// step may do the same.
const SDIRK_POWER: f64 = 4.0 / 3.0;

/// A step is calm if its length over the last one's is within these.
const CALM_RATIOS: RangeInclusive<f64> = 0.45..=1.6;

/// BDF steps begin after so many calm ones, if so many more seem to be left. The first number
/// doubles whenever they disappoint.
const FIRST_WAIT: usize = 20;
const LEAST_STEPS_LEFT: f64 = 200.0;

/// They disappoint when they are this many times shorter than the SDIRK steps before them.
const MOST_SHORTENING: f64 = 3.0;

/// They are unstable for stiff oscillations, and would then stay short for ever. So SDIRK steps are
/// tried again after this many, and then after twice as many.
const FIRST_STINT: usize = 500;

/// What Newton's method has left in the SDIRK steps swamps the estimates of so many. They keep the
/// length of those steps, and their tolerance.
const STARTING_STEPS: usize = 2 * ORDER;

/// The formula stays stable if its step grows by at most this, after so many equal ones.
const MOST_GROWTH: f64 = 1.4;
const EQUAL_STEPS: usize = 3;

/// An accepted step.
#[derive(Default)]
struct Past {
    length: f64,
    /// The fields at its end, and then the stored quantities.
    arrays: Vec<Vec<f64>>,
    /// What it has added to the accounts.
    booked: Vec<Transfer>,
}

pub struct Multistep {
    sdirk: Sdirk,
    /// The time within which they may be taken. It ends with the run.
    span: Range<f64>,
    /// The latest first.
    history: Vec<Past>,
    last_length: f64,
    calm_steps: usize,
    wait: usize,
    stint: usize,
    /// 0 while SDIRK steps are taken.
    steps_left: usize,
    /// That of the last SDIRK step before them.
    entry_length: f64,
    was_rejected: bool,
    /// Of the step that is being tried, if it is a BDF step.
    booked: Option<Transfers>,
}

/// The weight of each of some values, which lie `ages` before now, in their polynomial's value now.
fn extrapolation(ages: &[f64]) -> Vec<f64> {
    let weight = |j: usize| {
        let others = (0..ages.len()).filter(|&m| m != j);
        others.map(|m| ages[m] / (ages[m] - ages[j])).product()
    };
    (0..ages.len()).map(weight).collect()
}

/// The shift, and the weights of those values in `known`.
fn differentiation(ages: &[f64]) -> (f64, Vec<f64>) {
    let shift: f64 = ages.iter().map(|age| 1.0 / age).sum();
    let weights = extrapolation(ages).into_iter().zip(ages);
    (
        shift,
        weights
            .map(|(weight, age)| weight / (age * shift))
            .collect(),
    )
}

impl Multistep {
    pub fn new(sdirk: Sdirk, span: Range<f64>) -> Multistep {
        Multistep {
            sdirk,
            span,
            history: vec![],
            last_length: 0.0,
            calm_steps: 0,
            wait: FIRST_WAIT,
            stint: FIRST_STINT,
            steps_left: 0,
            entry_length: 0.0,
            was_rejected: false,
            booked: None,
        }
    }

    fn start_again(&mut self) {
        self.calm_steps = 0;
        self.steps_left = 0;
        self.history.clear();
    }

    fn give_up_for_now(&mut self) {
        self.wait = self.wait.saturating_mul(2);
        self.start_again();
    }

    /// `values = Σ weight · past`, for the array at `index` of the history. The weights' sum is 1 only
    /// to rounding, so the latest has what the others leave.
    fn combine_past(&self, values: &mut [f64], index: usize, weights: &[f64]) {
        let past = |age: usize| &self.history[age].arrays[index][..];
        let mut terms: Vec<(f64, &[f64])> = (1..weights.len())
            .map(|age| (weights[age], past(age)))
            .collect();
        terms.push((1.0 - weights[1..].iter().sum::<f64>(), past(0)));
        vector::combine(values, 0.0, &terms);
    }

    fn take_bdf_step<S: System>(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<StepEstimate, StepError> {
        let mut ages = vec![step.length];
        for past in &self.history[..ORDER] {
            ages.push(ages[ages.len() - 1] + past.length);
        }
        let (shift, weights) = differentiation(&ages[..ORDER]);
        let predictor = extrapolation(&ages);
        system.begin_step(step.start, step.length);
        let (store, layout) = system.parts();
        let fields = layout.fields();
        for (field, &array) in layout.state.iter().enumerate() {
            self.combine_past(&mut store[array], field, &predictor);
        }
        for (quantity, &array) in layout.known.iter().enumerate() {
            self.combine_past(&mut store[array], fields + quantity, &weights);
        }
        store.copy(&layout.last_iterate, &layout.state);

        let Sdirk {
            control, scales, ..
        } = &self.sdirk;
        let of_sdirk: Vec<f64> = (0..fields)
            .map(|field| allowed_error(&Tableau::ALEXANDER, *control, scales, field))
            .collect();
        let of_bdf = |field: usize| {
            of_sdirk[field]
                .powf(SDIRK_POWER)
                .max(TIGHTEST / NEWTON_SHARE)
        };
        let for_newton: Vec<f64> = (0..fields)
            .map(|field| NEWTON_SHARE * of_bdf(field))
            .collect();
        let stage = ImplicitStage {
            time: step.last_instant,
            shift,
        };
        self.sdirk.review_jacobian();
        self.sdirk.solve_stage(system, stage, &for_newton)?;

        // `known` differs from the start by a share of each earlier step's gain.
        let mut booked = Transfers::new();
        add_transfers(&mut booked, 1.0 / shift, &system.transfers(1.0));
        let gross: Vec<f64> = booked
            .iter()
            .map(|transfer| transfer.gross * shift * step.length)
            .collect();
        for age in 1..ORDER {
            add_transfers(
                &mut booked,
                -weights[age..].iter().sum::<f64>(),
                &self.history[age - 1].booked,
            );
        }
        for (transfer, gross) in booked.iter_mut().zip(gross) {
            transfer.gross = gross;
        }
        callback.book(&booked, 1.0);
        self.booked = Some(booked);

        let share = 1.0 / (shift * ages[ORDER]);
        let (store, layout) = system.parts();
        for (field, &error) in layout.residual.iter().enumerate() {
            store.combine(
                error,
                &[
                    (share, layout.state[field]),
                    (-share, layout.last_iterate[field]),
                ],
            );
        }
        system.clear_unsolved();
        let scales = &mut self.sdirk.scales;
        scales.measure(system);
        let is_starting = self.stint - self.steps_left < STARTING_STEPS;
        let allowed = |_: &Scales, field: usize| {
            if is_starting {
                of_sdirk[field]
            } else {
                of_bdf(field)
            }
        };
        let mut estimate = scales.estimate(system, stage, (ORDER + 1) as f64, allowed);
        if estimate.error > 1.0 {
            // Only the last of the steps that the error comes from can be shortened.
            estimate.order = 2.0;
        }
        Ok(estimate)
    }

    fn remember(&mut self, system: &mut impl System, length: f64, booked: &[Transfer]) {
        let mut past = if self.history.len() > ORDER {
            self.history.remove(ORDER)
        } else {
            Past::default()
        };
        let (store, layout) = system.parts();
        past.arrays
            .resize(layout.fields() + layout.stored.len(), vec![]);
        for (values, &array) in past
            .arrays
            .iter_mut()
            .zip(layout.state.iter().chain(&layout.stored))
        {
            store[array].clone_into(values);
        }
        past.length = length;
        booked.clone_into(&mut past.booked);
        self.history.insert(0, past);
    }
}

impl<S: System> Stepper<S> for Multistep {
    fn choose(
        &mut self,
        _system: &mut S,
        time: f64,
        proposed: f64,
        is_integrated: bool,
    ) -> Result<f64, StepError> {
        let is_worth_it = time >= self.span.start
            && self.span.end - time > LEAST_STEPS_LEFT * proposed
            && !is_integrated;
        if self.steps_left == 0 && self.history.len() > ORDER && is_worth_it {
            self.steps_left = self.stint;
            self.entry_length = self.last_length;
        }
        if self.steps_left == 0 {
            return Ok(proposed);
        }
        if MOST_SHORTENING * proposed < self.entry_length {
            self.give_up_for_now();
            return Ok(proposed);
        }
        let may_grow = self.stint - self.steps_left > STARTING_STEPS
            && self.history[..EQUAL_STEPS]
                .iter()
                .all(|past| past.length == self.last_length);
        Ok(proposed.min(if may_grow { MOST_GROWTH } else { 1.0 } * self.last_length))
    }

    fn attempt(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<StepEstimate, StepError> {
        self.booked = None;
        if step.follows_break()
            || step.is_read()
            || (!self.history.is_empty() && callback.has_features(system))
        {
            self.start_again();
        }
        if self.steps_left == 0 {
            return self.sdirk.attempt(system, step, callback);
        }
        self.take_bdf_step(system, step, callback)
    }

    fn accept(&mut self, system: &mut S, time: f64, step: f64) -> Result<(), StepError> {
        let is_calm = CALM_RATIOS.contains(&(step / self.last_length));
        self.last_length = step;
        self.was_rejected = false;
        let Some(booked) = self.booked.take() else {
            if !is_calm {
                self.start_again();
            }
            self.calm_steps += 1;
            if self.calm_steps + ORDER >= self.wait
                && self.span.end - time > LEAST_STEPS_LEFT * step
            {
                self.remember(system, step, &self.sdirk.booked.clone());
            } else {
                self.history.clear();
            }
            return self.sdirk.accept(system, time, step);
        };
        self.remember(system, step, &booked);
        let (store, layout) = system.parts();
        layout.write_mean_rate(store, &layout.rate, step);
        system.effort().count_step(Integrator::Bdf, 1);
        self.steps_left -= 1;
        if self.steps_left == 0 {
            self.stint = self.stint.saturating_mul(2);
            self.start_again();
        }
        self.sdirk.scales.accept_step(system, time)
    }

    fn reject(&mut self, system: &mut S) -> bool {
        if self.steps_left == 0 {
            self.start_again();
        } else if self.was_rejected {
            self.give_up_for_now();
        }
        self.was_rejected = true;
        self.sdirk.reject(system)
    }

    fn change(&mut self, system: &mut S) -> WorstField {
        self.sdirk.change(system)
    }

    fn restart(&mut self) {
        self.start_again();
        self.sdirk.forget_past();
    }

    fn can_pause(&self) -> bool {
        self.sdirk.is_jacobian_due()
    }

    fn record(&mut self, record: &mut dyn Record) {
        self.sdirk.record_history(record);
        if record.lacks("bdf.lengths") {
            return;
        }
        record.group(
            "bdf.lengths",
            [&mut self.last_length, &mut self.entry_length],
        );
        record.count("bdf.calm_steps", &mut self.calm_steps);
        record.count("bdf.wait", &mut self.wait);
        record.count("bdf.stint", &mut self.stint);
        record.count("bdf.steps_left", &mut self.steps_left);
        record.each("bdf.past", &mut self.history, |record, name, past| {
            record.number(name, &mut past.length);
            record.each(
                &format!("{name}.array"),
                &mut past.arrays,
                |record, name, values| record.list(name, values),
            );
            record.each(
                &format!("{name}.booked"),
                &mut past.booked,
                |record, name, transfer| {
                    record.group(
                        name,
                        [
                            &mut transfer.inflow,
                            &mut transfer.source,
                            &mut transfer.gross,
                        ],
                    )
                },
            );
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formulas_are_exact_for_a_quintic_on_uneven_steps() {
        let ages = [0.3, 0.5, 1.0, 1.2, 1.7, 2.0];
        let y = |t: f64| (t + 0.8).powi(5) - t;
        let sum = |weights: &[f64]| {
            weights
                .iter()
                .zip(ages)
                .map(|(weight, age)| weight * y(-age))
                .sum::<f64>()
        };
        let (shift, weights) = differentiation(&ages[..ORDER]);
        assert!((sum(&extrapolation(&ages)) - y(0.0)).abs() < 1e-12);
        assert!((shift * (y(0.0) - sum(&weights)) - (5.0 * 0.8_f64.powi(4) - 1.0)).abs() < 1e-12);
    }
}
