//! Balances and, if there is one, a flow of one fluid, as one system for the integrators.

use super::Grid;
use super::balances::Balances;
use crate::expr::Symbol;
use crate::kernels::finite_volume::Settings;
use crate::kernels::flow::Newtonian;
use crate::kernels::solution::Steepest;
use crate::kernels::{Doubt, Location, Place, Samples, Solution};
use crate::model::{Cells, Condition, Until};
use crate::numerics::store::Store;
use crate::numerics::time::{Fault, Layout, Pace, Record, Scales, Spread, State, System};
use crate::numerics::vector;

/// A cell Péclet number times the share of its range by which a field changes across that cell, past which upwinding
/// smears more than the diffusion does.
const PECLET_LIMIT: f64 = 1.5;

pub struct Coupled<'a> {
    pub grid: Grid<'a>,
    pub balances: Balances,
    pub flow: Option<Newtonian>,
    /// What the last residual was taken with.
    settings: Settings,
}

impl<'a> Coupled<'a> {
    pub fn new(grid: Grid<'a>, balances: Balances, flow: Option<Newtonian>) -> Coupled<'a> {
        Coupled {
            grid,
            balances,
            flow,
            settings: Settings::default(),
        }
    }

    /// Sets what the boundary gives, and fills every ghost.
    pub fn bound(&mut self, time: f64) -> Result<(), Fault> {
        if let Some(flow) = &mut self.flow {
            flow.staggered.bound(&mut self.grid, time)?;
        }
        self.balances.bound(&mut self.grid, time);
        Ok(())
    }

    /// Frees the matrices of implicit steps.
    pub fn drop_jacobian(&mut self) {
        self.balances.drop_jacobian();
        self.flow.iter_mut().for_each(Newtonian::drop_jacobian);
    }

    fn doubt_of_peclet(&mut self, time: f64, field: usize) -> Option<Doubt> {
        let (spread, grid) = (self.spread(field), &mut self.grid);
        let mut worst = (0.0, 0.0, 0);
        for (_, axis, routine) in self
            .balances
            .scheme
            .diffusion
            .iter()
            .filter(|own| own.0 == field && spread.high - spread.low > 1e-6 * spread.high.abs())
        {
            grid.mesh.run(
                routine,
                &mut grid.store,
                &grid.mesh.closed[*axis],
                grid.constants.at(time),
            );
            let (values, numbers) = (
                &grid.store[grid.layout.state[field]],
                &grid.store[grid.scratch[1]],
            );
            for point in grid.mesh.closed[*axis].live().flatten() {
                let felt = (numbers[point]
                    * (values[grid.mesh.lattice.beside(point, *axis, 1)] - values[point]))
                    .abs()
                    / (spread.high - spread.low);
                worst = if felt > worst.0 {
                    (felt, numbers[point].abs(), point)
                } else {
                    worst
                };
            }
        }
        let refinement = (worst.0 / (0.5 * PECLET_LIMIT)).min(0.5 * worst.1);
        (worst.0 > PECLET_LIMIT && worst.1 > 4.0).then(|| Doubt::CellNumber {
            field: Some(field),
            location: self.locate(worst.2),
            number: worst.1,
            cells_needed: self.grid.cells_needed(refinement),
        })
    }
}

impl State for Coupled<'_> {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        (&mut self.grid.store, &self.grid.layout)
    }

    fn spread(&self, field: usize) -> Spread {
        match &self.flow {
            Some(flow) if field >= self.grid.first_stress.min(self.balances.size) => {
                flow.spread(&self.grid, field)
            }
            _ => self.grid.spread(field, &self.grid.mesh.solid),
        }
    }

    fn record(&mut self, record: &mut dyn Record) {
        if let Some(Newtonian {
            viscosities,
            least_speed,
            ..
        }) = &mut self.flow
        {
            record.group(
                "flow",
                [&mut viscosities.0, &mut viscosities.1, least_speed],
            );
        }
    }

    fn prepare_reading(&mut self, time: f64, _is_stop: bool) -> Result<(), Fault> {
        self.bound(time)?;
        self.balances.residual(&mut self.grid, Settings::at(time))?;
        if let Some(flow) = self
            .flow
            .as_mut()
            .filter(|_| self.grid.problem.solver.until != Until::Steady)
        {
            flow.find_pressure(&mut self.grid, time)?;
        }
        self.flow
            .iter()
            .for_each(|flow| flow.staggered.level_pressure(&mut self.grid));
        self.bound(time)?;
        for &array in &self.grid.layout.rate[..self.balances.size] {
            self.grid
                .mesh
                .extend(&mut self.grid.store[array], |_, _, [cell, inner]| {
                    2.0 * cell - inner
                });
        }
        Ok(())
    }
}

