//! The state from which a run on a line starts.

use super::system::{Line, join};
use crate::expr::Symbol;
use crate::kernels::finite_volume::{Guess, Settings};
use crate::numerics::roots::bisect;
use crate::numerics::time::{Cause, Fault, Scales, keep_or_restore};
use crate::numerics::vector;

/// Rounds of fitting a moving mesh to the initial state.
const FITTINGS: usize = 40;

impl Line<'_> {
    /// Works out the geometry from the positions, and holds a moving mesh there.
    pub fn measure(&mut self) {
        let geometry = &self.kernel.geometry;
        geometry
            .measure
            .run(&mut self.store, self.grid.span(), |_| f64::NAN);
        if let Some(motion) = &geometry.motion {
            self.store.copy(&[motion.from, motion.to], &[geometry.x; 2]);
        }
    }

    pub fn start(&mut self) -> Result<(), Fault> {
        self.measure();
        self.set_initial()?;
        for _ in (0..FITTINGS)
            .filter(|_| self.mover.is_some())
            .collect::<Vec<_>>()
        {
            let scales = Scales::new(self, 1);
            self.remesh(&scales, false);
            self.set_initial()?;
        }
        self.guess(Guess::Mean);
        let (kernel, settings) = (self.kernel, Settings::at(0.0));
        for (field, &array) in kernel
            .layout
            .state
            .iter()
            .enumerate()
            .filter(|_| self.grid.junctions.iter().any(|ends| ends.len() > 1))
            .collect::<Vec<_>>()
        {
            let mut values = self.store[array].to_vec();
            let (store, uniform) = (&self.store, settings.with(self.constants));
            let at = |point: usize| {
                move |symbol| {
                    if let Symbol::Slot(slot) = symbol {
                        store[slot.array][point]
                    } else {
                        uniform(symbol)
                    }
                }
            };
            if self
                .grid
                .ends
                .iter()
                .any(|end| values[end.point] != values[self.grid.ends_at(end.junction)[0].point])
            {
                join(&self.grid, &mut values, |point| {
                    kernel.scheme.weights.at(at(point))[field]
                });
                self.store.put(array, values);
            }
        }
        self.run_on_points(&kernel.scheme.storage, settings);
        kernel
            .layout
            .rate
            .iter()
            .for_each(|&array| self.store.allocate(array));
        keep_or_restore(self, true);
        Ok(())
    }

    fn set_initial(&mut self) -> Result<(), Fault> {
        let (kernel, constants) = (self.kernel, self.constants);
        let (initial, span, geometry) = (&kernel.initial, self.grid.span(), &kernel.geometry);
        kernel
            .layout
            .state
            .iter()
            .for_each(|&array| self.store.allocate(array));
        for (field, routine, switches) in initial {
            routine.run(&mut self.store, span.clone(), constants.at(0.0));
            let array = routine.targets()[0];
            if let Some(point) = vector::first_not_finite(&self.store[array]) {
                return Err(Fault {
                    cause: Cause::NotFinite(routine.blame(&self.store, point, constants.at(0.0))),
                    at: Some((*field, point)),
                    time: 0.0,
                });
            }
            // A cell that a jump cuts takes the mean of its two sides, so that the jump stands where it was put.
            let mut means = vec![];
            for (switch, segment) in switches.iter().flat_map(|switch| {
                self.grid
                    .segments
                    .iter()
                    .map(move |segment| (switch, segment))
            }) {
                let x = &self.store[geometry.x];
                let at = |position: f64| {
                    let store = &self.store;
                    move |symbol| match symbol {
                        Symbol::Slot(slot) if slot.array == geometry.x => position,
                        Symbol::Slot(slot) => store[slot.array][segment.first],
                        other => constants.at(0.0)(other),
                    }
                };
                let side = |position: f64| switch.at(at(position))[0];
                let mut before = side(x[segment.first]);
                for point in segment.first..=segment.last {
                    let (low, high) = (
                        0.5 * (x[point - 1] + x[point]),
                        0.5 * (x[point] + x[point + 1]),
                    );
                    let after = side(high);
                    if std::mem::replace(&mut before, after).partial_cmp(&0.0)
                        != after.partial_cmp(&0.0)
                    {
                        let cut = bisect(low, high, side);
                        let parts = [(low, cut), (cut, high)].map(|(a, b)| {
                            (
                                (b - a) * geometry.area(0.5 * (a + b), 1.0),
                                routine.at(at(0.5 * (a + b)))[0],
                            )
                        });
                        means.push((
                            point,
                            (parts[0].0 * parts[0].1 + parts[1].0 * parts[1].1)
                                / (parts[0].0 + parts[1].0),
                        ));
                    }
                }
            }
            means
                .into_iter()
                .filter(|mean| mean.1.is_finite())
                .for_each(|(point, mean)| self.store[array][point] = mean);
        }
        Ok(())
    }

    /// Fills each field that has no initial value.
    pub fn guess(&mut self, guess: Guess) {
        for field in (0..self.kernel.size())
            .filter(|&field| self.kernel.initial.iter().all(|initial| initial.0 != field))
        {
            let given = self
                .bound
                .iter()
                .filter(|bound| bound.1.is_given[field])
                .map(|bound| bound.1.given.at(self.at_end(self.grid.ends[bound.0], 0.0))[field]);
            let (level, rise) = guess.level_and_rise(given);
            // No two junctions are at one height.
            let values = self.grid.tabulate(|segment, point| {
                let [from, to] = segment
                    .junctions
                    .map(|junction| (junction as f64 * std::f64::consts::FRAC_1_SQRT_2).fract());
                level
                    + rise
                        * (from
                            + (to - from) * (point - segment.first) as f64
                                / (segment.last - segment.first) as f64)
            });
            self.store.put(self.kernel.layout.state[field], values);
        }
    }

    /// The time in which the quickest of waves, diffusion and sources acts on one cell.
    pub fn time_scale(&mut self) -> f64 {
        let pace = &self.kernel.scheme.pace;
        self.run_on_faces(pace, Settings::at(0.0));
        let rates = self.store.take_all(pace.targets());
        let quickest = rates[1]
            .iter()
            .filter(|rate| rate.is_finite())
            .fold(0.0, |quickest, &rate| vector::larger(quickest, rate));
        if quickest > 0.0 {
            1.0 / quickest
        } else {
            f64::INFINITY
        }
    }
}
