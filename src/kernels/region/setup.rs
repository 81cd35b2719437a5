//! What every solver on a region starts from.

use std::array::from_fn;

use super::interfaces::find_interfaces;
use crate::expr::{Arena, Array, Expr, Graph, Id, Symbol, Uses};
use crate::kernels::driver::{
    CompiledVariables, Driver, OutputCallback, Resources, Solution, SolveError, StoredQuantities,
    Work, diagnose,
};
use crate::kernels::finite_volume::{Hazards, hazards_of, layout_of};
use crate::kernels::grid::{
    CellMean, Discretisation, Interfaces, Metrics, Patch, Profile, ProfileAt, RectilinearGrid,
    Settings, StaggeredMesh, cells_by_slab,
};
use crate::model::{BoundarySelector, Constants, Continuum, Ownership, Region};
use crate::numerics::ode::{Layout, State, StepError};
use crate::numerics::{Mask, Routine, Store, vector};

/// A scheme on a region depends on its grid, so it is compiled for each run. Beside the solve, that
/// takes no time.
pub struct RegionSetup<'a> {
    pub problem: &'a Continuum,
    pub constants: &'a Constants,
    pub arena: Arena,
    pub mesh: StaggeredMesh,
    layout: Layout,
    hazards: Hazards,
    stored_quantities: StoredQuantities,
    variables: CompiledVariables,
    interfaces: Vec<Interfaces>,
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
        let mut formulas = problem.meshed_formulas();
        for boundary in &problem.boundaries {
            if let BoundarySelector::Where(condition) = boundary.selector {
                formulas.push(condition);
            }
        }
        let planes = region.planes(&arena, &formulas, constants);
        let require_room = |cells: f64| resources.require_memory(problem.bytes_on_region(cells));
        require_room(
            planes
                .iter()
                .map(|planes| (planes.len() - 1) as f64)
                .product(),
        )?;
        let slabs = region.slabs(planes, constants);
        let counts = cells_by_slab(&slabs, problem.solver.resolution, constants);
        let cells = counts
            .iter()
            .map(|by_slab| by_slab.iter().map(|&count| count as f64).sum::<f64>())
            .product();
        require_room(cells)?;
        let mesh = StaggeredMesh::new(&arena, RectilinearGrid::new(slabs, &counts), |points| {
            Ownership::find(points, &problem.boundaries, graph, constants).owners
        });
        Ok(RegionSetup {
            layout: layout_of(&arena, problem),
            hazards: hazards_of(&arena, problem),
            stored_quantities: StoredQuantities::new(&arena, problem),
            variables: CompiledVariables::new(&arena, problem),
            interfaces: find_interfaces(&arena, problem),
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
            interfaces: &self.interfaces,
            scratch: self.scratch,
        }
    }

    /// A formula of the conditions on `patch`, with the area that its boundary has on this grid.
    pub fn on_patch(&self, formula: Id, patch: &Patch) -> Expr<'_> {
        let pieces = self
            .mesh
            .patches
            .iter()
            .map(|patch| (patch.boundary, vector::sum(&patch.areas)));
        self.arena
            .get(formula)
            .substitute(Uses::BOUNDARY, |symbol| {
                let area = || self.problem.whole_areas(pieces.clone())[patch.boundary];
                (symbol == Symbol::BoundaryArea).then(|| self.arena.constant(area()))
            })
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
            &self.hazards,
            &self.stored_quantities,
            &self.variables,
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

    /// Fills a field with its initial value on `mask`: with its cells' means, if it is too fine for
    /// the grid.
    pub fn set_initial(
        &self,
        store: &mut Store,
        field: usize,
        mask: &Mask,
    ) -> Result<(), StepError> {
        let arena = &self.arena;
        let Some(value) = self.problem.fields[field]
            .initial
            .filter(|&value| value != Id::ZERO)
        else {
            return Ok(());
        };
        let value = arena.get(value);
        let fields = self.fields();
        let place = fields.place_of(field);
        let mut point = fields.at_centres(arena);
        point.coordinates = from_fn(|axis| self.mesh.metrics(arena).coordinate(axis, place));

        let array = self.layout.state[field];
        let routine = Routine::once(array, point.of(value));
        self.mesh.with_passing_coordinates(store, |store| {
            fields.run_checked(&routine, store, mask, Settings::at(0.0), field)
        })?;
        // Interval arithmetic gives no useful bounds on the root of a matrix.
        let is_root = self.problem.polymer().is_some_and(|polymer| {
            polymer.holds_root && polymer.fields(self.mesh.dimensions()).contains(&field)
        });
        if value.uses(Uses::SPACE) && !is_root {
            let at = ProfileAt {
                profile: &Profile::new(value),
                constants: self.constants,
                time: 0.0,
            };
            for (point, CellMean { mean, .. }) in self.mesh.cell_means(at, place, mask) {
                store[array][point] = mean;
            }
        }
        Ok(())
    }
}
