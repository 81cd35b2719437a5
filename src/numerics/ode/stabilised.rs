//! Steps for diffusion with sources: explicit Chebyshev steps while their stages cost less than an
//! implicit step would, and SDIRK steps beyond that. A linear problem takes exact steps instead of
//! either, unless it is far stiffer than it is long.

use super::chebyshev::{ChebyshevStage, chebyshev_stages, reach_of, stage_count};
use super::error::StepError;
use super::propagator::{exact_stage_count, exact_stages};
use super::record::Record;
use super::scales::Scales;
use super::sdirk::{Sdirk, StepControl, allowed_error};
use super::stepper::{StepCallback, StepEstimate, Stepper, TimeStep, WorstField};
use super::system::{ImplicitStage, System};
use super::tableau::Tableau;
use super::transfer::{Transfers, add_transfers};
use crate::numerics::{Integrator, vector};

/// Rounding grows as the square of the number of stages.
const MOST_STAGES: usize = 300;

/// An exact step has at most so many stages, since a run cannot pause within it.
const MOST_EXACT_STAGES: f64 = 2000.0;

/// About the implicit steps that a whole run takes.
const IMPLICIT_STEPS: f64 = 60.0;

/// The spectral radius is taken with these margins, and anew after so many steps.
const MARGIN: f64 = 1.1;
const LINEAR_MARGIN: f64 = 1.02;
const REVIEW: usize = 25;

/// A field is nudged by this share of its size to see how fast it answers.
const NUDGE: f64 = 1e-7;

/// What a step costs besides its stages, in stages.
const OVERHEAD: f64 = 3.0;

/// Implicit steps after explicit ones have failed; twice as many each time.
const FIRST_WAIT: usize = 4;

/// Explicit steps that are turned down in a row before they count as failed.
const MOST_REJECTIONS: usize = 4;

/// Where sources can keep them alive, the errors of second-order steps add up to about the power
/// 2/3 of each. So a step may miss by this multiple of the error in space to the power 3/2.
const SHARE_OF_SPACE: f64 = 5.0;

/// A system that can be written as `du/dt = F(u)`.
pub trait Parabolic: System {
    /// About how many stages an implicit step costs.
    fn implicit_cost(&self) -> f64;

    /// Writes `F` at the state to the residual arrays.
    fn write_rates(&mut self, time: f64) -> Transfers;

    /// Writes `F` at the end of a step to the layout's `last_iterate`, and the step's error,
    /// `(12 (Y₀ − Y) + 6 h (F(Y₀) + F(Y))) / 15`, to the residual arrays.
    fn close_step(&mut self, time: f64, step: f64) -> Transfers;

    /// The state is `Yⱼ₋₁`, and the layout's `rate` is `F(Y₀)`. `Yⱼ₋₂` is its `start` in the second
    /// stage, and later its `last_iterate`. They all move on by one stage.
    fn chebyshev_stage(&mut self, stage: ChebyshevStage, time: f64, step: f64) -> Transfers;

    /// A bound on the eigenvalues of `F` at the state, which has the layout's `rate`. `None` unless
    /// they lie near the real axis. It may be found by moving each field by its nudge.
    fn spectral_radius(&mut self, time: f64, nudges: &[f64]) -> Option<f64>;
}

/// The relative error that one explicit step may make in a field.
fn allowed_in_stages(control: StepControl, scales: &Scales, field: usize) -> f64 {
    let in_space = scales.error_in_space(field).min(scales.on_this_grid(1e-3));
    control
        .tolerance
        .unwrap_or((SHARE_OF_SPACE * in_space.powf(1.5)).max(1e-11))
}

pub struct Stabilised {
    sdirk: Sdirk,
    is_explicit: bool,
    /// The end of the run, for as long as exact steps are taken.
    exact_until: Option<f64>,
    /// 0 while explicit steps will not do.
    radius: f64,
    steps_until_review: usize,
    wait: usize,
    rejections: usize,
    /// Explicit steps do not keep the layout's stored quantities up to date, nor its `start`.
    is_stored_behind: bool,
    /// The time at which the layout's `rate` is exactly `F`, and the transfers there. A run that is
    /// resumed finds the same again.
    rate_at: Option<(f64, Transfers)>,
    at_end: Option<(f64, Transfers)>,
}

