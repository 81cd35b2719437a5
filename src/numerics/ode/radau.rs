//! The Radau IIA method of three stages and fifth order (Hairer and Wanner, 1996, IV.8), for a few
//! unknowns with `F(t, z, dq/dt) = 0`, where `q = Q(t, z)` and the index is at most 1.
//!
//! It is collocation: at each node `cᵢ`, `dq/dt` is the slope of the cubic through `q` at the start
//! and at the nodes,
//!
//! ```text
//! F(tᵢ, z₀ + Zᵢ, Σⱼ Wᵢⱼ (qⱼ − q₀) / h) = 0
//! ```
//!
//! In the eigenvectors of `W`, Newton's method needs one real and one complex matrix `J + λ M / h`.

use std::array::from_fn;
use std::sync::LazyLock;

use nalgebra::{Complex, DMatrix, DVector, Dyn, LU, Vector3};

use super::error::{Cause, StepError};
use super::record::Record;
use super::scales::Scales;
use super::sdirk::StepControl;
use super::stepper::{StepCallback, StepEstimate, Stepper, TimeStep, WorstField};
use super::system::{ImplicitStage, System};
use crate::numerics::Integrator;

/// The relative error of a step, unless one is given.
const TOLERANCE: f64 = 1e-8;

/// Newton's method may leave this share of what the estimate may be.
const NEWTON_SHARE: f64 = 1e-3;
const MOST_ITERATIONS: usize = 8;
const MOST_ITERATIONS_IN_GIVEN_STEP: usize = 50;

/// What is read for an extreme or a crossing is looked at so many times in a step.
const LOOKS: usize = 32;

/// `J = ∂F/∂z` at fixed rates, and `M = ∂F/∂q̇ · ∂Q/∂z`.
pub struct Partials {
    pub by_value: DMatrix<f64>,
    pub by_rate: DMatrix<f64>,
}

/// A system whose fields are single numbers. All is at the values that it was last moved to.
pub trait Dense: System {
    fn move_to(&mut self, values: &[f64]);

    fn stored(&self, time: f64, stored: &mut [f64]);

    fn set_rates(&mut self, rates: &[f64]);

    /// `F`
    fn defect(&self, time: f64, defect: &mut [f64]) -> Result<(), StepError>;

    fn partials(&self, time: f64) -> Partials;
}

/// An eigenvalue of `W`, with vectors that have `left · right = 1`.
struct Mode {
    value: Complex<f64>,
    left: Vector3<Complex<f64>>,
    right: Vector3<Complex<f64>>,
}

struct Collocation {
    nodes: [f64; 3],
    weights: [f64; 3],
    /// Row `i` is that of `W`.
    slopes: [[f64; 3]; 3],
    slope_at_start: [f64; 3],
    real: Mode,
    /// One of a conjugate pair.
    complex: Mode,
}

/// For each node, the cubic that is 1 there and 0 at the others and at the start: its value at the
/// share `s` of the step, and its slope.
fn basis(nodes: [f64; 3], s: f64) -> [[f64; 3]; 2] {
    let of_node = |j: usize| {
        let [a, b] = [nodes[(j + 1) % 3], nodes[(j + 2) % 3]];
        let at_node = nodes[j] * (nodes[j] - a) * (nodes[j] - b);
        let value = s * (s - a) * (s - b);
        let slope = (s - a) * (s - b) + s * (2.0 * s - a - b);
        [value / at_node, slope / at_node]
    };
    from_fn(|which| from_fn(|j| of_node(j)[which]))
}

impl Mode {
    fn new(slopes: [[f64; 3]; 3], value: Complex<f64>) -> Mode {
        let entry = |i: usize, j: usize| slopes[i][j] - value * f64::from(i == j);
        let row = |i: usize| Vector3::from_fn(|j, _| entry(i, j));
        let column = |j: usize| Vector3::from_fn(|i, _| entry(i, j));
        let right = row(0).cross(&row(1));
        let left = column(0).cross(&column(1));
        Mode {
            value,
            left: left / left.dot(&right),
            right,
        }
    }
}

static METHOD: LazyLock<Collocation> = LazyLock::new(|| {
    let root = 6.0_f64.sqrt();
    let nodes = [(4.0 - root) / 10.0, (4.0 + root) / 10.0, 1.0];
    let slopes = nodes.map(|node| basis(nodes, node)[1]);
    // The roots of λ³ − 9 λ² + 36 λ − 60.
    let [a, b] = [9.0_f64.cbrt(), 3.0_f64.cbrt()];
    let complex = Complex::new(3.0 - 0.5 * (a - b), 0.5 * 3.0_f64.sqrt() * (a + b));
    Collocation {
        nodes,
        weights: [(16.0 - root) / 36.0, (16.0 + root) / 36.0, 1.0 / 9.0],
        slopes,
        slope_at_start: basis(nodes, 0.0)[1],
        real: Mode::new(slopes, Complex::from(3.0 + a - b)),
        complex: Mode::new(slopes, complex),
    }
});

