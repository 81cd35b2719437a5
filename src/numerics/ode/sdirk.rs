//! SDIRK steps. Stage `i` solves `m (qᵢ − knownᵢ) / (γ h) + R(uᵢ) = 0`, where
//! `knownᵢ = q(start) + Σⱼ aᵢⱼ (qⱼ − knownⱼ) / γ`. Working on `q`, not `u`, conserves it.

use smallvec::SmallVec;

use super::damped_newton::damped_newton;
use super::error::StepError;
use super::newton::{Newton, Persistence};
use super::record::Record;
use super::scales::Scales;
use super::stepper::{StepCallback, StepEstimate, Stepper, TimeStep, WorstField};
use super::system::{ImplicitStage, System};
use super::tableau::{Tableau, TableauRow};
use super::transfer::{Transfers, add_transfers};
use crate::expr::Array;

/// The shares of a step's tolerance that Newton's iteration may leave. A given step has no error
/// estimate to catch what is left.
pub const NEWTON_SHARE: f64 = 0.03;
const FIXED_STEP_NEWTON_SHARE: f64 = 1e-3;
const SETTLING_NEWTON_SHARE: f64 = 1e-5;

/// Rounding allows no tighter relative tolerance.
pub const TIGHTEST: f64 = 1e-13;

/// The relative accuracy of the fields that have no `dt`, at the start.
const INITIAL_ACCURACY: f64 = 1e-10;

/// An error estimate needs only one digit.
const ESTIMATE_REDUCTION: f64 = 0.2;

/// How the length of steps is set.
#[derive(Clone, Copy, Debug)]
pub struct StepControl {
    /// The relative error of a step. `None` matches it to the error in space.
    pub tolerance: Option<f64>,
    /// Steps are given, so one that fails cannot be tried again shorter.
    pub is_fixed: bool,
    /// They lead a flow to its steady state, which what their iterations leave must not hide.
    pub is_settling_flow: bool,
}

impl StepControl {
    pub fn adaptive(tolerance: Option<f64>) -> StepControl {
        StepControl {
            tolerance,
            is_fixed: false,
            is_settling_flow: false,
        }
    }
}

pub struct Sdirk {
    tableau: &'static Tableau,
    newton: Newton,
    pub scales: Scales,
    pub control: StepControl,
    /// Whether the layout's `rate` is that of an implicit step.
    has_rate: bool,
    /// What the step that was last tried has added to the accounts.
    pub booked: Transfers,
}

/// Solves the fields that have no `dt`, and finds the rates at `time`, by one backward Euler
/// step of the very short length `instant`.
pub fn make_consistent(
    system: &mut impl System,
    scales: &mut Scales,
    time: f64,
    instant: f64,
) -> Result<(), StepError> {
    let stage = ImplicitStage {
        time,
        shift: 1.0 / instant,
    };
    let (store, layout) = system.parts();
    store.copy(&layout.known, &layout.stored_at_start);
    let allowed = vec![INITIAL_ACCURACY; layout.fields()];
    system.begin_step(time, instant);
    damped_newton(system, stage, scales, &allowed)?;
    system.residual(stage)?;
    let (store, layout) = system.parts();
    layout.write_mean_rate(store, &layout.rate, instant);
    for (field, &has_storage) in layout.has_storage.iter().enumerate() {
        if has_storage {
            store.copy(&[layout.state[field]], &[layout.start[field]]);
        } else {
            store.copy(&[layout.start[field]], &[layout.state[field]]);
            store[layout.rate[field]].fill(0.0);
        }
    }
    store.copy(&layout.stored, &layout.stored_at_start);
    scales.measure(system);
    scales.commit();
    Ok(())
}

/// The relative error that one step may make in a field.
pub fn allowed_error(
    tableau: &Tableau,
    control: StepControl,
    scales: &Scales,
    field: usize,
) -> f64 {
    if let Some(tolerance) = control.tolerance {
        return tolerance;
    }
    let in_space = scales.error_in_space(field);
    if tableau.embedded_error.is_some() {
        (1.5 * in_space).min(scales.on_this_grid(1e-3)).max(1e-10)
    } else {
        // The errors of first-order steps add up to about the root of each.
        (in_space * in_space).max(scales.on_this_grid(1e-8))
    }
}

