//! The fields that have balances, on a region: their ghosts, their residual and their explicit
//! step.

use super::fine_data::RegionFineData;
use super::fused::FusedScheme;
use super::interfaces::InterfaceWeights;
use super::patch_scheme::{PatchScheme, conditions_on};
use super::patch_values::PatchValues;
use super::scheme::RegionScheme;
use super::setup::RegionSetup;
use crate::expr::Culprit;
use crate::kernels::driver::Guess;
use crate::kernels::finite_volume::{
    Pin, check_forward_diffusion, check_pinned, find_not_finite, finite_or_zero, largest_rates,
    point_sources, row_scales, step_sources,
};
use crate::kernels::grid::{Discretisation, Settings, StaggeredMesh};
use crate::model::{Condition, Continuum};
use crate::numerics::ode::{Cause, CflRates, ExplicitStage, ImplicitStage, StepError};
use crate::numerics::{Store, vector};

/// Given values are foreseen at these shares of the time.
const FORESEEN: [f64; 3] = [0.3, 0.7, 1.0];

/// The sweeps over the boundary that conditions with cross derivatives may take, and the relative
/// change at which they end.
const CORNER_SWEEPS: usize = 100;
const CORNER_ACCURACY: f64 = 1e-15;

pub struct RegionBalances<'a> {
    pub fields: Discretisation<'a>,
    pub problem: &'a Continuum,
    pub scheme: RegionScheme<'a>,
    /// Until a march takes it.
    pub fused: Option<FusedScheme<'a>>,
    /// One for each patch, if there are any balances.
    pub patches: Vec<PatchValues<'a>>,
    fine_data: RegionFineData<'a>,
    /// Those that must be written anew.
    stale_weights: Vec<InterfaceWeights>,
}

fn pinned_point(mesh: &StaggeredMesh) -> usize {
    mesh.cells.points().next().expect("a region has a cell")
}

