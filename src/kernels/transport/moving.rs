//! The moving mesh: points drift towards the mesh that equidistributes `w = 1 + α |u_x|`.
//!
//! Nothing here has a unit. α gives the fronts a fixed share of the points, the smoothing spans a fixed share of them,
//! and the mesh lags by the time that a front takes to cross its own thickness.

use super::grid::Grid;
use super::system::Line;
use crate::model::Until;
use crate::numerics::time::{Record, Scales};
use crate::numerics::vector;

/// Points in fronts for each point spread evenly.
const FRONT_WEIGHT: f64 = 1.5;
/// The reach of the smoothing, as a share of the points.
const SMOOTHING: f64 = 0.05;
/// The share of the way to its target that the mesh may go in one step; more would make it ring.
const REACH: f64 = 0.4;
/// The most that cells shrink: at a viscous front, and at a shock, which would draw in all of them.
const REFINEMENT: [f64; 2] = [100.0, 12.0];

pub struct Mover {
    target: Vec<f64>,
    /// The time in which the mesh closes the gap to its target.
    lag: f64,
    /// A share of the time in which the equations act on a cell; the mesh has no reason to be quicker.
    pub least_lag: f64,
    monitor: Vec<f64>,
    scratch: Vec<f64>,
    refinement: f64,
}

impl Mover {
    pub fn new(grid: &Grid, has_shocks: bool) -> Mover {
        Mover {
            target: grid.uniform_positions(),
            lag: f64::INFINITY,
            least_lag: 0.0,
            monitor: vec![0.0; grid.points],
            scratch: vec![],
            refinement: REFINEMENT[usize::from(has_shocks)],
        }
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        record.numbers("mesh.target", &mut self.target);
        record.number("mesh.lag", &mut self.lag);
    }

    pub fn move_towards_target(&self, to: &mut [f64], from: &[f64], step: f64) {
        let share = (step / self.lag).min(REACH);
        to.iter_mut()
            .zip(from)
            .zip(&self.target)
            .for_each(|((to, from), target)| *to = from + share * (target - from));
    }

    /// Over a longer step the mesh could not keep its speed.
    pub fn longest_step(&self) -> f64 {
        REACH * self.lag
    }

    /// Finds the target from the fields, each given with the inverse of its range.
    fn aim(&mut self, grid: &Grid, x: &[f64], fields: &[(&[f64], f64)]) {
        for segment in &grid.segments {
            let points = segment.first..segment.last + 1;
            let (x, target, monitor) = (
                &x[points.clone()],
                &mut self.target[points.clone()],
                &mut self.monitor[segment.first..segment.last],
            );
            let (cells, length) = (monitor.len(), x[monitor.len()] - x[0]);
            monitor.fill(0.0);
            for (values, weight) in fields {
                let values = &values[points.clone()];
                monitor
                    .iter_mut()
                    .zip(values)
                    .zip(&values[1..])
                    .for_each(|((sum, a), b)| *sum += weight * (b - a).abs());
            }
            // Variation below the fields' ranges draws fewer points.
            let alpha = FRONT_WEIGHT * length / vector::sum(monitor).max(1.0);
            let most = self.refinement * (1.0 + FRONT_WEIGHT);
            monitor
                .iter_mut()
                .zip(x)
                .zip(&x[1..])
                .for_each(|((w, a), b)| *w = vector::smaller(1.0 + alpha * *w / (b - a), most));
            smooth(
                monitor,
                (SMOOTHING * cells as f64).max(2.0),
                &mut self.scratch,
            );
            equidistribute(target, x, monitor, &mut self.scratch);
        }
    }
}

/// `(1 − reach² δ²) w̃ = w`, as the sum of a sweep each way. It bounds the ratio of neighbouring cells by about
/// `1 + 1 / reach`.
fn smooth(values: &mut [f64], reach: f64, sweeps: &mut Vec<f64>) {
    let keep = (-1.0 / reach).exp();
    sweeps.resize(2 * values.len(), 0.0);
    let (forward, backward) = sweeps.split_at_mut(values.len());
    // Beyond an end the values are taken to stay level. The two chains overlap in the processor.
    let mut sums = [values[0], values[values.len() - 1]].map(|end| end / (1.0 - keep));
    for ((a, forward), (b, backward)) in values
        .iter()
        .zip(&mut *forward)
        .zip(values.iter().zip(&mut *backward).rev())
    {
        sums = [keep * sums[0] + a, keep * sums[1] + b];
        [*forward, *backward] = sums;
    }
    let weight = (1.0 - keep) / (1.0 + keep);
    values
        .iter_mut()
        .zip(forward)
        .zip(backward)
        .for_each(|((value, a), b)| *value = weight * (*a + *b - *value));
}