type Terms = SmallVec<[(f64, Array); 4]>;

impl Sdirk {
    pub fn new(tableau: &'static Tableau, scales: Scales, control: StepControl) -> Sdirk {
        Sdirk {
            tableau,
            newton: Newton::default(),
            scales,
            control,
            has_rate: false,
            booked: Transfers::new(),
        }
    }

    pub fn forget_jacobian(&mut self) {
        self.newton.forget_jacobian();
    }

    /// At the start of a step.
    pub fn review_jacobian(&mut self) {
        if !self.newton.is_jacobian_good() {
            self.newton.forget_jacobian();
        }
    }

    /// After a jump in the state.
    pub fn forget_past(&mut self) {
        self.has_rate = false;
        self.forget_jacobian();
    }

    pub fn is_jacobian_due(&self) -> bool {
        self.newton.is_jacobian_due()
    }

    pub fn record_history(&mut self, record: &mut dyn Record) {
        record.flag("implicit.has_rate", &mut self.has_rate);
        self.newton.record(record);
        self.scales.record(record);
    }

    /// Writes the stage's `known`, and a guess at its state.
    fn predict(&self, system: &mut impl System, index: usize, step: f64) {
        let gamma = self.tableau.gamma;
        let TableauRow { a, predictor, .. } = self.tableau.rows[index];
        let (store, layout) = system.parts();
        for (quantity, &known) in layout.known.iter().enumerate() {
            let mut terms: Terms = (0..index)
                .map(|j| (a[j] / gamma, layout.stage_increments[j][quantity]))
                .collect();
            terms.push((1.0, layout.stored_at_start[quantity]));
            store.combine(known, &terms);
        }
        for (field, &state) in layout.state.iter().enumerate() {
            let mut terms: Terms = (0..index)
                .map(|j| {
                    (
                        step * (a[j] + gamma * predictor[j + 1]),
                        layout.stage_rates[j][field],
                    )
                })
                .collect();
            terms.push((1.0, layout.start[field]));
            if self.has_rate {
                terms.push((step * gamma * predictor[0], layout.rate[field]));
            }
            store.combine(state, &terms);
        }
    }

    pub fn solve_stage(
        &mut self,
        system: &mut impl System,
        stage: ImplicitStage,
        allowed: &[f64],
    ) -> Result<(), StepError> {
        let persistence = if self.control.is_fixed {
            Persistence::Persist
        } else {
            Persistence::GiveUpEarly
        };
        if self
            .newton
            .solve(system, stage, &mut self.scales, allowed, persistence)
            .is_ok()
        {
            return Ok(());
        }
        // The guess may have left the range in which the equations make sense.
        let (store, layout) = system.parts();
        store.copy(&layout.state, &layout.start);
        self.newton.forget_jacobian();
        self.scales.learn_noise(system, stage);
        if self.control.is_fixed {
            damped_newton(system, stage, &mut self.scales, allowed)?;
            return Ok(());
        }
        let retried = self
            .newton
            .solve(system, stage, &mut self.scales, allowed, persistence);
        let layout = system.layout();
        if retried.is_ok() || (layout.is_storage_linear && layout.secant_fields.is_empty()) {
            return retried;
        }
        // A kink in what is stored, or an infinite slope, is as much in the way of a shorter step.
        let (store, layout) = system.parts();
        store.copy(&layout.state, &layout.start);
        self.newton.forget_jacobian();
        damped_newton(system, stage, &mut self.scales, allowed).map(drop)
    }

    /// Keeps the stage's rate and increment, for the stages after it.
    fn remember_stage(&self, system: &mut impl System, index: usize, shift: f64) {
        let a = self.tableau.rows[index].a;
        let (store, layout) = system.parts();
        for (field, &rate) in layout.stage_rates[index].iter().enumerate() {
            let mut terms =
                Terms::from_slice(&[(shift, layout.state[field]), (-shift, layout.start[field])]);
            terms.extend(
                (0..index).map(|j| (-a[j] / self.tableau.gamma, layout.stage_rates[j][field])),
            );
            store.combine(rate, &terms);
        }
        if index < self.tableau.last_stage() {
            for (quantity, &increment) in layout.stage_increments[index].iter().enumerate() {
                store.combine(
                    increment,
                    &[
                        (1.0, layout.stored[quantity]),
                        (-1.0, layout.known[quantity]),
                    ],
                );
            }
        }
    }

