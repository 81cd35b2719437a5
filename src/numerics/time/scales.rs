//! The size of each field, against which errors are measured, and the tolerance that matches the grid.

use super::{Record, System};
use crate::numerics::vector;

/// How a field lies over the grid.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub low: f64,
    pub high: f64,
    /// The mean magnitude of its second differences, which is twelve times its usual error in space.
    pub roughness: f64,
    /// The relative rounding error that the grid leaves in a value.
    pub precision: f64,
}

#[derive(Clone, Debug)]
pub struct Scales {
    /// The lowest and highest value of each field over the accepted steps.
    seen: Vec<(f64, f64)>,
    latest: Vec<Spread>,
    noise: Vec<f64>,
    /// A share of the range that each field's boundary values will drive it through.
    foreseen: Vec<f64>,
    pub sizes: Vec<f64>,
    multiplier: Option<usize>,
    /// The cells along the longest axis.
    cells: f64,
}

impl Scales {
    pub fn new(system: &mut impl System, cells: usize) -> Scales {
        let fields = system.parts().1.state.len();
        let mut scales = Scales {
            seen: vec![(f64::MAX, f64::MIN); fields],
            latest: vec![],
            noise: vec![0.0; fields],
            foreseen: vec![0.0; fields],
            sizes: vec![0.0; fields],
            multiplier: system.parts().1.multiplier,
            cells: cells as f64,
        };
        scales.measure(system);
        scales.commit();
        scales
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        for (field, ((low, high), latest)) in self.seen.iter_mut().zip(&mut self.latest).enumerate()
        {
            record.group(&format!("scales.seen.{field}"), [low, high]);
            let Spread {
                low,
                high,
                roughness,
                precision,
            } = latest;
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
        self.latest.clear();
        self.latest
            .extend((0..self.seen.len()).map(|field| system.spread(field)));
        for (field, now) in self.latest.iter().enumerate() {
            let (low, high) = (
                self.seen[field].0.min(now.low),
                self.seen[field].1.max(now.high),
            );
            // A field that decays keeps its relative accuracy for several decades.
            let range = (high - low)
                .min((now.high - now.low).max(now.high.abs()).max(now.low.abs()))
                .max(1e-6 * (high - low));
            self.sizes[field] = range
                .max(1e-5 * high.abs().max(low.abs()))
                .max(self.noise[field])
                .max(self.foreseen[field])
                .max(1e-150);
        }
        self.multiplier
            .inspect(|&field| self.sizes[field] = f64::INFINITY);
    }

    /// Spares the steps that it would take to follow a ramp from its infinitesimal beginnings.
    pub fn foresee(&mut self, system: &mut impl System, until: f64) {
        for (field, foreseen) in self.foreseen.iter_mut().enumerate() {
            *foreseen = 0.3 * system.given_range(field, until);
        }
        self.measure(system);
    }

    /// The range that a field has covered, over its magnitude.
    pub fn relative_range(&self, field: usize) -> f64 {
        (self.range(field) / self.seen[field].0.abs().max(self.seen[field].1.abs())).min(1.0)
    }

    pub fn commit(&mut self) {
        self.seen
            .iter_mut()
            .zip(&self.latest)
            .for_each(|(seen, now)| *seen = (seen.0.min(now.low), seen.1.max(now.high)));
    }

    /// The range that a field has covered.
    pub fn range(&self, field: usize) -> f64 {
        (self.seen[field].1 - self.seen[field].0).max(self.sizes[field])
    }

    /// Keeps a field that is nothing but rounding from setting the step.
    pub fn learn_noise(&mut self, system: &mut impl System, time: f64, shift: f64) {
        if self.noise.len() > 1 {
            self.noise = system
                .noise(time, shift)
                .into_iter()
                .map(|noise| if noise.is_finite() { 1e9 * noise } else { 0.0 })
                .collect();
            self.sizes
                .iter_mut()
                .zip(&self.noise)
                .for_each(|(size, noise)| *size = size.max(*noise));
        }
    }

    /// A field's second differences in space over its size, or what they would be if it varied at all.
    pub fn roughness(&self, field: usize) -> f64 {
        (self.latest[field].roughness / self.sizes[field])
            .max((1.0 / (self.cells * self.cells)).min(1e-4))
            .min(0.05)
    }

    /// The largest root mean square of the residual arrays over `allowed` times each field's size, and its field.
    pub fn of_correction(
        &self,
        system: &mut impl System,
        allowed: impl Fn(usize) -> f64,
    ) -> (f64, usize) {
        let (store, layout) = system.parts();
        let norms = layout.residual.iter().enumerate().map(|(field, &array)| {
            let Spread {
                low,
                high,
                precision,
                ..
            } = self.latest[field];
            (
                vector::rms(
                    &store[array],
                    (self.sizes[field] * allowed(field)).max(precision * high.abs().max(low.abs())),
                ),
                field,
            )
        });
        norms.fold((0.0, 0), |worst, next| {
            if next.0 > worst.0 || next.0.is_nan() {
                next
            } else {
                worst
            }
        })
    }

    /// The largest change over the step, relative to each field's range, and the field that has it.
    pub fn change(&self, system: &mut impl System) -> (f64, usize) {
        let (store, layout) = system.parts();
        let change = |field: usize| {
            (
                vector::largest_difference(
                    &store[layout.state[field]],
                    &store[layout.start[field]],
                ) / self.range(field),
                field,
            )
        };
        (0..self.sizes.len())
            .map(change)
            .fold(
                (0.0, 0),
                |worst, next| if next.0 > worst.0 { next } else { worst },
            )
    }
}
