//! The state of a run on a line, and the operations that the integrators ask of it.

use super::Transport;
use super::ends::EndRule;
use super::grid::{End, Grid};
use super::moving::Mover;
use crate::expr::Symbol;
use crate::kernels::finite_volume::{Settings, finite_or_zero};
use crate::model::Constants;
use crate::numerics::linked::Linked;
use crate::numerics::routine::Routine;
use crate::numerics::store::Store;
use crate::numerics::time::{Cause, Fault, Layout, Pace, Record, Scales, Spread, State, System};
use crate::numerics::vector;

pub struct Line<'a> {
    pub kernel: &'a Transport,
    pub constants: &'a Constants,
    pub grid: Grid,
    pub store: Store,
    /// The ends that have conditions or lie on the outside, by their place in the grid's list.
    pub bound: Vec<(usize, &'a EndRule)>,
    /// What leaves through each end per unit area, field by field, at the last residual.
    pub outflows: Vec<f64>,
    /// Made when it is first needed.
    pub matrix: Option<Linked>,
    pub buffer: Vec<f64>,
    pub mover: Option<Mover>,
    /// The start and length of the step at hand.
    pub step: (f64, f64),
    /// The time that a moving mesh stands at.
    placed: f64,
}

impl<'a> Line<'a> {
    pub fn new(kernel: &'a Transport, constants: &'a Constants, grid: Grid) -> Line<'a> {
        let rule = |(i, end): (usize, &End)| {
            Some((
                i,
                kernel.end_rule(end.junction, grid.ends_at(end.junction).len())?,
            ))
        };
        let bound = grid.ends.iter().enumerate().filter_map(rule).collect();
        let mut store = Store::new(grid.points, [1, 0, 0]);
        store.put(kernel.geometry.x, grid.uniform_positions());
        for (&array, values) in kernel.geometry.locals.iter().zip(&constants.locals) {
            store.put(array, grid.tabulate(|segment, _| values[segment.edge]));
        }
        let outflows = vec![0.0; grid.ends.len() * kernel.size()];
        let mover = kernel
            .geometry
            .motion
            .is_some()
            .then(|| Mover::new(&grid, kernel.has_shocks));
        Line {
            kernel,
            constants,
            grid,
            store,
            bound,
            outflows,
            matrix: None,
            buffer: vec![],
            mover,
            step: (0.0, 1.0),
            placed: f64::NAN,
        }
    }

    pub fn run_on_points(&mut self, routine: &Routine, settings: Settings) {
        routine.run(
            &mut self.store,
            self.grid.span(),
            settings.with(self.constants),
        );
        routine
            .targets()
            .iter()
            .for_each(|&array| self.grid.clear_ghosts(&mut self.store[array]));
    }

    pub fn run_on_faces(&mut self, routine: &Routine, settings: Settings) {
        routine.run(
            &mut self.store,
            self.grid.span(),
            settings.with(self.constants),
        );
        routine
            .targets()
            .iter()
            .for_each(|&array| self.grid.clear_outer_faces(&mut self.store[array]));
    }

    /// Puts a moving mesh where it is at `time`.
    pub fn place(&mut self, time: f64) {
        let Some(motion) = self
            .kernel
            .geometry
            .motion
            .as_ref()
            .filter(|_| self.placed != time)
        else {
            return;
        };
        let settings = Settings {
            step: self.step.1,
            share: (time - self.step.0) / self.step.1,
            ..Settings::default()
        };
        motion.place.run(
            &mut self.store,
            self.grid.span(),
            settings.with(self.constants),
        );
        self.placed = time;
    }

    /// The slope along x at an end, from its segment's first three points.
    pub fn end_gradient(&self, end: End, values: &[f64]) -> f64 {
        let x = &self.store[self.kernel.geometry.x];
        let [a, b, c] = [0, 1, 2].map(|steps| end.inward(steps));
        let (near, far) = (
            (values[b] - values[a]) / (x[b] - x[a]),
            (values[c] - values[b]) / (x[c] - x[b]),
        );
        if x[c] == x[b] {
            near
        } else {
            near + (near - far) * (x[b] - x[a]) / (x[c] - x[a])
        }
    }

    /// The model's symbols at an end.
    pub fn at_end(&self, end: End, time: f64) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        let (geometry, state) = (&self.kernel.geometry, &self.kernel.layout.state);
        move |symbol| match symbol {
            Symbol::Field(field) => self.store[state[field]][end.point],
            Symbol::Gradient(field, _) => self.end_gradient(end, &self.store[state[field]]),
            Symbol::Coord(_) => self.store[geometry.x][end.point],
            Symbol::Normal(_) => end.normal(),
            Symbol::Local(local) => self.store[geometry.locals[local]][end.point],
            other => self.constants.at(time)(other),
        }
    }

    pub fn area_at(&self, point: usize) -> f64 {
        let geometry = &self.kernel.geometry;
        geometry.area(
            self.store[geometry.x][point],
            geometry
                .section
                .map_or(1.0, |section| self.store[section][point]),
        )
    }

    /// Gives the limiter a point beyond each end: the next segment's, or one that leaves a given value's slope alone.
    /// Elsewhere the slope is zero, which keeps the half cell at an inflow from overshooting.
    fn fill_ghosts(&mut self) {
        for (field, &array) in self.kernel.layout.state.iter().enumerate() {
            let (values, inverse_spacing) =
                self.store.pair(array, self.kernel.geometry.inverse_spacing);
            for (i, end) in self.grid.ends.iter().enumerate() {
                let stretched = |next: End| {
                    (values[next.inward(1)] - values[next.point])
                        * inverse_spacing[next.inner_face()]
                        / inverse_spacing[end.inner_face()]
                };
                values[end.inward(-1)] =
                    values[end.point] + self.grid.continuation(i).map_or(0.0, stretched);
            }
            for end in self
                .bound
                .iter()
                .filter(|bound| bound.1.is_given[field])
                .map(|bound| self.grid.ends[bound.0])
            {
                values[end.inward(-1)] = 2.0 * values[end.point] - values[end.inward(1)];
            }
        }
    }

    /// The residual from the fluxes that `faces` has written.
    pub fn balance(&mut self, faces: &Routine, settings: Settings) -> Result<(), Fault> {
        let (kernel, size) = (self.kernel, self.kernel.size());
        self.run_on_points(&kernel.scheme.points, settings);
        for i in 0..self.bound.len() {
            let (index, rule) = self.bound[i];
            let end = self.grid.ends[index];
            let (values, area) = (
                rule.values.at(self.at_end(end, settings.time)),
                self.area_at(end.point),
            );
            for field in 0..size {
                let (residual, weight) = (
                    &mut self.store[kernel.layout.residual[field]][end.point],
                    area * values[size + field],
                );
                // Where the value is given, what leaves is what the half cell's balance needs.
                (self.outflows[index * size + field], *residual) = match rule.is_given[field] {
                    true => (
                        if weight == 0.0 {
                            0.0
                        } else {
                            -*residual / weight
                        },
                        values[field],
                    ),
                    false => (
                        values[field],
                        *residual
                            + if weight == 0.0 {
                                0.0
                            } else {
                                weight * values[field]
                            },
                    ),
                };
            }
        }
        let not_finite = |(field, &array)| {
            vector::first_not_finite(&self.store[array]).map(|point| (field, point))
        };
        let Some((field, point)) = kernel
            .layout
            .residual
            .iter()
            .enumerate()
            .find_map(not_finite)
        else {
            return Ok(());
        };
        let (uniform, segment) = (settings.with(self.constants), self.grid.segment_of(point));
        let point = point.clamp(segment.first, segment.last);
        let at_end = || {
            self.bound
                .iter()
                .find(|bound| self.grid.ends[bound.0].point == point)
                .and_then(|bound| {
                    bound
                        .1
                        .values
                        .blame(self.at_end(self.grid.ends[bound.0], settings.time))
                })
        };
        let on_faces = || {
            [point, point - 1]
                .into_iter()
                .filter(|face| (segment.first..segment.last).contains(face))
                .find_map(|face| faces.blame(&self.store, face, uniform))
        };
        let culprit = at_end()
            .or_else(on_faces)
            .or_else(|| kernel.scheme.points.blame(&self.store, point, uniform));
        Err(Fault {
            cause: Cause::NotFinite(culprit),
            at: Some((field, point)),
            time: settings.time,
        })
    }

    /// Finds the state at `end` that stores what `known` holds.
    pub fn recover(&mut self, end: f64) -> Result<(), Fault> {
        let (kernel, at_end) = (self.kernel, Settings::at(end));
        let explicit = kernel
            .scheme
            .explicit
            .as_ref()
            .expect("the storage can be inverted");
        self.place(end);
        for (field, routine) in &explicit.recovery {
            routine.run(
                &mut self.store,
                self.grid.span(),
                at_end.with(self.constants),
            );
            let (values, weights) = self.store.pair(routine.targets()[0], routine.targets()[1]);
            join(&self.grid, values, |point| weights[point]);
            self.impose(*field, end);
            let values = &mut self.store[routine.targets()[0]];
            self.grid
                .ends
                .iter()
                .for_each(|end| values[end.inward(-1)] = values[end.point]);
            if let Some(point) = vector::first_not_finite(&self.store[routine.targets()[0]]) {
                return Err(Fault {
                    cause: Cause::NotFinite(None),
                    at: Some((*field, point)),
                    time: end,
                });
            }
        }
        self.run_on_points(&kernel.scheme.storage, at_end);
        Ok(())
    }

    /// Sets `field` where its value is given.
    pub fn impose(&mut self, field: usize, time: f64) {
        for i in (0..self.bound.len())
            .filter(|&i| self.bound[i].1.is_given[field])
            .collect::<smallvec::SmallVec<[usize; 4]>>()
        {
            let end = self.grid.ends[self.bound[i].0];
            let value = self.bound[i].1.given.at(self.at_end(end, time))[field];
            self.store[self.kernel.layout.state[field]][end.point] = value;
        }
    }

    /// Whether a conductivity has turned negative, or a field flows in where nothing says with what value.
    pub fn check_posedness(&mut self, time: f64) -> Result<(), Fault> {
        let (routine, fields) = &self.kernel.scheme.conductivities;
        self.run_on_faces(routine, Settings::at(time));
        for (&array, &field) in routine.targets().iter().zip(fields) {
            let (low, high) = vector::bounds(&self.store[array]);
            if low < -1e-3 * high {
                return Err(Fault {
                    cause: Cause::BackwardDiffusion,
                    at: self.store[array]
                        .iter()
                        .position(|&value| value == low)
                        .map(|point| (field, point)),
                    time,
                });
            }
        }
        for (end, (field, speed)) in self.bound.iter().flat_map(|bound| {
            bound
                .1
                .unguarded
                .iter()
                .map(|unguarded| (self.grid.ends[bound.0], unguarded))
        }) {
            let cells_in = -speed.at(self.at_end(end, time))[0]
                * time
                * self.store[self.kernel.geometry.inverse_spacing][end.inner_face()];
            if cells_in > 1.0 && self.area_at(end.point) > 0.0 {
                return Err(Fault {
                    cause: Cause::UnmetInflow,
                    at: Some((*field, end.point)),
                    time,
                });
            }
        }
        Ok(())
    }
}