impl System for Coupled<'_> {
    fn residual(&mut self, time: f64, shift: f64) -> Result<(), Fault> {
        self.settings = Settings {
            time,
            shift,
            ..Settings::default()
        };
        self.bound(time)?;
        if let Some(flow) = &mut self.flow {
            flow.residual(&mut self.grid, self.settings)?;
        }
        self.balances.residual(&mut self.grid, self.settings)
    }

    fn linearise(&mut self, time: f64, shift: f64, damping: f64) {
        let settings = Settings {
            time,
            shift,
            ..Settings::default()
        };
        self.balances.linearise(&mut self.grid, settings, damping);
        self.flow
            .iter_mut()
            .for_each(|flow| flow.linearise(&mut self.grid, settings));
    }

    fn solve(&mut self, accuracy: f64) {
        let Some(flow) = &mut self.flow else {
            return self.balances.solve(&mut self.grid, accuracy);
        };
        let fields = flow.staggered.fields();
        flow.solve(&mut self.grid, accuracy);
        if self.balances.size == 0 {
            return;
        }
        // What the flow carries answers the corrected velocity, as in a Gauss-Seidel sweep.
        let shift_velocity = |system: &mut Coupled, sign: f64| {
            let Grid { store, layout, .. } = &mut system.grid;
            fields.clone().for_each(|field| {
                store.combine(
                    layout.state[field],
                    &[(1.0, layout.state[field]), (sign, layout.residual[field])],
                )
            });
        };
        shift_velocity(self, -1.0);
        match self
            .bound(self.settings.time)
            .and_then(|()| self.balances.residual(&mut self.grid, self.settings))
        {
            Ok(()) => self.balances.solve(&mut self.grid, accuracy.max(0.05)),
            Err(_) => self.grid.store[self.grid.layout.residual[0]].fill(f64::NAN),
        }
        shift_velocity(self, 1.0);
    }

    fn clear_unsolved(&mut self) {
        let Grid {
            mesh,
            store,
            layout,
            fields,
            ..
        } = &mut self.grid;
        for (field, &array) in layout.residual.iter().enumerate() {
            let fixed = self
                .flow
                .as_ref()
                .zip(fields.staggering(field, mesh.dimensions()))
                .map(|(flow, axis)| &flow.staggered.fixed[axis]);
            fixed.unwrap_or(&mesh.solid).clear(&mut store[array]);
        }
    }

    fn correct_stored(&mut self) {
        self.balances.correct_stored(&mut self.grid);
    }

    fn noise(&mut self, _time: f64, shift: f64) -> Vec<f64> {
        let mut noise = self.balances.noise(&self.grid);
        noise.resize(
            self.grid.layout.state.len(),
            self.flow
                .as_ref()
                .map_or(0.0, |flow| flow.noise(&self.grid, shift)),
        );
        noise
    }

    fn given_range(&mut self, field: usize, until: f64) -> f64 {
        let mut range: f64 = 0.0;
        for (boundary, patch) in self
            .balances
            .boundaries
            .iter_mut()
            .zip(&self.grid.mesh.patches)
            .filter(|pair| matches!(pair.0.conditions.get(field), Some(Condition::Value(_))))
        {
            let mut first = vec![];
            for time in [0.0, 0.3, 0.7, 1.0, 0.0].map(|share| share * until) {
                boundary.settle(
                    &self.grid.layout.state,
                    (&self.grid.mesh, patch, &self.grid.store),
                    self.grid.constants.at(time),
                );
                first = if time == 0.0 {
                    boundary.values[field].clone()
                } else {
                    first
                };
                range = range.max(vector::largest_difference(&first, &boundary.values[field]));
            }
        }
        if range.is_finite() { range } else { 0.0 }
    }

    fn begin_step(&mut self, _time: f64, _step: f64) {}

    fn end_step(&mut self, time: f64, _scales: &Scales) -> Result<(), Fault> {
        self.balances.check_posedness(&mut self.grid, time)
    }

    fn pace(&mut self, time: f64) -> Option<Pace> {
        self.balances
            .scheme
            .explicit
            .as_ref()
            .filter(|_| self.flow.is_some() || self.balances.scheme.has_waves)?;
        let own = self.balances.pace(&mut self.grid, time);
        let of_flow = self
            .flow
            .as_mut()
            .map_or(own, |flow| flow.pace(&mut self.grid, time));
        Some(Pace {
            waves: own.waves.max(of_flow.waves),
            all: own.all.max(of_flow.all),
        })
    }

    fn explicit_stage(&mut self, time: f64, keep: f64, step: f64, end: f64) -> Result<(), Fault> {
        let settings = Settings {
            time,
            shift: 0.0,
            step,
            share: keep,
        };
        self.bound(time)?;
        self.balances.residual(&mut self.grid, settings)?;
        if let Some(flow) = &mut self.flow {
            flow.advance(&mut self.grid, settings, end)?;
        }
        self.balances.advance(&mut self.grid, settings, end)
    }
}

impl Solution for Coupled<'_> {
    fn sample(&self, place: Place, symbols: &[Symbol], with_ends: bool) -> Samples {
        self.grid.sample(&self.balances, place, symbols, with_ends)
    }

    fn cells(&self) -> Option<&Cells> {
        Some(&self.grid.mesh.cells)
    }

    fn locate(&self, point: usize) -> Location {
        Location::at(self.grid.mesh.centre_of(point))
    }

    fn steepest(&self, field: usize) -> Option<Steepest> {
        let (grid, scheme) = (&self.grid, &self.balances.scheme);
        let steepest = (field < grid.first_stress
            && scheme.diffusion.iter().any(|own| own.0 == field))
        .then(|| grid.steepest(field))?;
        let may_jump = |point: usize| {
            scheme
                .conductivities
                .vanishes(field, grid.constants, |symbol| match symbol {
                    Symbol::Field(field) => Some(grid.store[grid.layout.state[field]][point]),
                    Symbol::Coord(axis) => Some(grid.mesh.centre_of(point)[axis]),
                    _ => None,
                })
        };
        let ahead = (0..grid.mesh.dimensions())
            .map(|axis| grid.mesh.lattice.beside(steepest.point, axis, 1));
        (steepest.jump > 0.0 && !ahead.chain([steepest.point]).any(may_jump)).then_some(steepest)
    }

    fn doubts(&mut self, time: f64) -> Vec<Doubt> {
        let reynolds = self
            .flow
            .as_mut()
            .and_then(|flow| flow.doubt_of_reynolds(&mut self.grid));
        (0..self.balances.size.min(self.grid.first_stress))
            .filter_map(|field| self.doubt_of_peclet(time, field))
            .chain(reynolds)
            .collect()
    }
}