impl Stabilised {
    /// `linear_until` is the end of the run, if `F` is affine, with real eigenvalues, and does not
    /// depend on the time.
    pub fn new(sdirk: Sdirk, linear_until: Option<f64>) -> Stabilised {
        Stabilised {
            sdirk,
            exact_until: linear_until,
            is_explicit: false,
            radius: 0.0,
            steps_until_review: 0,
            wait: FIRST_WAIT,
            rejections: 0,
            is_stored_behind: false,
            rate_at: None,
            at_end: None,
        }
    }

    fn find_rate(&mut self, system: &mut impl Parabolic, time: f64) -> Transfers {
        if let Some((known, transfers)) = &self.rate_at
            && *known == time
        {
            return transfers.clone();
        }
        let transfers = system.write_rates(time);
        let (store, layout) = system.parts();
        for field in (0..layout.fields()).filter(|&field| layout.has_storage[field]) {
            store.swap(&[layout.rate[field]], &[layout.residual[field]]);
        }
        self.rate_at = Some((time, transfers.clone()));
        transfers
    }

    /// A linear problem may be nudged by any amount, and so by one that its sources cannot drown.
    fn nudges(&self, system: &mut impl Parabolic, time: f64) -> Vec<f64> {
        let (store, layout) = system.parts();
        let nudge = |(field, size): (usize, &f64)| {
            let size = size.max(vector::largest(&store[layout.state[field]]));
            match self.exact_until {
                Some(end) if end.is_finite() => {
                    size.max((end - time) * vector::largest(&store[layout.rate[field]]))
                }
                _ => NUDGE * size,
            }
        };
        self.sdirk
            .scales
            .sizes
            .iter()
            .enumerate()
            .map(nudge)
            .collect()
    }

    fn review(&mut self, system: &mut impl Parabolic, time: f64) {
        let (store, layout) = system.parts();
        let implicit_rates = (!self.is_explicit).then(|| store.save(&layout.rate));
        self.find_rate(system, time);
        let nudges = self.nudges(system, time);
        let radius = system.spectral_radius(time, &nudges);
        let margin = if self.exact_until.is_some() {
            LINEAR_MARGIN
        } else {
            MARGIN
        };
        self.radius = radius.map_or(0.0, |radius| (margin * radius).max(f64::MIN_POSITIVE));
        self.steps_until_review = REVIEW;
        if let Some(rates) = implicit_rates {
            // They predict an implicit step better than `F` does, with its stiff part.
            let (store, layout) = system.parts();
            store.put_all(&layout.rate, rates);
            self.rate_at = None;
        }
    }

    fn give_up_for_now(&mut self) {
        self.radius = 0.0;
        self.steps_until_review = self.wait;
        self.wait = self.wait.saturating_mul(2);
        self.rejections = 0;
    }

    /// The longest exact step, if such steps cost less than implicit ones would.
    fn exact_step(&self, time: f64, implicit_cost: f64) -> Option<f64> {
        let left = self.exact_until? - time;
        let in_one_step = exact_stage_count(left * self.radius);
        let steps = (in_one_step / MOST_EXACT_STAGES).powi(2).ceil().max(1.0);
        let is_cheaper = in_one_step * steps.sqrt() <= IMPLICIT_STEPS * implicit_cost;
        (self.radius > 0.0 && is_cheaper).then_some(left / steps)
    }

    fn stages(&self, step: f64) -> (Integrator, Vec<ChebyshevStage>) {
        let stiffness = step * self.radius;
        match self.exact_until {
            Some(_) => (Integrator::Exponential, exact_stages(stiffness)),
            None => (
                Integrator::Chebyshev,
                chebyshev_stages(stage_count(stiffness)),
            ),
        }
    }