    /// Solves the last stage to rounding, so that what is read stores exactly what was conserved.
    /// Where rounding keeps it from getting there, the step's own tolerance must still be met.
    fn polish(
        &mut self,
        system: &mut impl System,
        stage: ImplicitStage,
        allowed: &[f64],
    ) -> Result<(), StepError> {
        let tightest = vec![TIGHTEST; allowed.len()];
        self.newton.forget_jacobian();
        self.newton
            .solve(
                system,
                stage,
                &mut self.scales,
                &tightest,
                Persistence::GiveUpEarly,
            )
            .or_else(|_| self.solve_stage(system, stage, allowed))
    }

    /// Shows a solved stage to `callback`, with its own fluxes and rates.
    fn show_stage<S: System>(
        &self,
        system: &mut S,
        index: usize,
        stage: ImplicitStage,
        step: f64,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<(), StepError> {
        let (store, layout) = system.parts();
        let conserved = store.save(&layout.stored);
        let evaluated = system.residual(stage);
        let (store, layout) = system.parts();
        store.put_all(&layout.stored, conserved);
        evaluated?;
        swap_rate_with_stage(system, index);
        callback.stage(system, stage.time, step * self.tableau.b(index));
        swap_rate_with_stage(system, index);
        Ok(())
    }

    /// Leaves the step's error in the residual arrays.
    fn write_error(
        &self,
        system: &mut impl System,
        last: ImplicitStage,
        step: f64,
    ) -> Result<(), StepError> {
        let (store, layout) = system.parts();
        let Some(weights) = self.tableau.embedded_error else {
            // h² u″ / 2
            for (field, &error) in layout.residual.iter().enumerate() {
                store.combine(
                    error,
                    &[
                        (0.5 * step, layout.stage_rates[0][field]),
                        (-0.5 * step, layout.rate[field]),
                    ],
                );
            }
            return Ok(());
        };
        // The residual is linear in `known`. Moving that by the raw estimate and solving once damps
        // the estimate's stiff part (Hairer and Wanner, 1996, IV.8).
        let [e1, e2, e3] = weights.map(|weight| weight / self.tableau.gamma);
        let [first, second] = &layout.stage_increments;
        for (i, &known) in layout.known.iter().enumerate() {
            store.combine(
                known,
                &[
                    (1.0 + e3, known),
                    (-e3, layout.stored[i]),
                    (-e1, first[i]),
                    (-e2, second[i]),
                ],
            );
        }
        // The residual overwrites what was conserved, which waits in arrays that are done with.
        store.copy(first, &layout.stored);
        system.residual(last)?;
        system.solve(last.time, ESTIMATE_REDUCTION)?;
        let (store, layout) = system.parts();
        store.copy(&layout.stored, &layout.stage_increments[0]);
        Ok(())
    }

    /// A source that switches before the first stage, or a peak that is left by then, looks the
    /// same to all of them. So the error is at least `c₁ h / 2` times the difference between the
    /// rate at the start and that which the stages extrapolate to.
    fn add_switching_error(&self, system: &mut impl System, step: f64) {
        let [first, second, ..] = self.tableau.rows else {
            return;
        };
        let reach = first.c / (second.c - first.c);
        let (store, layout) = system.parts();
        for field in (0..layout.fields()).filter(|&field| layout.has_storage[field]) {
            let mut errors = store.take(layout.residual[field]);
            let at_start = &store[layout.rate[field]];
            let [at_first, at_second] =
                [0, 1].map(|stage| &store[layout.stage_rates[stage][field]]);
            for (point, error) in errors.iter_mut().enumerate() {
                let extrapolated = at_first[point] - reach * (at_second[point] - at_first[point]);
                let missed = 0.5 * first.c * step * (at_start[point] - extrapolated);
                *error = error.abs().max(missed.abs());
            }
            store.put(layout.residual[field], errors);
        }
        system.clear_unsolved();
    }
}

fn swap_rate_with_stage(system: &mut impl System, stage: usize) {
    let (store, layout) = system.parts();
    store.swap(&layout.rate, &layout.stage_rates[stage]);
}

impl<S: System> Stepper<S> for Sdirk {
    fn choose(
        &mut self,
        system: &mut S,
        _time: f64,
        proposed: f64,
        _is_integrated: bool,
    ) -> Result<f64, StepError> {
        Ok(proposed.min(system.longest_step()))
    }

