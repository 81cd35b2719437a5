//! The size of each field, against which errors are measured. No tolerance is absolute, so results
//! do not depend on units.

use super::error::StepError;
use super::record::Record;
use super::stepper::{StepCallback, StepEstimate, TimeStep, WorstField};
use super::system::{CoveredRange, ImplicitStage, Spread, System};
use crate::numerics::vector;

/// A field that decays keeps its relative accuracy down to this share of the range it has covered.
const DEEPEST_DECAY: f64 = 1e-6;

/// A field that hardly varies is measured against this share of its magnitude.
const LEAST_VARIATION: f64 = 1e-5;

/// The size of a field that is zero: its square does not underflow.
const LEAST_SIZE: f64 = 1e-150;

/// The share of its boundary values' coming range that counts as a field's size from the start.
const FORESEEN_SHARE: f64 = 0.3;

/// A size of this many times its noise keeps the noise below the tightest tolerance.
const NOISE_MARGIN: f64 = 1e9;

/// A straight field counts as having a relative roughness of `1 / cells²`, up to this.
const MOST_ASSUMED_ROUGHNESS: f64 = 1e-4;

/// A rougher field has a jump, which says nothing of the error elsewhere.
const MOST_ROUGHNESS: f64 = 0.05;

/// A step that switches a field on is at most this share of the time.
const SWITCHING_ON: f64 = 1e-10;

#[derive(Clone, Debug)]
struct Extremes {
    low: f64,
    high: f64,
}

#[derive(Clone, Debug)]
pub struct Scales {
    /// Of each field, over the accepted steps.
    seen: Vec<Extremes>,
    latest: Vec<Spread>,
    noise: Vec<f64>,
    foreseen: Vec<f64>,
    pub sizes: Vec<f64>,
    multiplier: Option<usize>,
    /// The cells along the longest axis.
    cells: f64,
    /// How many times finer than written the grid is.
    fineness: f64,
}

impl Scales {
    pub fn new(system: &mut impl System, cells: usize) -> Scales {
        let layout = system.layout();
        let fields = layout.fields();
        let mut scales = Scales {
            seen: vec![
                Extremes {
                    low: f64::MAX,
                    high: f64::MIN
                };
                fields
            ],
            latest: vec![Spread::default(); fields],
            noise: vec![0.0; fields],
            foreseen: vec![0.0; fields],
            sizes: vec![0.0; fields],
            multiplier: layout.multiplier,
            cells: cells as f64,
            fineness: 1.0,
        };
        scales.measure(system);
        scales.commit();
        scales
    }

    /// For a grid that is `fineness` times finer than written. Every bound on the error then falls
    /// as the error in space does.
    pub fn refined(self, fineness: f64) -> Scales {
        Scales { fineness, ..self }
    }

    /// A relative error that suits the written grid, on this one.
    pub fn on_this_grid(&self, error: f64) -> f64 {
        error / self.fineness.powi(2)
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        for field in 0..self.sizes.len() {
            let Extremes { low, high } = &mut self.seen[field];
            record.group(&format!("scales.seen.{field}"), [low, high]);
            let Spread {
                low,
                high,
                roughness,
                precision,
            } = &mut self.latest[field];
            record.group(
                &format!("scales.latest.{field}"),
                [low, high, roughness, precision],
            );
        }
        record.numbers("scales.noise", &mut self.noise);
        record.numbers("scales.foreseen", &mut self.foreseen);
        record.numbers("scales.sizes", &mut self.sizes);
    }

    /// Takes in a state that may yet be rejected.
    pub fn measure(&mut self, system: &impl System) {
        for field in 0..self.sizes.len() {
            let now = system.spread(field);
            let low = self.seen[field].low.min(now.low);
            let high = self.seen[field].high.max(now.high);
            let covered = high - low;
            let present = (now.high - now.low).max(now.magnitude());
            self.latest[field] = now;
            self.sizes[field] = covered
                .min(present)
                .max(DEEPEST_DECAY * covered)
                .max(LEAST_VARIATION * high.abs().max(low.abs()))
                .max(self.noise[field])
                .max(self.foreseen[field])
                .max(LEAST_SIZE);
        }
        if let Some(field) = self.multiplier {
            self.sizes[field] = f64::INFINITY;
        }
    }

    /// Within a narrow peak of its capacity, a field's error counts against the width of that
    /// peak: there a small error in the field is a large one in what is stored.
    pub fn narrow<S>(&mut self, system: &mut S, callback: &mut dyn StepCallback<S>) {
        for (field, size) in self.sizes.iter_mut().enumerate() {
            *size = size.min(callback.capacity_peak_width(system, field));
        }
    }

    /// Accepts the state that was last measured.
    pub fn commit(&mut self) {
        for (seen, now) in self.seen.iter_mut().zip(&self.latest) {
            seen.low = seen.low.min(now.low);
            seen.high = seen.high.max(now.high);
        }
    }

    /// Ends an accepted step at `time`.
    pub fn accept_step(&mut self, system: &mut impl System, time: f64) -> Result<(), StepError> {
        system.keep_state();
        self.end_step(system, time)
    }