/// Gives the ends that meet at a junction their weighted mean.
pub fn join(grid: &Grid, values: &mut [f64], weight: impl Fn(usize) -> f64) {
    for ends in grid
        .junctions
        .iter()
        .filter(|ends| ends.len() > 1)
        .map(|ends| &grid.ends[ends.clone()])
    {
        let weighed = |end: &End| weight(end.point).abs().max(f64::MIN_POSITIVE.sqrt());
        let first = values[ends[0].point];
        let mean = first
            + ends
                .iter()
                .map(|end| weighed(end) * (values[end.point] - first))
                .sum::<f64>()
                / ends.iter().map(weighed).sum::<f64>();
        ends.iter().for_each(|end| values[end.point] = mean);
    }
}

impl State for Line<'_> {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        (&mut self.store, &self.kernel.layout)
    }

    fn record(&mut self, record: &mut dyn Record) {
        if let (Some(mover), Some(motion)) = (&mut self.mover, &self.kernel.geometry.motion) {
            record.numbers("mesh", &mut self.store[motion.from]);
            mover.record(record);
        }
    }

    fn spread(&self, field: usize) -> Spread {
        let (mut low, mut high, mut bends) = (f64::MAX, f64::MIN, 0.0);
        for segment in &self.grid.segments {
            let values = &self.store[self.kernel.layout.state[field]][segment.first..=segment.last];
            let bend = |a: f64, b: f64, c: f64| (a - 2.0 * b + c).abs();
            if values.len() < 64 {
                (low, high) = values.iter().fold((low, high), |(low, high), &value| {
                    (vector::smaller(low, value), vector::larger(high, value))
                });
                bends += values
                    .windows(3)
                    .map(|three| bend(three[0], three[1], three[2]))
                    .sum::<f64>();
            } else {
                let bounds = vector::bounds(values);
                (low, high) = (low.min(bounds.0), high.max(bounds.1));
                bends += vector::reduce([&values[2..], &values[1..], values], 0.0, bend, |a, b| {
                    a + b
                });
            }
        }
        // A moving cell's volume is the difference of two positions.
        let precision = 8.0
            * f64::EPSILON
            * if self.mover.is_some() {
                100.0 * self.grid.cells as f64
            } else {
                1.0
            };
        Spread {
            low,
            high,
            roughness: bends / self.grid.cells as f64,
            precision,
        }
    }
}

