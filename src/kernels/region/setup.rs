//! What every solver on a region starts from.

use std::array::from_fn;

use crate::expr::{Arena, Array, Graph, Id, Symbol, Uses};
use crate::kernels::driver::{
    Driver, OutputCallback, Resources, Solution, SolveError, Work, diagnose,
};
use crate::kernels::finite_volume::{forcing_of, layout_of};
use crate::kernels::grid::{
    Discretisation, Metrics, Place, RectilinearGrid, StaggeredMesh, cells_by_slab,
};
use crate::model::{BoundarySelector, Constants, Continuum, Ownership, Region, bytes_for_grid};
use crate::numerics::ode::{Cause, Forcing, Layout, State, StepError};
use crate::numerics::{Mask, Routine, Store, vector};

/// A scheme on a region depends on its grid, so it is compiled for each run. Beside the solve, that
/// takes no time.
pub struct RegionSetup<'a> {
    pub problem: &'a Continuum,
    pub constants: &'a Constants,
    pub arena: Arena,
    pub mesh: StaggeredMesh,
    layout: Layout,
    forcing: Forcing,
    scratch: [Array; 2],
}

impl<'a> RegionSetup<'a> {
    pub fn new(
        graph: &Graph,
        problem: &'a Continuum,
        region: &Region,
        constants: &'a Constants,
        resources: Resources,
    ) -> Result<RegionSetup<'a>, SolveError> {
        let arena = Arena::new(graph.clone());
        // The grid has a line wherever a boundary ends or a coefficient jumps.
        let mut formulas = problem.equation_formulas();
        for boundary in &problem.boundaries {
            if let BoundarySelector::Where(condition) = boundary.selector {
                formulas.push(condition);
            }
        }
        let slabs = region.slabs(region.planes(&arena, &formulas, constants), constants);
        let counts = cells_by_slab(&slabs, problem.solver.resolution, constants);
        let cells = counts
            .iter()
            .map(|by_slab| by_slab.iter().map(|&count| count as f64).sum::<f64>())
            .product();
        resources.require_memory(bytes_for_grid(
            cells,
            problem.fields.len(),
            slabs.dimensions,
        ))?;
        let mesh = StaggeredMesh::new(&arena, RectilinearGrid::new(slabs, &counts), |points| {
            Ownership::find(points, &problem.boundaries, graph, constants).owners
        });
        Ok(RegionSetup {
            layout: layout_of(&arena, problem),
            forcing: forcing_of(&arena, problem),
            scratch: from_fn(|_| arena.new_array()),
            problem,
            constants,
            arena,
            mesh,
        })
    }

    pub fn fields(&self) -> Discretisation<'_> {
        Discretisation {
            mesh: &self.mesh,
            layout: &self.layout,
            constants: self.constants,
            velocity: self.problem.flow.as_ref().map(|flow| flow.velocity),
            scratch: self.scratch,
        }
    }

    /// Runs `solve` on `system`, and gives what goes wrong its place.
    pub fn drive<S: State + Solution>(
        &self,
        mut system: S,
        output: &mut dyn OutputCallback,
        solve: impl FnOnce(&mut S, &mut Driver) -> Result<Work, StepError>,
    ) -> Result<Work, SolveError> {
        let mut driver = Driver::new(
            self.problem,
            self.constants,
            &self.forcing,
            output,
            self.mesh.lattice.longest(),
        );
        match solve(&mut system, &mut driver) {
            Ok(work) => Ok(Work {
                cells: self.mesh.cell_count,
                ..work
            }),
            Err(error) => Err(diagnose(&mut system, error, self.problem.solver.until)),
        }
    }

    /// Fills a field with its initial value on `mask`. Where that may jump, each point takes the
    /// mean over its cell, by the midpoint rule.
    pub fn set_initial(
        &self,
        store: &mut Store,
        field: usize,
        mask: &Mask,
    ) -> Result<(), StepError> {
        /// The rule's points along each axis, in two dimensions and in three.
        const POINTS: [usize; 2] = [16, 4];
        let arena = &self.arena;
        let Some(value) = self.problem.fields[field]
            .initial
            .filter(|&value| value != Id::ZERO)
        else {
            return Ok(());
        };
        let value = arena.get(value);
        let dimensions = self.mesh.dimensions();
        let grid = self.mesh.metrics(arena);
        let mut point = self.fields().at_centres(arena);
        for axis in 0..dimensions {
            let offset = arena.symbol(Symbol::Setting(axis)) * grid.spacing(axis, Place::CENTRE);
            point.coordinates[axis] = grid.coordinate(axis, self.fields().place_of(field)) + offset;
        }
        let sample = self.scratch[0];
        let routine = Routine::single(sample, point.of(value));
        let along = if value.jumps(Uses::SPACE).is_empty() {
            1
        } else {
            POINTS[dimensions - 2]
        };
        let count = along.pow(dimensions as u32);
        self.mesh.with_passing_coordinates(store, |store| {
            self.mesh.supply_coordinates(store, routine.sources());
            for number in 0..count {
                let uniform = |symbol| match symbol {
                    Symbol::Setting(axis) => {
                        ((number / along.pow(axis as u32) % along) as f64 + 0.5) / along as f64
                            - 0.5
                    }
                    other => self.constants.at(0.0)(other),
                };
                routine.run(store, self.mesh.lattice.span(), uniform);
                mask.clear_outside(&mut store[sample]);
                if let Some(point) = vector::first_not_finite(&store[sample]) {
                    return Err(StepError::new(
                        Cause::NotFinite(routine.blame(store, point, uniform)),
                        0.0,
                    )
                    .at(field, point));
                }
                store.add_scaled(self.layout.state[field], 1.0 / count as f64, sample);
            }
            Ok(())
        })
    }
}