/// Some numbers at each node.
type AtNodes = [Vec<f64>; 3];

/// `sum = scale · Σ weight · term`
fn combine(sum: &mut [f64], scale: f64, weights: [f64; 3], terms: &AtNodes) {
    for (i, sum) in sum.iter_mut().enumerate() {
        *sum = scale
            * (weights[0] * terms[0][i] + weights[1] * terms[1][i] + weights[2] * terms[2][i]);
    }
}

struct Factors {
    real: LU<f64, Dyn, Dyn>,
    complex: LU<Complex<f64>, Dyn, Dyn>,
}

impl Factors {
    fn new(Partials { by_value, by_rate }: Partials, h: f64) -> Factors {
        let of_complex = METHOD.complex.value / h;
        Factors {
            complex: by_value.zip_map(&by_rate, |j, m| j + of_complex * m).lu(),
            real: (by_value + by_rate * (METHOD.real.value.re / h)).lu(),
        }
    }
}

pub struct Radau {
    scales: Scales,
    control: StepControl,
    /// `z₀` and `q₀`; `Z`, `q − q₀` and `F` at the nodes.
    start: Vec<f64>,
    stored_at_start: Vec<f64>,
    increments: AtNodes,
    gains: AtNodes,
    defects: AtNodes,
    /// Those in the modes of the method, and then their corrections.
    real_mode: DVector<f64>,
    complex_mode: DVector<Complex<f64>>,
    /// The length of the last step, or 0, and its `Z`, whose cubic predicts the next.
    last_length: f64,
    last_increments: AtNodes,
    values: Vec<f64>,
    rates: Vec<f64>,
}

impl Radau {
    pub fn new(scales: Scales, quantities: usize, control: StepControl) -> Radau {
        let unknowns = vec![0.0; scales.sizes.len()];
        let quantities = vec![0.0; quantities];
        Radau {
            scales,
            control,
            start: unknowns.clone(),
            stored_at_start: quantities.clone(),
            increments: from_fn(|_| unknowns.clone()),
            gains: from_fn(|_| quantities.clone()),
            defects: from_fn(|_| unknowns.clone()),
            real_mode: DVector::zeros(unknowns.len()),
            complex_mode: DVector::zeros(unknowns.len()),
            last_length: 0.0,
            last_increments: from_fn(|_| unknowns.clone()),
            values: unknowns,
            rates: quantities,
        }
    }

    /// The estimate goes as `h⁴`, and the error itself as `h⁶`.
    fn allowed_estimate(&self) -> f64 {
        let tolerance = self
            .control
            .tolerance
            .unwrap_or(self.scales.on_this_grid(TOLERANCE));
        0.1 * tolerance.powf(2.0 / 3.0)
    }

    fn move_to_node(&mut self, system: &mut impl Dense, node: usize) {
        for (i, value) in self.values.iter_mut().enumerate() {
            *value = self.start[i] + self.increments[node][i];
        }
        system.move_to(&self.values);
    }

    /// Moves `system` along the cubics to a share of the step.
    fn move_to_share(&mut self, system: &mut impl Dense, share: f64, h: f64) {
        let [weights, slopes] = basis(METHOD.nodes, share);
        combine(&mut self.values, 1.0, weights, &self.increments);
        for (value, start) in self.values.iter_mut().zip(&self.start) {
            *value += start;
        }
        combine(&mut self.rates, 1.0 / h, slopes, &self.gains);
        system.move_to(&self.values);
        system.set_rates(&self.rates);
    }

    fn predict(&mut self, h: f64) {
        for (increments, node) in self.increments.iter_mut().zip(METHOD.nodes) {
            if self.last_length == 0.0 {
                increments.fill(0.0);
                continue;
            }
            let [mut weights, _] = basis(METHOD.nodes, 1.0 + node * h / self.last_length);
            weights[2] -= 1.0;
            combine(increments, 1.0, weights, &self.last_increments);
        }
    }

    fn find_gains(&mut self, system: &mut impl Dense, times: [f64; 3]) {
        for (node, time) in times.into_iter().enumerate() {
            self.move_to_node(system, node);
            system.stored(time, &mut self.gains[node]);
            for (gain, start) in self.gains[node].iter_mut().zip(&self.stored_at_start) {
                *gain -= start;
            }
        }
    }