    /// Returns the mean transfers over the step.
    fn take_stages(&mut self, system: &mut impl Parabolic, step: &TimeStep) -> Transfers {
        let h = step.length;
        let (_, stages) = self.stages(h);
        let mut means = Transfers::new();
        add_transfers(
            &mut means,
            stages[0].weight,
            &self.find_rate(system, step.first_instant),
        );
        let (store, layout) = system.parts();
        store.swap(&layout.start, &layout.state);
        for field in (0..layout.fields()).filter(|&field| layout.has_storage[field]) {
            let first = [
                (1.0, layout.start[field]),
                (h * stages[0].mu_tilde, layout.rate[field]),
            ];
            store.combine(layout.state[field], &first);
        }
        for &stage in &stages[1..] {
            let transfers = system.chebyshev_stage(stage, step.start + stage.share * h, h);
            add_transfers(&mut means, stage.weight, &transfers);
        }
        let at_end = system.close_step(step.last_instant, h);
        // The stages' own magnitudes say little, as their weights are large and of both signs.
        for (mean, last) in means.iter_mut().zip(&at_end) {
            mean.gross = last.gross.max(mean.inflow.abs() + mean.source.abs());
        }
        self.at_end = Some((step.last_instant, at_end));

        let (store, layout) = system.parts();
        for field in (0..layout.fields()).filter(|&field| !layout.has_storage[field]) {
            let change = [
                (1.0 / h, layout.state[field]),
                (-1.0 / h, layout.start[field]),
            ];
            store.combine(layout.last_iterate[field], &change);
            store[layout.residual[field]].fill(0.0);
        }
        self.sdirk.scales.measure(system);
        means
    }

    /// Whether an exact step has found the spectrum where it was thought to be. Each mode that does
    /// not grow has `h |F(Y)| ≤ |Y − Y₀|`.
    fn has_decayed(&self, system: &mut impl Parabolic, h: f64) -> bool {
        let (store, layout) = system.parts();
        let change = [(1.0, layout.state[0]), (-1.0, layout.start[0])];
        store.combine(layout.residual[0], &change);
        system.clear_unsolved();
        let (store, layout) = system.parts();
        let size = self.sdirk.scales.sizes[0];
        let [rate, change] = [layout.last_iterate[0], layout.residual[0]]
            .map(|array| vector::rms(&store[array], size));
        let rounding =
            1e3 * f64::EPSILON * h * self.radius * vector::rms(&store[layout.start[0]], size);
        rate.is_finite() && h * rate <= 2.0 * change + rounding
    }

    fn estimate(&mut self, system: &mut impl Parabolic, step: &TimeStep) -> StepEstimate {
        let h = step.length;
        let control = self.sdirk.control;
        let scales = &mut self.sdirk.scales;
        let stage = ImplicitStage {
            time: step.last_instant,
            shift: 1.0 / h,
        };
        scales.estimate(system, stage, 3.0, |scales, field| {
            allowed_in_stages(control, scales, field)
        })
    }

    /// How many times longer an implicit step could be, by its looser tolerance.
    fn implicit_gain(&self) -> f64 {
        let Sdirk {
            scales, control, ..
        } = &self.sdirk;
        let ratio = |field: usize| {
            allowed_error(&Tableau::ALEXANDER, *control, scales, field)
                / allowed_in_stages(*control, scales, field)
        };
        (0..scales.sizes.len())
            .map(ratio)
            .fold(1.0, f64::max)
            .cbrt()
    }
}

