//! A run on a line, as the integrators see it.

use super::compiled::CompiledLine;
use super::jacobian::LineMatrix;
use super::moving_mesh::MovingMesh;
use super::reading::{sample_line, steepest_on_line};
use super::state::{BoundaryEnd, LineState};
use crate::expr::Symbol;
use crate::kernels::driver::{Location, SampleWindow, Samples, Solution, Steepest};
use crate::kernels::finite_volume::{finite_or_zero, largest_rates};
use crate::kernels::grid::Settings;
use crate::numerics::ode::{
    CflRates, CoveredRange, ExplicitStage, ImplicitStage, Layout, Record, Scales, Spread, State,
    StepError, System, Transfer, Transfers,
};
use crate::numerics::{Store, linspace, vector};

/// Shorter segments are not worth vector instructions.
const VECTORISED_FROM: usize = 64;

/// Given values are foreseen at so many ends, and so many times.
const FORESEEN: usize = 16;

pub struct LineSystem<'a> {
    pub state: LineState<'a>,
    pub moving_mesh: Option<MovingMesh<'a>>,
    matrix: LineMatrix,
}

impl<'a> LineSystem<'a> {
    pub fn new(state: LineState<'a>) -> LineSystem<'a> {
        let moving_mesh = state
            .line
            .motion
            .as_ref()
            .map(|motion| MovingMesh::new(motion, state.mesh, state.line.has_shocks));
        LineSystem {
            state,
            moving_mesh,
            matrix: LineMatrix::default(),
        }
    }

    /// What leaves through one of the ends on the boundary, once `share` of the correction is taken.
    fn outflow(&self, number: usize, equation: usize, share: f64) -> f64 {
        let LineState {
            line,
            store,
            boundary,
            outflows,
            ..
        } = &self.state;
        let BoundaryEnd { index, end, .. } = boundary[number];
        let size = line.fields();
        let area = self.state.calculus().area_at(end.point);
        // On an axis there is no area, and the flux need not be finite.
        let mut outflow = finite_or_zero(area * outflows[index * size + equation]);
        if share != 0.0 {
            let slopes = &self.matrix.outflow_slopes[(number * size + equation) * size..];
            for (&[by_end, by_neighbour], &array) in slopes.iter().zip(&line.layout.residual) {
                let correction = &store[array];
                outflow -= share
                    * (by_end * correction[end.point] + by_neighbour * correction[end.inward(1)]);
            }
        }
        outflow
    }

    /// Moves a moving mesh halfway to the one that suits the state.
    pub fn remesh(&mut self) {
        let scales = Scales::new(self, 1);
        if let Some(mesh) = &mut self.moving_mesh {
            mesh.remesh(&mut self.state, &|field| scales.covered(field));
        }
    }
}

impl State for LineSystem<'_> {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        (&mut self.state.store, &self.state.line.layout)
    }

    fn record(&mut self, record: &mut dyn Record) {
        if let Some(mesh) = &mut self.moving_mesh {
            mesh.record(&mut self.state.store, record);
        }
    }

    fn store(&self) -> &Store {
        &self.state.store
    }

    fn spread(&self, field: usize) -> Spread {
        let mesh = self.state.mesh;
        let bend = |a: f64, b: f64, c: f64| (a - 2.0 * b + c).abs();
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        let mut bends = 0.0;
        for segment in &mesh.segments {
            let u = &self.state.values(field)[segment.points()];
            if u.len() < VECTORISED_FROM {
                for &value in u {
                    low = vector::smaller(low, value);
                    high = vector::larger(high, value);
                }
                bends += u
                    .windows(3)
                    .map(|three| bend(three[0], three[1], three[2]))
                    .sum::<f64>();
            } else {
                let (least, greatest) = vector::bounds(u);
                low = low.min(least);
                high = high.max(greatest);
                bends += vector::reduce([&u[2..], &u[1..], u], 0.0, bend, |a, b| a + b);
            }
        }
        // A moving cell's volume is the difference of two positions, and may be a hundredth of the
        // mean.
        let cancellation = if self.moving_mesh.is_some() {
            100.0 * mesh.cells as f64
        } else {
            1.0
        };
        Spread {
            low,
            high,
            roughness: bends / mesh.cells as f64,
            precision: 8.0 * f64::EPSILON * cancellation,
        }
    }
}