    fn find_defects(
        &mut self,
        system: &mut impl Dense,
        times: [f64; 3],
        h: f64,
    ) -> Result<(), StepError> {
        self.find_gains(system, times);
        for (node, time) in times.into_iter().enumerate() {
            self.move_to_node(system, node);
            combine(&mut self.rates, 1.0 / h, METHOD.slopes[node], &self.gains);
            system.set_rates(&self.rates);
            system.defect(time, &mut self.defects[node])?;
        }
        Ok(())
    }

    /// Corrects `Z`, and returns the largest correction over what may be left.
    fn correct(&mut self, factors: &Factors, allowed: f64) -> Option<WorstField> {
        let count = self.start.len();
        let in_mode = |mode: &Mode, i: usize| -> Complex<f64> {
            (0..3)
                .map(|node| mode.left[node] * self.defects[node][i])
                .sum()
        };
        let real = &mut self.real_mode;
        let complex = &mut self.complex_mode;
        for i in 0..count {
            real[i] = in_mode(&METHOD.real, i).re;
            complex[i] = in_mode(&METHOD.complex, i);
        }
        if !factors.real.solve_mut(real) || !factors.complex.solve_mut(complex) {
            return None;
        }
        let mut worst = WorstField::default();
        for field in 0..count {
            let corrections: [f64; 3] = from_fn(|node| {
                METHOD.real.right[node].re * real[field]
                    + 2.0 * (METHOD.complex.right[node] * complex[field]).re
            });
            let mut size = self.scales.sizes[field];
            let mut largest: f64 = 0.0;
            for (increments, correction) in self.increments.iter_mut().zip(corrections) {
                increments[field] -= correction;
                size = size.max(increments[field].abs());
                largest = largest.max(correction.abs());
            }
            let norm = largest / (allowed * size).max(self.scales.rounding(field));
            if norm > worst.norm {
                worst = WorstField { norm, field };
            }
        }
        self.increments[2]
            .iter()
            .all(|increment| increment.is_finite())
            .then_some(worst)
    }

    /// Newton's method, with the Jacobian in the middle of the step. It is renewed when that slows.
    fn solve(
        &mut self,
        system: &mut impl Dense,
        step: &TimeStep,
        times: [f64; 3],
    ) -> Result<Factors, StepError> {
        let h = step.length;
        let (allowed, most_iterations) = if self.control.is_fixed {
            (NEWTON_SHARE.powi(2), MOST_ITERATIONS_IN_GIVEN_STEP)
        } else {
            (NEWTON_SHARE, MOST_ITERATIONS)
        };
        let allowed = allowed * self.allowed_estimate();
        let mut factors = None;
        let mut last = WorstField::default();
        for iteration in 0..most_iterations {
            self.find_defects(system, times, h)?;
            let used = factors.take().unwrap_or_else(|| {
                self.move_to_share(system, 0.5, h);
                Factors::new(system.partials(step.start + 0.5 * h), h)
            });
            let worst = self
                .correct(&used, allowed)
                .ok_or(StepError::new(Cause::Singular, step.start))?;
            let theta = if iteration == 0 {
                0.5
            } else {
                worst.norm / last.norm
            };
            if worst.norm <= 1.0 || (theta < 0.5 && theta * worst.norm <= 1.0 - theta) {
                return Ok(used);
            }
            factors = (theta <= 0.5).then_some(used);
            last = worst;
        }
        Err(StepError::new(Cause::NoConvergence, step.start).in_field(last.field))
    }

    /// The defect of the cubics at the start, which is no node, with its stiff part damped.
    fn estimate(
        &mut self,
        system: &mut impl Dense,
        step: &TimeStep,
        factors: &Factors,
    ) -> StepEstimate {
        let h = step.length;
        let stage = ImplicitStage {
            time: step.last_instant,
            shift: METHOD.real.value.re / h,
        };
        let allowed = self.allowed_estimate();
        let mut error = DVector::zeros(self.start.len());
        let mut estimate = StepEstimate::UNMEASURED;
        combine(&mut self.rates, 1.0 / h, METHOD.slope_at_start, &self.gains);
        // A start that lies off the slow solution makes the first estimate far too large. But a
        // second could begin beyond a switch, and so miss it.
        let may_repeat = !system.layout().has_switches || step.follows_break();
        for _ in 0..1 + usize::from(may_repeat) {
            for (i, value) in self.values.iter_mut().enumerate() {
                *value = self.start[i] - error[i];
            }
            system.move_to(&self.values);
            system.set_rates(&self.rates);
            if system
                .defect(step.first_instant, error.as_mut_slice())
                .is_err()
            {
                break;
            }
            factors.real.solve_mut(&mut error);
            let (store, layout) = system.parts();
            for (&array, &error) in layout.residual.iter().zip(&error) {
                store[array][0] = error;
            }
            estimate = self.scales.estimate(system, stage, 4.0, |_, _| allowed);
            if estimate.error <= 1.0 {
                break;
            }
        }
        estimate
    }
}