    fn attempt(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<StepEstimate, StepError> {
        let Sdirk {
            tableau, control, ..
        } = *self;
        system.begin_step(step.start, step.length);
        self.review_jacobian();
        self.booked.clear();
        self.scales.narrow(system, callback);
        let share = if control.is_fixed {
            FIXED_STEP_NEWTON_SHARE
        } else if control.is_settling_flow {
            SETTLING_NEWTON_SHARE
        } else {
            NEWTON_SHARE
        };
        let layout = system.layout();
        let for_newton = |field: usize| {
            let allowed = share * allowed_error(tableau, control, &self.scales, field);
            // A discharge misses by the root of the error in its head.
            let is_head = layout.secant_fields.contains(&field) && !layout.has_storage[field];
            let of_head = (allowed * allowed).max(INITIAL_ACCURACY);
            let wanted = if is_head {
                allowed.min(of_head)
            } else {
                allowed
            };
            wanted.max(TIGHTEST)
        };
        let allowed: Vec<f64> = (0..self.scales.sizes.len()).map(for_newton).collect();
        let shift = 1.0 / (tableau.gamma * step.length);
        for (index, row) in tableau.rows.iter().enumerate() {
            let is_last = index == tableau.last_stage();
            let time = if is_last {
                step.last_instant
            } else {
                step.start + row.c * step.length
            };
            let stage = ImplicitStage { time, shift };
            self.predict(system, index, step.length);
            self.solve_stage(system, stage, &allowed)?;
            self.remember_stage(system, index, shift);
            let is_output = is_last && step.ends_at_stop;
            let layout = system.layout();
            if is_output && (layout.is_grid_moving || !layout.is_storage_linear) {
                self.polish(system, stage, &allowed)?;
            }
            add_transfers(
                &mut self.booked,
                step.length * tableau.b(index),
                &system.transfers(1.0),
            );
            if is_output || step.is_integrated {
                self.show_stage(system, index, stage, step.length, callback)?;
            }
        }
        callback.book(&self.booked, 1.0);
        self.scales.measure(system);
        if control.is_fixed {
            return Ok(StepEstimate::UNMEASURED);
        }
        self.scales.narrow(system, callback);
        let last = ImplicitStage {
            time: step.last_instant,
            shift,
        };
        self.write_error(system, last, step.length)?;
        if self.has_rate
            && !step.follows_break()
            && (system.layout().has_switches || callback.has_features(system))
        {
            self.add_switching_error(system, step.length);
        }
        let allowed = |scales: &Scales, field| allowed_error(tableau, control, scales, field);
        let estimate = self
            .scales
            .estimate(system, last, tableau.error_order, allowed);
        if self.scales.is_switching_on(estimate, step) {
            return Ok(StepEstimate::UNMEASURED);
        }
        Ok(estimate)
    }

    fn accept(&mut self, system: &mut S, time: f64, _step: f64) -> Result<(), StepError> {
        swap_rate_with_stage(system, self.tableau.last_stage());
        self.has_rate = true;
        system
            .effort()
            .count_step(self.tableau.name, self.tableau.rows.len());
        self.scales.accept_step(system, time)
    }

    fn reject(&mut self, system: &mut S) -> bool {
        system.restore_state();
        true
    }

    fn change(&mut self, system: &mut S) -> WorstField {
        self.scales.change(system)
    }

    fn restart(&mut self) {
        self.forget_past();
    }

    fn can_pause(&self) -> bool {
        self.is_jacobian_due()
    }

    fn record(&mut self, record: &mut dyn Record) {
        self.record_history(record);
    }
}