impl<S: Parabolic> Stepper<S> for Stabilised {
    fn choose(
        &mut self,
        system: &mut S,
        time: f64,
        proposed: f64,
        is_integrated: bool,
    ) -> Result<f64, StepError> {
        if self.steps_until_review == 0 {
            self.review(system, time);
        }
        let mut proposed = proposed;
        if self.exact_until.is_some() {
            // What is read at every step needs steps that follow the solution.
            if !is_integrated && let Some(step) = self.exact_step(time, system.implicit_cost()) {
                self.is_explicit = true;
                return Ok(step);
            }
            self.exact_until = None;
            self.radius *= MARGIN / LINEAR_MARGIN;
            // Exact steps have told nothing of how long others may be.
            proposed = proposed.min(1.0 / self.radius);
        }
        let stages = stage_count(proposed * self.radius);
        // The way back is narrower, so that the two kinds do not take turns.
        let most = MOST_STAGES.min((system.implicit_cost() / self.implicit_gain()) as usize);
        let most = if self.is_explicit { most } else { most / 2 };
        self.is_explicit = self.radius > 0.0 && stages <= most;
        if !self.is_explicit || stages == 2 {
            return Ok(proposed);
        }
        let with_one_less = 0.999 * reach_of(stages - 1) / self.radius;
        let saving = (stages as f64 + OVERHEAD) / (stages as f64 - 1.0 + OVERHEAD);
        Ok(if saving * with_one_less > proposed {
            with_one_less
        } else {
            proposed
        })
    }

    fn attempt(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<StepEstimate, StepError> {
        // An integral over time needs stages that are solutions themselves.
        self.is_explicit &= !step.is_summed;
        if !self.is_explicit {
            self.rate_at = None;
            if std::mem::take(&mut self.is_stored_behind) {
                system.write_stored(step.start);
                system.keep_state();
            }
            return self.sdirk.attempt(system, step, callback);
        }
        system.drop_jacobian();
        self.sdirk.forget_jacobian();
        callback.book(&self.take_stages(system, step), step.length);
        if self.exact_until.is_some() {
            if self.has_decayed(system, step.length) {
                return Ok(StepEstimate::UNMEASURED);
            }
            // No exact step reaches that far, so the next is of another kind.
            self.exact_until = Some(f64::INFINITY);
            return Ok(StepEstimate::new(f64::INFINITY, 1.0));
        }
        let estimate = self.estimate(system, step);
        if !estimate.error.is_finite() {
            // An implicit step may get through, or else can say why not.
            self.give_up_for_now();
            return Ok(StepEstimate::new(2.0, 1.0));
        }
        Ok(estimate)
    }

    fn accept(&mut self, system: &mut S, time: f64, step: f64) -> Result<(), StepError> {
        self.steps_until_review = self.steps_until_review.saturating_sub(1);
        if !self.is_explicit {
            return self.sdirk.accept(system, time, step);
        }
        let (integrator, stages) = self.stages(step);
        system.effort().count_step(integrator, stages.len());
        self.rejections = 0;
        self.rate_at = self.at_end.take();
        let (store, layout) = system.parts();
        store.swap(&layout.rate, &layout.last_iterate);
        self.is_stored_behind = true;
        self.sdirk.scales.end_step(system, time)
    }

    fn reject(&mut self, system: &mut S) -> bool {
        if self.is_explicit && self.radius > 0.0 {
            self.rejections += 1;
            self.steps_until_review = 0;
            if self.rejections == MOST_REJECTIONS {
                self.give_up_for_now();
            }
        }
        self.sdirk.reject(system)
    }

    fn change(&mut self, system: &mut S) -> WorstField {
        self.sdirk.change(system)
    }

    fn fall_back(&mut self, steps: usize) -> bool {
        self.radius = 0.0;
        self.steps_until_review = steps;
        self.is_explicit
    }

    fn restart(&mut self) {
        self.rate_at = None;
        self.steps_until_review = 0;
        self.sdirk.forget_past();
    }

    fn can_pause(&self) -> bool {
        self.sdirk.is_jacobian_due()
    }

    fn record(&mut self, record: &mut dyn Record) {
        self.sdirk.record_history(record);
        if !record.lacks("chebyshev.radius") {
            record.number("chebyshev.radius", &mut self.radius);
            record.flag("chebyshev.is_explicit", &mut self.is_explicit);
            record.count("chebyshev.review", &mut self.steps_until_review);
            record.count("chebyshev.wait", &mut self.wait);
        }
        if !record.lacks("chebyshev.is_stored_behind") {
            record.flag("chebyshev.is_stored_behind", &mut self.is_stored_behind);
            record.optional("chebyshev.exact", &mut self.exact_until, |record, end| {
                record.number("chebyshev.exact", end)
            });
        }
    }
}
