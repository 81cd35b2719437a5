//! The moving mesh: points relax towards the mesh that equidistributes the monitor function
//! `w = 1 + α |∂u/∂x|` (de Boor, 1973; Huang and Russell, 2011).
//!
//! Nothing here has a unit. α gives the fronts a fixed share of the points, the smoothing spans a
//! fixed share of them, and the mesh lags by the time that a front takes to cross its own
//! thickness.

use super::state::LineState;
use crate::kernels::grid::{LineMesh, MeshMotion};
use crate::model::Until;
use crate::numerics::ode::{CoveredRange, Record};
use crate::numerics::{Store, vector};

/// Points in fronts for each point spread evenly.
const FRONT_WEIGHT: f64 = 1.5;

/// The reach of the smoothing, as a share of the points.
const SMOOTHING: f64 = 0.05;

/// The share of the way to its target that the mesh may go in one step; more would make it ring.
const MOST_RELAXATION: f64 = 0.4;

/// The most that cells shrink: at a viscous front, and at a shock, which would draw in all of them.
const VISCOUS_REFINEMENT: f64 = 100.0;
const SHOCK_REFINEMENT: f64 = 12.0;

/// A field that has stirred less than this share of the liveliest one steers the mesh less.
const LIVELY: f64 = 0.1;

/// The mesh has no reason to answer in less than this share of the equations' time scale.
const LEAST_LAG: f64 = 0.1;

/// Once fields change by less than this share over the run's age, a mesh on its way to a steady
/// state stops, so that the state can be recognised.
const SETTLED: f64 = 1e-4;

pub struct MovingMesh<'a> {
    motion: &'a MeshMotion,
    target: Vec<f64>,
    /// The time in which the mesh closes the gap to its target.
    lag: f64,
    least_lag: f64,
    most_refinement: f64,
    monitor: Vec<f64>,
    scratch: Vec<f64>,
}

/// Solves `(1 − reach² δ²) w̃ = w`, as the sum of a sweep each way. That bounds the ratio of
/// neighbouring cells by about `1 + 1 / reach`.
fn smooth(w: &mut [f64], reach: f64, scratch: &mut Vec<f64>) {
    let decay = (-1.0 / reach).exp();
    scratch.resize(2 * w.len(), 0.0);
    let (forward, backward) = scratch.split_at_mut(w.len());
    // Beyond an end the values are taken to stay level. The two sweeps overlap in the processor.
    let mut from_first = w[0] / (1.0 - decay);
    let mut from_last = w[w.len() - 1] / (1.0 - decay);
    for ((a, forward), (b, backward)) in w
        .iter()
        .zip(&mut *forward)
        .zip(w.iter().zip(&mut *backward).rev())
    {
        from_first = decay * from_first + a;
        from_last = decay * from_last + b;
        *forward = from_first;
        *backward = from_last;
    }
    let normalisation = (1.0 - decay) / (1.0 + decay);
    for ((w, forward), backward) in w.iter_mut().zip(forward).zip(backward) {
        *w = normalisation * (*forward + *backward - *w);
    }
}

/// Puts the inner points of `target` where they cut `∫ w dx` into equal parts.
fn equidistribute(target: &mut [f64], x: &[f64], w: &[f64], integral: &mut Vec<f64>) {
    let cells = w.len();
    let mut total = 0.0;
    integral.clear();
    integral.push(0.0);
    integral.extend(w.iter().zip(x).zip(&x[1..]).map(|((w, a), b)| {
        total += w * (b - a);
        total
    }));
    let part = total / cells as f64;
    let mut cell = 0;
    for (i, point) in (1..).zip(&mut target[1..cells]) {
        let wanted = f64::from(i) * part;
        while cell + 1 < cells && integral[cell + 1] < wanted {
            cell += 1;
        }
        *point = x[cell] + (wanted - integral[cell]) / w[cell];
    }
}

/// What each field's variation counts for.
fn field_weights(fields: usize, covered: &dyn Fn(usize) -> CoveredRange) -> Vec<f64> {
    let liveliest = (0..fields)
        .map(|field| covered(field).relative)
        .fold(0.0, f64::max);
    let weight = |range: CoveredRange| {
        ((1.0 / LIVELY) * range.relative / liveliest).min(1.0) / range.absolute
    };
    (0..fields).map(|field| weight(covered(field))).collect()
}