impl System for Line<'_> {
    fn residual(&mut self, time: f64, shift: f64) -> Result<(), Fault> {
        let (scheme, settings) = (
            &self.kernel.scheme,
            Settings {
                time,
                shift,
                step: self.step.1,
                share: 0.0,
            },
        );
        self.place(time);
        if scheme.is_limited {
            self.fill_ghosts();
        }
        self.run_on_faces(&scheme.faces, settings);
        self.balance(&scheme.faces, settings)
    }

    fn linearise(&mut self, time: f64, shift: f64, damping: f64) {
        self.factor_jacobian(time, shift, damping);
    }

    fn noise(&mut self, time: f64, shift: f64) -> Vec<f64> {
        self.rounding_passed_on(time, shift)
    }

    fn solve(&mut self, _accuracy: f64) {
        let mut columns = self.store.take_all(&self.kernel.layout.residual);
        self.matrix
            .as_mut()
            .expect("the system was linearised")
            .solve(&mut columns);
        // No residual is written outside the span, so what a singular matrix left there would spoil every later try.
        columns
            .iter_mut()
            .for_each(|column| self.grid.clear_padding(column));
        self.store.put_all(&self.kernel.layout.residual, columns);
    }

    fn clear_unsolved(&mut self) {
        for &array in &self.kernel.layout.residual {
            let values = &mut self.store[array];
            self.grid.clear_ghosts(values);
            self.grid.clear_padding(values);
        }
    }

    fn correct_stored(&mut self) {
        let layout = &self.kernel.layout;
        for &(quantity, field, capacity) in &self.kernel.scheme.capacity_arrays {
            self.store
                .subtract_product(layout.stored[quantity], capacity, layout.residual[field]);
        }
    }

    fn given_range(&mut self, field: usize, until: f64) -> f64 {
        let range = |&(end, rule): &(usize, &EndRule)| {
            let values: Vec<f64> = (0..=16)
                .map(|i| {
                    rule.given
                        .at(self.at_end(self.grid.ends[end], until * f64::from(i) / 16.0))[field]
                })
                .collect();
            let (low, high) = vector::bounds(&values);
            finite_or_zero(high - low)
        };
        self.bound
            .iter()
            .filter(|bound| bound.1.is_given[field])
            .take(16)
            .map(range)
            .fold(0.0, f64::max)
    }

    fn longest_step(&self) -> f64 {
        self.mover
            .as_ref()
            .map_or(f64::INFINITY, Mover::longest_step)
    }

    fn begin_step(&mut self, time: f64, step: f64) {
        (self.step, self.placed) = ((time, step), f64::NAN);
        if let (Some(mover), Some(motion)) = (&self.mover, &self.kernel.geometry.motion) {
            let (to, from) = self.store.pair(motion.to, motion.from);
            mover.move_towards_target(to, from, step);
        }
    }

    fn end_step(&mut self, time: f64, scales: &Scales) -> Result<(), Fault> {
        if let Some(motion) = &self.kernel.geometry.motion {
            self.store.copy(&[motion.from], &[motion.to]);
            self.plan_mesh(time, scales);
        }
        self.check_posedness(time)
    }

    fn pace(&mut self, time: f64) -> Option<Pace> {
        let scheme = &self.kernel.scheme;
        scheme.explicit.as_ref().filter(|_| scheme.has_waves)?;
        self.place(time);
        self.run_on_faces(&scheme.pace, Settings::at(time));
        let [waves, all] = [0, 1].map(|i| vector::largest(&self.store[scheme.pace.targets()[i]]));
        Some(Pace { waves, all })
    }

    fn explicit_stage(&mut self, time: f64, keep: f64, step: f64, end: f64) -> Result<(), Fault> {
        self.residual(time, 0.0)?;
        if keep == 0.0 {
            // After an implicit step the state stores what was conserved only to within Newton's tolerance.
            self.store.copy(
                &self.kernel.layout.stored,
                &self.kernel.layout.stored_at_start,
            );
        }
        let explicit = self
            .kernel
            .scheme
            .explicit
            .as_ref()
            .expect("the system has a pace");
        self.run_on_points(
            &explicit.update,
            Settings {
                time,
                shift: 0.0,
                step,
                share: keep,
            },
        );
        self.recover(end)
    }
}
