//! The steps of the predictor-corrector scheme: half a step by one linear solve, and then a whole
//! one with the fluxes at its middle. See `corrector_scheme` for those.

use super::corrector_scheme::CorrectorScheme;
use super::state::{BoundaryEnd, LineState};
use super::system::LineSystem;
use crate::expr::Array;
use crate::numerics::Integrator;
use crate::numerics::ode::{
    Cause, ImplicitStage, Record, Scales, State, StepCallback, StepControl, StepError,
    StepEstimate, Stepper, System, TimeStep, WorstField,
};
use crate::numerics::vector;

/// The share of the stability limit that chosen steps take.
const SAFETY: f64 = 0.8;

/// With this share, the stiffest modes halve at each step.
const DAMPING: f64 = 0.5;

/// The share of a field's size by which the predictor's linearised diffusion may miss: with chosen
/// steps, and with given ones. Those may miss by more a few times in a row, as after a jump.
const MOST_MISS: f64 = 0.01;
const MOST_FIXED_STEP_MISS: f64 = 0.25;
const FORGIVEN_MISSES: f64 = 8.0;

pub struct PredictorCorrector<'a> {
    scheme: &'a CorrectorScheme,
    scales: Scales,
    control: StepControl,
    last_step: f64,
    /// The inverse of the longest stable step, at the last attempt.
    stability_rate: f64,
    /// The attempts in a row in which the predictor has missed.
    misses: f64,
}

/// Lets the limiter see the next segment's flux beyond an end, and where a value is given, its own.
fn continue_past_ends(state: &mut LineState, array: Array) {
    let flux = &mut state.store[array];
    for (i, end) in state.mesh.ends.iter().enumerate() {
        flux[end.outer_face()] = state.mesh.continuation(i).map_or(0.0, |next| {
            -end.normal() * next.normal() * flux[next.inner_face()]
        });
    }
    for BoundaryEnd {
        end, conditions, ..
    } in state.boundary
    {
        if conditions.is_given.contains(&true) {
            flux[end.outer_face()] = flux[end.inner_face()];
        }
    }
}

impl<'a> PredictorCorrector<'a> {
    pub fn new(
        scheme: &'a CorrectorScheme,
        scales: Scales,
        control: StepControl,
    ) -> PredictorCorrector<'a> {
        PredictorCorrector {
            scheme,
            scales,
            control,
            last_step: 0.0,
            stability_rate: 0.0,
            misses: 0.0,
        }
    }

    fn check_stability(
        &mut self,
        state: &mut LineState,
        middle: ImplicitStage,
        step: &TimeStep,
    ) -> Result<(), StepError> {
        state.run_on_faces(&self.scheme.stability, state.settings(middle));
        let rates = &state.store[self.scheme.stability.targets()[0]];
        self.stability_rate = vector::largest(rates);
        if step.length * self.stability_rate > 1.0 + 1e-9 {
            let unstable = Cause::Unstable {
                stable_step: 1.0 / self.stability_rate,
            };
            return Err(
                StepError::new(unstable, step.start).at(0, vector::position_of_largest(rates))
            );
        }
        Ok(())
    }

    /// Takes the state half a step on. `g` is a share of how far that differs from the last step's
    /// pace.
    fn predict(
        &self,
        system: &mut LineSystem,
        middle: ImplicitStage,
        step: f64,
    ) -> Result<(), StepError> {
        system.linearise(middle, 0.0)?;
        system.solve(middle.time, 0.0)?;
        system.apply_correction();
        let (store, layout) = system.parts();
        for (field, &g) in self.scheme.damped.iter().enumerate() {
            store.combine(
                g,
                &[
                    (-DAMPING, layout.residual[field]),
                    (-DAMPING * 0.5 * step, layout.rate[field]),
                ],
            );
        }
        Ok(())
    }

    /// Sets `known = 2 q* − qⁿ − C (2 W⁻¹ r + (1 − w) g)`. Here `r` is the half step's residual
    /// with the corrector's fluxes, `W` the predictor's matrix, `C` its storage part, and
    /// `w = W⁻¹ C`.
    ///
    /// Where nothing is stiff, `w` is 1 and this is the explicit corrector. Elsewhere it keeps the
    /// corrector from amplifying what the predictor left over, and `g` damps the modes that would
    /// flip their sign at each step.
    fn correct(
        &self,
        system: &mut LineSystem<'a>,
        middle: ImplicitStage,
        callback: &mut dyn StepCallback<LineSystem<'a>>,
    ) -> Result<(), StepError> {
        let scheme = self.scheme;
        let state = &mut system.state;
        let layout = &state.line.layout;
        let settings = state.settings(middle);
        state.run_on_points(&scheme.increments, settings);
        for &array in &scheme.viscous {
            continue_past_ends(state, array);
        }
        state.residual_with(&scheme.faces, settings)?;

        state.run_on_points(&scheme.inertia, settings);
        for (field, &inertia) in scheme.inertia.targets().iter().enumerate() {
            for BoundaryEnd { end, .. } in state.given_ends(field) {
                state.store[inertia][end.point] = state.store[scheme.damped[field]][end.point];
            }
            state.store.combine(
                layout.residual[field],
                &[(2.0, layout.residual[field]), (-1.0, inertia)],
            );
        }
        system.solve(middle.time, 0.0)?;
        callback.book(&system.transfers(0.5), system.state.step_length);
        let store = &mut system.state.store;
        for (&stored, &at_start) in layout.stored.iter().zip(&layout.stored_at_start) {
            store.combine(stored, &[(2.0, stored), (-1.0, at_start)]);
        }
        system.correct_stored();
        // The given values will replace what the half cells at the ends have gained so far.
        callback.book(&system.gain_of_given_cells(), -1.0);

        system.state.store.swap(&layout.residual, &scheme.damped);
        system.correct_stored();
        for (&correction, &other) in layout.residual.iter().zip(&scheme.damped) {
            system.state.store.add_scaled(correction, 1.0, other);
        }
        system.state.store.copy(&layout.known, &layout.stored);
        Ok(())
    }

    /// Where a conductivity rises within the step, the predictor's matrix lacks its stiffness, and
    /// the overshoot would feed on itself. The corrections, `2 W⁻¹ r`, show it.
    fn check_linearisation(&mut self, state: &LineState, time: f64) -> Result<(), StepError> {
        let layout = &state.line.layout;
        let (most, forgiven) = if self.control.is_fixed {
            (MOST_FIXED_STEP_MISS, FORGIVEN_MISSES)
        } else {
            (MOST_MISS, 0.0)
        };
        let has_missed = |&&field: &&usize| {
            0.5 * vector::largest(&state.store[layout.residual[field]])
                > most * self.scales.sizes[field]
        };
        let Some(&field) = self.scheme.nonlinear.iter().find(has_missed) else {
            self.misses = 0.0;
            return Ok(());
        };
        self.misses += 1.0;
        if self.misses > forgiven {
            return Err(StepError {
                cause: Cause::NoConvergence,
                site: Some(layout.worst_site(&state.store, field)),
                time,
            });
        }
        Ok(())
    }

    /// By the second difference in time. One like that in space makes the two errors alike.
    fn estimate(&mut self, system: &mut LineSystem, step: &TimeStep) -> StepEstimate {
        let state = &mut system.state;
        let layout = &state.line.layout;
        let h = step.length;
        layout.write_mean_rate(&mut state.store, &self.scheme.new_rates, h);
        if self.control.is_fixed {
            return StepEstimate::UNMEASURED;
        }
        let weight = 2.0 * h * h / (h + self.last_step);
        for (field, &difference) in layout.residual.iter().enumerate() {
            state.store.combine(
                difference,
                &[
                    (weight, self.scheme.new_rates[field]),
                    (-weight, layout.rate[field]),
                ],
            );
            state.mesh.clear_ghosts(&mut state.store[difference]);
            // A given value has no error, however it changes.
            for BoundaryEnd { end, .. } in state.given_ends(field) {
                state.store[difference][end.point] = 0.0;
            }
        }
        let tolerance = self.control.tolerance;
        let allowed = |scales: &Scales, field| {
            tolerance.map_or(2.0 * scales.roughness(field), |tolerance| {
                (12.0 * tolerance).powf(2.0 / 3.0)
            })
        };
        let estimate = self.scales.estimate(
            system,
            ImplicitStage {
                time: step.last_instant,
                shift: 2.0 / h,
            },
            2.0,
            allowed,
        );
        if self.last_step == 0.0 {
            StepEstimate::UNMEASURED
        } else {
            estimate
        }
    }
}