impl<'a> MovingMesh<'a> {
    pub fn new(motion: &'a MeshMotion, mesh: &LineMesh, has_shocks: bool) -> MovingMesh<'a> {
        MovingMesh {
            motion,
            target: mesh.uniform_positions(),
            lag: f64::INFINITY,
            least_lag: 0.0,
            most_refinement: if has_shocks {
                SHOCK_REFINEMENT
            } else {
                VISCOUS_REFINEMENT
            },
            monitor: vec![0.0; mesh.points],
            scratch: vec![],
        }
    }

    pub fn record(&mut self, store: &mut Store, record: &mut dyn Record) {
        record.numbers("mesh", &mut store[self.motion.from]);
        record.numbers("mesh.target", &mut self.target);
        record.number("mesh.lag", &mut self.lag);
    }

    pub fn set_time_scale(&mut self, time_scale: f64) {
        if time_scale.is_finite() {
            self.least_lag = LEAST_LAG * time_scale;
        }
    }

    /// Over a longer step the mesh could not keep its speed.
    pub fn longest_step(&self) -> f64 {
        MOST_RELAXATION * self.lag
    }

    /// Sets where the points will be at the end of the step.
    pub fn begin_step(&self, store: &mut Store, step: f64) {
        let share = (step / self.lag).min(MOST_RELAXATION);
        let (to, from) = store.pair(self.motion.to, self.motion.from);
        for ((to, from), target) in to.iter_mut().zip(from).zip(&self.target) {
            *to = from + share * (target - from);
        }
    }

    fn find_target(&mut self, state: &LineState, weights: &[f64]) {
        let largest_monitor = self.most_refinement * (1.0 + FRONT_WEIGHT);
        for segment in &state.mesh.segments {
            let x = &state.store[state.line.geometry.x][segment.points()];
            let monitor = &mut self.monitor[segment.faces()];
            let cells = monitor.len();
            monitor.fill(0.0);
            for (field, weight) in weights.iter().enumerate() {
                let u = &state.values(field)[segment.points()];
                for ((variation, a), b) in monitor.iter_mut().zip(u).zip(&u[1..]) {
                    *variation += weight * (b - a).abs();
                }
            }
            // A variation below the fields' ranges draws fewer points.
            let alpha = FRONT_WEIGHT * (x[cells] - x[0]) / vector::sum(monitor).max(1.0);
            for ((w, a), b) in monitor.iter_mut().zip(x).zip(&x[1..]) {
                *w = vector::smaller(1.0 + alpha * *w / (b - a), largest_monitor);
            }
            smooth(
                monitor,
                (SMOOTHING * cells as f64).max(2.0),
                &mut self.scratch,
            );
            equidistribute(
                &mut self.target[segment.points()],
                x,
                monitor,
                &mut self.scratch,
            );
        }
    }

    /// The largest `|∂u/∂t|` at a fixed place: that at a moving face, less what the motion
    /// explains.
    fn fastest_change(&mut self, state: &LineState, field: usize) -> f64 {
        let mut fastest: f64 = 0.0;
        for segment in &state.mesh.segments {
            let u = &state.values(field)[segment.points()];
            let rate = &state.store[state.line.layout.rate[field]][segment.points()];
            let speed = &state.store[self.motion.speed][segment.faces()];
            let inverse_spacing =
                &state.store[state.line.geometry.inverse_spacing][segment.faces()];
            let jumps = u.iter().zip(&u[1..]).map(|(behind, ahead)| ahead - behind);
            let rates = rate
                .iter()
                .zip(&rate[1..])
                .map(|(behind, ahead)| 0.5 * (behind + ahead));
            let motion = speed.iter().zip(inverse_spacing);
            self.scratch.clear();
            self.scratch.extend(
                rates
                    .zip(jumps)
                    .zip(motion)
                    .map(|((rate, jump), (speed, inverse))| rate - speed * jump * inverse),
            );
            fastest = fastest.max(vector::largest(&self.scratch));
        }
        fastest
    }

    /// Sets where the mesh is heading after a step, and how fast.
    pub fn end_step(
        &mut self,
        state: &mut LineState,
        time: f64,
        covered: &dyn Fn(usize) -> CoveredRange,
    ) {
        state.store.copy(&[self.motion.from], &[self.motion.to]);
        let weights = field_weights(state.line.fields(), covered);
        self.find_target(state, &weights);
        let mut fastest: f64 = 0.0;
        for (field, weight) in weights.into_iter().enumerate() {
            fastest = fastest.max(weight * self.fastest_change(state, field));
        }
        let is_settled =
            fastest * time < SETTLED && state.line.problem.solver.until == Until::Steady;
        self.lag = if is_settled {
            f64::INFINITY
        } else {
            1.0 / fastest + self.least_lag
        };
    }

    /// Moves the mesh halfway to its target outright, and interpolates the fields onto it.
    pub fn remesh(&mut self, state: &mut LineState, covered: &dyn Fn(usize) -> CoveredRange) {
        self.find_target(state, &field_weights(state.line.fields(), covered));
        let old = &state.store[state.line.geometry.x];
        let new: Vec<f64> = old
            .iter()
            .zip(&self.target)
            .map(|(old, target)| 0.5 * (old + target))
            .collect();
        for &array in &state.line.layout.state {
            let calculus = state.calculus();
            let values = &state.store[array];
            let moved = state.mesh.tabulate(|segment, point| {
                calculus
                    .spot_at(segment, new[point])
                    .interpolate(|point| values[point])
            });
            state.store.put(array, moved);
        }
        state.set_positions(new);
    }
}