/// Puts `target`'s inner points where they cut the integral of `monitor` over `x` into equal parts.
fn equidistribute(target: &mut [f64], x: &[f64], monitor: &[f64], integral: &mut Vec<f64>) {
    let (cells, mut total) = (monitor.len(), 0.0);
    integral.clear();
    integral.extend(monitor.iter().zip(x).zip(&x[1..]).map(|((w, a), b)| {
        total += w * (b - a);
        total
    }));
    let (share, mut cell) = (total / cells as f64, 0);
    integral[cells - 1] = f64::INFINITY;
    for (i, point) in (1..).zip(&mut target[1..cells]) {
        let wanted = f64::from(i) * share;
        while integral[cell] < wanted {
            cell += 1;
        }
        *point =
            x[cell] + (wanted - if cell == 0 { 0.0 } else { integral[cell - 1] }) / monitor[cell];
    }
}

impl Line<'_> {
    /// Aims the mesh at the state as it stands, and returns the fields that count with the inverses of their ranges.
    fn aim_mesh(&mut self, scales: &Scales) -> Vec<(usize, f64)> {
        let state = &self.kernel.layout.state;
        // A field that has hardly stirred, beside one that has, does not steer the mesh.
        let liveliest = (0..state.len())
            .map(|field| scales.relative_range(field))
            .fold(0.0, f64::max);
        let weights: Vec<(usize, f64)> = (0..state.len())
            .map(|field| {
                (
                    field,
                    (10.0 * scales.relative_range(field) / liveliest).min(1.0)
                        / scales.range(field),
                )
            })
            .collect();
        let fields: Vec<(&[f64], f64)> = weights
            .iter()
            .map(|&(field, weight)| (&self.store[state[field]], weight))
            .collect();
        self.mover
            .iter_mut()
            .for_each(|mover| mover.aim(&self.grid, &self.store[self.kernel.geometry.x], &fields));
        weights
    }

    /// Sets where the mesh is heading after a step, and how fast.
    pub fn plan_mesh(&mut self, time: f64, scales: &Scales) {
        let (layout, geometry, weights) = (
            &self.kernel.layout,
            &self.kernel.geometry,
            self.aim_mesh(scales),
        );
        let (Some(motion), Some(mover)) = (&geometry.motion, &mut self.mover) else {
            return;
        };
        let mut fastest: f64 = 0.0;
        for (field, weight) in weights {
            let (values, rates, speeds, inverse_spacing) = (
                &self.store[layout.state[field]],
                &self.store[layout.rate[field]],
                &self.store[motion.speed],
                &self.store[geometry.inverse_spacing],
            );
            for segment in &self.grid.segments {
                // The rate at a fixed place is that at a moving point less what the motion accounts for.
                let faces = segment.first..segment.last;
                let sides = values[faces.clone()]
                    .iter()
                    .zip(&values[faces.start + 1..])
                    .zip(rates[faces.clone()].iter().zip(&rates[faces.start + 1..]));
                let at_rest = sides
                    .zip(speeds[faces.clone()].iter().zip(&inverse_spacing[faces]))
                    .map(|(((a, b), (r, s)), (speed, inverse))| {
                        (0.5 * (r + s) - speed * (b - a) * inverse).abs()
                    });

                mover.scratch.clear();
                mover.scratch.extend(at_rest);
                fastest = fastest.max(weight * vector::largest(&mover.scratch));
            }
        }
        // Once the solution has all but settled the mesh stops, so that a steady state can be recognised.
        let is_settled = fastest * time < 1e-4 && self.kernel.problem.solver.until == Until::Steady;
        mover.lag = if is_settled {
            f64::INFINITY
        } else {
            1.0 / fastest + mover.least_lag
        };
    }

    /// Moves the mesh halfway to its target outright. With `carry`, the fields are interpolated onto it.
    pub fn remesh(&mut self, scales: &Scales, carry: bool) {
        self.aim_mesh(scales);
        let (Some(mover), geometry) = (&self.mover, &self.kernel.geometry) else {
            return;
        };
        let old = self.store[geometry.x].to_vec();
        let new: Vec<f64> = old
            .iter()
            .zip(&mover.target)
            .map(|(old, target)| 0.5 * (old + target))
            .collect();
        for &array in self.kernel.layout.state.iter().filter(|_| carry) {
            let values = &self.store[array];
            let interpolated = self.grid.tabulate(|segment, point| {
                let cell = segment.first
                    + old[segment.first + 1..segment.last].partition_point(|&x| x <= new[point]);
                values[cell]
                    + (values[cell + 1] - values[cell]) * (new[point] - old[cell])
                        / (old[cell + 1] - old[cell])
            });
            self.store.put(array, interpolated);
        }
        self.store.put(geometry.x, new);
        self.measure();
    }
}