    /// Likewise, once the state has been kept.
    pub fn end_step(&mut self, system: &mut impl System, time: f64) -> Result<(), StepError> {
        self.commit();
        system.end_step(time, &|field| self.covered(field))
    }

    /// Spares the steps that it would take to follow a ramp from its infinitesimal beginnings.
    pub fn foresee(&mut self, system: &mut impl System, until: f64) {
        for (field, foreseen) in self.foreseen.iter_mut().enumerate() {
            *foreseen = FORESEEN_SHARE * system.given_range(field, until);
        }
        self.measure(system);
    }

    /// Measures errors against at least these sizes from now on.
    pub fn assume_sizes(&mut self, sizes: &[f64]) {
        for (field, &size) in sizes
            .iter()
            .enumerate()
            .filter(|(_, size)| size.is_finite())
        {
            self.foreseen[field] = size;
            self.sizes[field] = self.sizes[field].max(size);
        }
    }

    pub fn covered(&self, field: usize) -> CoveredRange {
        let Extremes { low, high } = self.seen[field];
        let absolute = (high - low).max(self.sizes[field]);
        CoveredRange {
            absolute,
            relative: (absolute / low.abs().max(high.abs())).min(1.0),
        }
    }

    /// Keeps a field that is nothing but rounding in the others from setting the step.
    pub fn learn_noise(&mut self, system: &mut impl System, stage: ImplicitStage) {
        if self.sizes.len() == 1 {
            return;
        }
        for (field, noise) in system.noise(stage).into_iter().enumerate() {
            self.noise[field] = if noise.is_finite() {
                NOISE_MARGIN * noise
            } else {
                0.0
            };
            self.sizes[field] = self.sizes[field].max(self.noise[field]);
        }
    }

    /// The least change in a field that is more than rounding.
    pub fn rounding(&self, field: usize) -> f64 {
        let latest = self.latest[field];
        latest.precision * (latest.magnitude() + self.noise[field] / (NOISE_MARGIN * f64::EPSILON))
    }

    /// Whether a step counts whatever its error, as it switches a field on. That field has no size
    /// yet to measure the error against.
    pub fn is_switching_on(&self, estimate: StepEstimate, step: &TimeStep) -> bool {
        let has_been_still = |field: usize| self.seen[field].low == self.seen[field].high;
        estimate.site.is_some_and(|site| has_been_still(site.field))
            && step.length <= SWITCHING_ON * step.start
    }

    /// A field's second differences in space over its size.
    pub fn roughness(&self, field: usize) -> f64 {
        let assumed =
            (1.0 / (self.cells * self.cells)).min(self.on_this_grid(MOST_ASSUMED_ROUGHNESS));
        (self.latest[field].roughness / self.sizes[field])
            .max(assumed)
            .min(MOST_ROUGHNESS)
    }

    /// The relative error of second-order differences: `h² u″ / 12`.
    pub fn error_in_space(&self, field: usize) -> f64 {
        self.roughness(field) / 12.0
    }

    /// The largest root mean square of a residual array over `allowed` times its field's size. It
    /// is NaN if any value is.
    pub fn norm(&self, system: &mut impl System, allowed: impl Fn(usize) -> f64) -> WorstField {
        let (store, layout) = system.parts();
        let mut worst = WorstField::default();
        for (field, &array) in layout.residual.iter().enumerate() {
            let rounding = self.latest[field].precision * self.latest[field].magnitude();
            let norm = vector::rms(
                &store[array],
                (self.sizes[field] * allowed(field)).max(rounding),
            );
            if norm > worst.norm || norm.is_nan() {
                worst = WorstField { norm, field };
            }
        }
        worst
    }

    /// Judges the error that the residual arrays hold. One that seems too large may be only noise.
    pub fn estimate(
        &mut self,
        system: &mut impl System,
        stage: ImplicitStage,
        order: f64,
        allowed: impl Fn(&Scales, usize) -> f64,
    ) -> StepEstimate {
        let estimated = self.sizes.len() - system.layout().unestimated;
        let allowed = |scales: &Scales, field: usize| {
            if field < estimated {
                allowed(scales, field)
            } else {
                f64::INFINITY
            }
        };
        let mut worst = self.norm(system, |field| allowed(self, field));
        if worst.norm > 1.0 {
            self.learn_noise(system, stage);
            worst = self.norm(system, |field| allowed(self, field));
        }
        let (store, layout) = system.parts();
        StepEstimate {
            error: worst.norm,
            order,
            site: (worst.norm > 1.0).then(|| layout.worst_site(store, worst.field)),
        }
    }

    /// The largest change over the step, relative to each field's range.
    pub fn change(&self, system: &mut impl System) -> WorstField {
        let (store, layout) = system.parts();
        let mut worst = WorstField::default();
        for field in 0..layout.fields() {
            let change = vector::largest_difference(
                &store[layout.state[field]],
                &store[layout.start[field]],
            );
            let norm = change / self.covered(field).absolute;
            if norm > worst.norm {
                worst = WorstField { norm, field };
            }
        }
        worst
    }
}