impl<'a> Stepper<LineSystem<'a>> for PredictorCorrector<'a> {
    fn choose(
        &mut self,
        system: &mut LineSystem<'a>,
        _time: f64,
        proposed: f64,
        _is_integrated: bool,
    ) -> Result<f64, StepError> {
        Ok(proposed
            .min(SAFETY / self.stability_rate)
            .min(system.longest_step()))
    }

    fn attempt(
        &mut self,
        system: &mut LineSystem<'a>,
        step: &TimeStep,
        callback: &mut dyn StepCallback<LineSystem<'a>>,
    ) -> Result<StepEstimate, StepError> {
        let layout = &system.state.line.layout;
        let middle = ImplicitStage {
            time: step.start + 0.5 * step.length,
            shift: 2.0 / step.length,
        };
        system.begin_step(step.start, step.length);
        system
            .state
            .store
            .copy(&layout.known, &layout.stored_at_start);
        system.residual(middle)?;
        self.check_stability(&mut system.state, middle, step)?;
        self.predict(system, middle, step.length)?;
        self.correct(system, middle, callback)?;
        system.state.recover_state(step.last_instant)?;
        callback.book(&system.gain_of_given_cells(), 1.0);
        self.scales.measure(system);
        self.check_linearisation(&system.state, step.start)?;
        let estimate = self.estimate(system, step);
        if step.is_read() {
            // Readings need the fluxes at the end.
            system
                .state
                .store
                .copy(&layout.known, &layout.stored_at_start);
            system.residual(ImplicitStage {
                time: step.last_instant,
                shift: 1.0 / step.length,
            })?;
        }
        Ok(estimate)
    }

    fn accept(
        &mut self,
        system: &mut LineSystem<'a>,
        time: f64,
        step: f64,
    ) -> Result<(), StepError> {
        let (store, layout) = system.parts();
        store.effort.count_step(Integrator::PredictorCorrector, 2);
        store.swap(&layout.rate, &self.scheme.new_rates);
        self.last_step = step;
        self.scales.accept_step(system, time)
    }

    fn reject(&mut self, system: &mut LineSystem<'a>) -> bool {
        system.restore_state();
        true
    }

    fn change(&mut self, system: &mut LineSystem<'a>) -> WorstField {
        self.scales.change(system)
    }

    fn record(&mut self, record: &mut dyn Record) {
        record.group(
            "predictor_corrector",
            [
                &mut self.last_step,
                &mut self.stability_rate,
                &mut self.misses,
            ],
        );
        self.scales.record(record);
    }

    fn has_lagging_rate(&self) -> bool {
        true
    }
}