impl System for LineSystem<'_> {
    fn residual(&mut self, stage: ImplicitStage) -> Result<(), StepError> {
        self.state.residual(stage)
    }

    fn linearise(&mut self, stage: ImplicitStage, damping: f64) -> Result<(), StepError> {
        self.matrix
            .factor(&mut self.state, stage, damping)
            .map_err(|error| StepError::new(error.into(), stage.time))
    }

    fn solve(&mut self, _time: f64, _reduction: f64) -> Result<(), StepError> {
        self.matrix.solve(&mut self.state);
        Ok(())
    }

    fn noise(&mut self, stage: ImplicitStage) -> Vec<f64> {
        self.matrix.noise(&mut self.state, stage)
    }

    fn clear_unsolved(&mut self) {
        let LineState {
            line, mesh, store, ..
        } = &mut self.state;
        for &array in &line.layout.residual {
            mesh.clear_ghosts(&mut store[array]);
            mesh.clear_margins(&mut store[array]);
        }
    }

    fn correct_stored(&mut self) {
        let LineState { line, store, .. } = &mut self.state;
        line.scheme.capacities.correct_stored(&line.layout, store);
    }

    fn write_stored(&mut self, time: f64) {
        self.state
            .run_on_points(&self.state.line.scheme.storage, Settings::at(time));
    }

    fn join_copies(&mut self) {
        let LineState {
            line, mesh, store, ..
        } = &mut self.state;
        for &array in &line.layout.state {
            mesh.join(&mut store[array], |_| 1.0);
        }
    }

    fn transfers(&self, share: f64) -> Transfers {
        let LineState { line, store, .. } = &self.state;
        let mut transfers = line
            .scheme
            .sinks
            .transfers(store, &line.layout, line.fields(), share);
        let mut first = 0;
        for ends in self.state.bounded_junctions() {
            let numbers = first..first + ends.len();
            for (equation, transfer) in transfers.iter_mut().enumerate() {
                let outflows = numbers
                    .clone()
                    .map(|number| self.outflow(number, equation, share));
                transfer.add_inflow(-outflows.sum::<f64>());
            }
            first = numbers.end;
        }
        transfers
    }

    /// Only for explicit steps, in which each equation stores one quantity.
    fn gain_of_given_cells(&self) -> Transfers {
        let LineState { line, store, .. } = &self.state;
        let gain = |field: usize| {
            let now = &store[line.layout.stored[field]];
            let before = &store[line.layout.stored_at_start[field]];
            let mut transfer = Transfer::default();
            for at in self.state.given_ends(field) {
                transfer.add_inflow(now[at.end.point] - before[at.end.point]);
            }
            transfer
        };
        (0..line.fields()).map(gain).collect()
    }

    fn given_range(&mut self, field: usize, until: f64) -> f64 {
        let mut widest: f64 = 0.0;
        for at in self.state.given_ends(field).take(FORESEEN) {
            let values: Vec<f64> = linspace(0.0, until, FORESEEN)
                .into_iter()
                .map(|time| self.state.given_value(at, field, time))
                .collect();
            let (low, high) = vector::bounds(&values);
            widest = widest.max(finite_or_zero(high - low));
        }
        widest
    }

    fn longest_step(&self) -> f64 {
        self.moving_mesh
            .as_ref()
            .map_or(f64::INFINITY, MovingMesh::longest_step)
    }

    fn begin_step(&mut self, time: f64, step: f64) {
        self.state.begin_step(time, step);
        if let Some(mesh) = &self.moving_mesh {
            mesh.begin_step(&mut self.state.store, step);
        }
    }

    fn end_step(
        &mut self,
        time: f64,
        covered: &dyn Fn(usize) -> CoveredRange,
    ) -> Result<(), StepError> {
        if let Some(mesh) = &mut self.moving_mesh {
            mesh.end_step(&mut self.state, time, covered);
        }
        self.state.check_posedness(time)
    }

    fn cfl_rates(&mut self, time: f64) -> Result<Option<CflRates>, StepError> {
        let scheme = &self.state.line.scheme;
        if scheme.explicit.is_none() || !scheme.has_waves {
            return Ok(None);
        }
        self.state.place_mesh(time);
        self.state
            .run_on_faces(&scheme.cfl_rates, Settings::at(time));
        Ok(Some(largest_rates(&scheme.cfl_rates, &self.state.store)))
    }

    fn explicit_stage(&mut self, stage: ExplicitStage) -> Result<(), StepError> {
        let CompiledLine { layout, scheme, .. } = self.state.line;
        self.state.residual(ImplicitStage::steady(stage.time))?;
        if stage.keep == 0.0 {
            // After an implicit step, the state stores what was conserved only to Newton's
            // tolerance.
            self.state
                .store
                .copy(&layout.stored, &layout.stored_at_start);
        }
        let explicit = scheme.explicit.as_ref().expect("the system has CFL rates");
        self.state.run_on_points(&explicit.update, stage.into());
        self.state.recover_state(stage.end)
    }
}

impl Solution for LineSystem<'_> {
    fn sample(&self, window: SampleWindow, symbols: &[Symbol]) -> Samples {
        sample_line(&self.state, window, symbols)
    }

    fn locate(&self, point: usize) -> Location {
        let geometry = &self.state.line.geometry;
        let segment = self.state.mesh.segment_of(point);
        Location {
            point: vec![self.state.store[geometry.x][point.clamp(segment.first, segment.last)]],
            edge: geometry.section.is_some().then_some(segment.edge),
        }
    }

    fn steepest(&self, field: usize) -> Option<Steepest> {
        steepest_on_line(&self.state, field)
    }
}