impl<'a> RegionBalances<'a> {
    pub fn new(setup: &'a RegionSetup, store: &mut Store) -> RegionBalances<'a> {
        let RegionSetup {
            arena,
            problem,
            mesh,
            ..
        } = setup;
        let fields = setup.fields();
        let row_scales = row_scales(arena, &problem.balances);
        let mut fine_data = RegionFineData::new(fields, problem.solver.until.end(fields.constants));
        let extent: Vec<_> = problem
            .domain
            .extent()
            .into_iter()
            .map(|(low, high)| (arena.get(low), arena.get(high)))
            .collect();
        let mut on_grid = problem.balances.clone();
        for balance in &mut on_grid {
            let rest = fine_data.completed(arena.get(balance.rest), None, store);
            let grid = &mesh.metrics(arena);
            let at_jumps =
                step_sources(grid, balance, &extent) + point_sources(grid, balance, &extent, 0);
            balance.rest = (rest + at_jumps).id();
        }
        let point = pinned_point(mesh);
        let longest = (0..mesh.dimensions())
            .map(|axis| mesh.grid.slabs.length(axis))
            .fold(0.0, f64::max);
        let strength = (0..3)
            .map(|axis| mesh.grid.slabs.length(axis))
            .product::<f64>()
            / (longest * longest * mesh.grid.volume(mesh.lattice.cell(point)));
        Pin::new(arena, &mut on_grid, &problem.floating).place(store, point, strength);
        let scheme = RegionScheme::compile(
            arena,
            fields,
            &on_grid,
            &row_scales,
            &problem.conserved_fields(),
            store,
        );
        let mut patches = vec![];
        if !problem.balances.is_empty() {
            for patch in &mesh.patches {
                let mut conditions = conditions_on(problem, patch);
                for condition in &mut conditions {
                    if let Condition::Flux(given) | Condition::Slope(given) = condition {
                        *given = fine_data
                            .completed(setup.on_patch(*given, patch), Some(patch), store)
                            .id();
                    }
                }
                let scheme = PatchScheme::compile(
                    arena,
                    fields,
                    &problem.balances,
                    conditions,
                    &row_scales,
                    patch,
                );
                mesh.supply_coordinates(store, scheme.sources());
                patches.push(PatchValues::new(fields, patch, scheme));
            }
        }
        RegionBalances {
            fields,
            problem,
            scheme,
            fused: FusedScheme::compile(arena, fields, problem, &on_grid, store),
            patches,
            fine_data,
            stale_weights: fields
                .interfaces
                .iter()
                .map(|interfaces| {
                    InterfaceWeights::compile(arena, fields, &problem.balances, interfaces)
                })
                .collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.problem.balances.len()
    }

    pub fn update_fine_data(&mut self, store: &mut Store, time: f64) {
        self.fine_data.update(store, time);
    }

    /// Finds the values on the boundary, and fills the ghosts from them.
    pub fn apply_boundary_conditions(&mut self, store: &mut Store, time: f64) {
        self.fine_data.update(store, time);
        for InterfaceWeights { axis, routine, .. } in &self.stale_weights {
            self.fields.run(
                routine,
                store,
                &self.fields.mesh.inner_faces[*axis],
                Settings::at(time),
            );
        }
        self.stale_weights.retain(|weights| weights.may_change);

        self.solve_boundary_values(store, time);
        if !self.patches.iter().any(|patch| patch.scheme.reads_ghosts) {
            return;
        }
        // At a corner, the conditions on each side read the other side's ghost.
        let all_values = |patches: &[PatchValues]| -> Vec<Vec<f64>> {
            (0..patches[0].values.len())
                .map(|field| {
                    patches
                        .iter()
                        .flat_map(|patch| &patch.values[field])
                        .copied()
                        .collect()
                })
                .collect()
        };
        for _ in 0..CORNER_SWEEPS {
            let before = all_values(&self.patches);
            self.solve_boundary_values(store, time);
            let has_settled = |(before, after): (&Vec<f64>, Vec<f64>)| {
                vector::largest_difference(before, &after)
                    <= CORNER_ACCURACY * vector::largest(before)
            };
            if before
                .iter()
                .zip(all_values(&self.patches))
                .all(has_settled)
            {
                break;
            }
        }
    }

    fn solve_boundary_values(&mut self, store: &mut Store, time: f64) {
        for patch in &mut self.patches {
            patch.solve_boundary_values(store, time);
        }
        let is_outlet: Vec<bool> = self
            .patches
            .iter()
            .map(|at| self.problem.is_outlet(at.patch.boundary))
            .collect();
        for field in 0..self.count() {
            // The momentum needs a stress on a wall to second order, even where no condition gives
            // it. On an outlet it has no slope, like the velocity.
            let is_free_stress =
                !self.problem.written_fields().contains(&field) && !self.scheme.diffuses(field);
            self.fields
                .mesh
                .fill_ghosts(&mut store[self.fields.layout.state[field]], |ghost| {
                    let at = &self.patches[ghost.patch];
                    if is_free_stress && !at.is_given(field) {
                        if is_outlet[ghost.patch] {
                            ghost.cell
                        } else {
                            ghost.extrapolated_with_limit()
                        }
                    } else {
                        at.patch
                            .ghost_value(ghost.facet, ghost.cell, at.values[field][ghost.facet])
                    }
                });
        }
    }

    pub fn write_stored(&self, store: &mut Store, time: f64) {
        self.fields
            .run_on_cells(&self.scheme.storage, store, Settings::at(time));
    }

    /// The boundary conditions have been applied.
    pub fn residual(&mut self, store: &mut Store, stage: ImplicitStage) -> Result<(), StepError> {
        let residuals = &self.fields.layout.residual[..self.count()];
        self.fields
            .run_on_faces(&self.scheme.faces, store, stage.into());
        self.fields
            .run_on_cells(&self.scheme.cells, store, stage.into());
        for patch in &mut self.patches {
            patch.add_outflows(store, residuals, stage.time);
        }
        let Some((field, cell)) = find_not_finite(store, residuals) else {
            return Ok(());
        };
        Err(
            StepError::new(Cause::NotFinite(self.blame(store, cell, stage)), stage.time)
                .at(field, cell),
        )
    }

    /// Why the residual in `cell` is not finite.
    fn blame(&self, store: &Store, cell: usize, stage: ImplicitStage) -> Option<Culprit> {
        let uniform = Settings::from(stage).with(self.fields.constants);
        if let Some(culprit) = self
            .patches
            .iter()
            .find_map(|patch| patch.blame(store, cell, stage.time))
        {
            return Some(culprit);
        }
        for (axis, routine) in self.scheme.faces.iter().enumerate() {
            for face in [cell, self.fields.mesh.lattice.beside(cell, axis, -1)] {
                let is_spoilt = routine
                    .targets()
                    .iter()
                    .any(|&array| !store[array][face].is_finite());
                if is_spoilt && let Some(culprit) = routine.blame(store, face, uniform) {
                    return Some(culprit);
                }
            }
        }
        self.scheme.cells.blame(store, cell, uniform)
    }

    pub fn cfl_rates(&self, store: &mut Store, time: f64) -> CflRates {
        if self.count() == 0 {
            return CflRates::default();
        }
        self.fields
            .run_on_cells(&self.scheme.cfl_rates, store, Settings::at(time));
        largest_rates(&self.scheme.cfl_rates, store)
    }

    /// Takes the stage with the residual that stands ready.
    pub fn advance(&self, store: &mut Store, stage: ExplicitStage) -> Result<(), StepError> {
        let explicit = self
            .scheme
            .explicit
            .as_ref()
            .expect("the storage can be inverted");
        self.fields
            .run_on_cells(&explicit.update, store, stage.into());
        for routine in &explicit.recovery {
            self.fields
                .run_on_cells(routine, store, Settings::at(stage.end));
        }
        self.write_stored(store, stage.end);
        match find_not_finite(store, &self.fields.layout.state[..self.count()]) {
            Some((field, cell)) => {
                Err(StepError::new(Cause::NotFinite(None), stage.end).at(field, cell))
            }
            None => Ok(()),
        }
    }

    pub fn check_boundary_values(&self, time: f64) -> Result<(), StepError> {
        self.patches
            .iter()
            .try_for_each(|patch| patch.check_converged(time))
    }

    /// Judges a state that has been accepted.
    pub fn check_posedness(&self, store: &mut Store, time: f64) -> Result<(), StepError> {
        let Discretisation { mesh, layout, .. } = self.fields;
        for &field in &self.problem.floating {
            let values = &store[layout.state[field]];
            check_pinned(
                values[pinned_point(mesh)],
                mesh.cells.bounds(values),
                field,
                time,
            )?;
        }
        for diffusion in self
            .scheme
            .diffusion
            .iter()
            .filter(|diffusion| diffusion.may_turn_negative)
        {
            self.fields.run(
                &diffusion.conductivity,
                store,
                &self.fields.mesh.inner_faces[diffusion.axis],
                Settings::at(time),
            );
            check_forward_diffusion(
                &store[diffusion.conductivity.targets()[0]],
                diffusion.field,
                time,
            )?;
        }
        for patch in &self.patches {
            patch.check_inflows(store, time)?;
        }
        self.check_boundary_values(time)
    }

    /// How far the values that are given for `field` move from their start, up to `until`.
    pub fn given_range(&mut self, store: &Store, field: usize, until: f64) -> f64 {
        let mut range: f64 = 0.0;
        for patch in self
            .patches
            .iter_mut()
            .filter(|patch| patch.is_given(field))
        {
            let later = FORESEEN.map(|share| {
                patch.solve_boundary_values(store, share * until);
                patch.values[field].clone()
            });
            patch.solve_boundary_values(store, 0.0);
            for values in &later {
                range = range.max(vector::largest_difference(values, &patch.values[field]));
            }
        }
        finite_or_zero(range)
    }

    /// Fills each field that has no initial value.
    pub fn guess(&mut self, store: &mut Store, guess: Guess) {
        let StaggeredMesh { cells, lattice, .. } = self.fields.mesh;
        self.apply_boundary_conditions(store, 0.0);
        for field in (0..self.count()).filter(|&field| self.problem.fields[field].initial.is_none())
        {
            let given = self.patches.iter().filter(|patch| patch.is_given(field));
            let (level, rise) = guess.level_and_rise(
                given
                    .flat_map(|patch| &patch.values[field])
                    .copied()
                    .collect(),
            );
            let values = &mut store[self.fields.layout.state[field]];
            values.fill(level);
            if rise > 0.0 {
                for point in cells.points() {
                    let cell = lattice.cell(point);
                    values[point] += rise
                        * (0..3)
                            .map(|axis| cell[axis] as f64 / lattice.cells[axis] as f64)
                            .sum::<f64>();
                }
            }
            cells.clear_outside(values);
        }
    }
}