impl<S: Dense> Stepper<S> for Radau {
    fn choose(
        &mut self,
        _system: &mut S,
        _time: f64,
        proposed: f64,
        _is_integrated: bool,
    ) -> Result<f64, StepError> {
        Ok(proposed)
    }

    fn attempt(
        &mut self,
        system: &mut S,
        step: &TimeStep,
        callback: &mut dyn StepCallback<S>,
    ) -> Result<StepEstimate, StepError> {
        let h = step.length;
        let times = METHOD
            .nodes
            .map(|node| step.last_instant.min(step.start + node * h));
        let (store, layout) = system.parts();
        for (start, &array) in self.start.iter_mut().zip(&layout.start) {
            *start = store[array][0];
        }
        for (start, &array) in self.stored_at_start.iter_mut().zip(&layout.stored_at_start) {
            *start = store[array][0];
        }
        if step.follows_break() {
            self.last_length = 0.0;
        }
        if self.last_length == 0.0 {
            system.move_to(&self.start);
            let stage = ImplicitStage {
                time: step.first_instant,
                shift: 1.0 / h,
            };
            self.scales.learn_noise(system, stage);
        }
        self.predict(h);
        let factors = self
            .solve(system, step, times)
            .inspect_err(|_| self.last_length = 0.0)?;

        self.find_gains(system, times);
        let (store, layout) = system.parts();
        for (i, &array) in layout.state.iter().enumerate() {
            store[array][0] = self.start[i] + self.increments[2][i];
        }
        for (k, &array) in layout.stored.iter().enumerate() {
            store[array][0] = self.stored_at_start[k] + self.gains[2][k];
        }
        self.scales.measure(system);
        let mut estimate = StepEstimate::UNMEASURED;
        if !self.control.is_fixed {
            estimate = self.estimate(system, step, &factors);
        }
        if self.scales.is_switching_on(estimate, step) {
            estimate = StepEstimate::UNMEASURED;
        }
        if step.is_integrated {
            for (node, time) in times.into_iter().enumerate() {
                self.move_to_share(system, METHOD.nodes[node], h);
                callback.stage(system, time, h * METHOD.weights[node]);
                if node < 2 {
                    callback.sight(system, time);
                }
            }
        }
        self.move_to_share(system, 1.0, h);
        Ok(estimate)
    }

    fn show_within(&mut self, system: &mut S, step: &TimeStep, callback: &mut dyn StepCallback<S>) {
        if callback.times().is_integrating(step.start) {
            for share in (1..LOOKS).map(|look| look as f64 / LOOKS as f64) {
                self.move_to_share(system, share, step.length);
                callback.pass(system, step.start + share * step.length);
            }
            self.move_to_share(system, 1.0, step.length);
        }
    }

    fn accept(&mut self, system: &mut S, time: f64, step: f64) -> Result<(), StepError> {
        self.last_length = step;
        std::mem::swap(&mut self.increments, &mut self.last_increments);
        let (store, layout) = system.parts();
        for (&array, increment) in layout.rate.iter().zip(&self.last_increments[2]) {
            store[array][0] = increment / step;
        }
        system.effort().count_step(Integrator::Radau, 3);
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
        self.last_length = 0.0;
    }

    fn record(&mut self, record: &mut dyn Record) {
        self.scales.record(record);
        record.number("radau.length", &mut self.last_length);
        record.columns("radau.increments", &mut self.last_increments);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_modes_make_up_the_matrix_and_the_weights_are_of_fifth_order() {
        let term = |mode: &Mode, i: usize, j: usize| (mode.value * mode.right[i] * mode.left[j]).re;
        for (i, row) in METHOD.slopes.iter().enumerate() {
            for (j, entry) in row.iter().enumerate() {
                let sum = term(&METHOD.real, i, j) + 2.0 * term(&METHOD.complex, i, j);
                assert!((sum - entry).abs() < 1e-12);
            }
        }
        for power in 0..5 {
            let terms = METHOD.weights.iter().zip(METHOD.nodes);
            let integral: f64 = terms.map(|(weight, node)| weight * node.powi(power)).sum();
            assert!((integral - 1.0 / f64::from(power + 1)).abs() < 1e-15);
        }
    }
}
