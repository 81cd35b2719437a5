//! The fields that have balances, on a region: their ghosts, their residual and their explicit
//! step.

use super::patch_scheme::PatchScheme;
use super::patch_values::PatchValues;
use super::scheme::RegionScheme;
use super::setup::RegionSetup;
use crate::expr::Culprit;
use crate::kernels::driver::Guess;
use crate::kernels::finite_volume::{
    check_forward_diffusion, find_not_finite, finite_or_zero, largest_rates, row_scales,
};
use crate::kernels::grid::{Discretisation, Settings, StaggeredMesh};
use crate::model::Continuum;
use crate::numerics::ode::{Cause, CflRates, ExplicitStage, ImplicitStage, StepError};
use crate::numerics::{Store, vector};

/// Given values are foreseen at these shares of the time.
const FORESEEN: [f64; 3] = [0.3, 0.7, 1.0];

pub struct RegionBalances<'a> {
    pub fields: Discretisation<'a>,
    pub problem: &'a Continuum,
    pub scheme: RegionScheme,
    /// One for each patch, if there are any balances.
    pub patches: Vec<PatchValues<'a>>,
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
        let scheme = RegionScheme::compile(arena, fields, &problem.balances, &row_scales);
        let mut patches = vec![];
        if !problem.balances.is_empty() {
            for patch in &mesh.patches {
                let scheme = PatchScheme::compile(arena, fields, problem, &row_scales, patch);
                mesh.supply_coordinates(store, scheme.sources());
                patches.push(PatchValues::new(fields, patch, scheme));
            }
        }
        RegionBalances {
            fields,
            problem,
            scheme,
            patches,
        }
    }

    pub fn count(&self) -> usize {
        self.problem.balances.len()
    }

    /// Finds the values on the boundary, and fills the ghosts from them.
    pub fn apply_boundary_conditions(&mut self, store: &mut Store, time: f64) {
        for patch in &mut self.patches {
            patch.solve_boundary_values(store, time);
        }
        for field in 0..self.count() {
            // The momentum needs a stress on a wall to second order, even where no condition gives
            // it.
            let is_free_stress =
                !self.problem.written_fields().contains(&field) && !self.scheme.diffuses(field);
            self.fields
                .mesh
                .fill_ghosts(&mut store[self.fields.layout.state[field]], |ghost| {
                    let at = &self.patches[ghost.patch];
                    if is_free_stress && !at.is_given(field) {
                        ghost.extrapolated()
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
