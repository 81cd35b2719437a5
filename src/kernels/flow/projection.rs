//! The projection of Chorin (1968): `v − ∇φ` has no divergence if `Δφ = ∇·v`.

use std::array::from_fn;

use super::boundary::FlowBoundary;
use super::momentum::divergence_of;
use super::poisson::PoissonSolver;
use crate::expr::Array;
use crate::kernels::grid::{Discretisation, Operators, Place, Settings};
use crate::kernels::region::RegionSetup;
use crate::model::{Flow, Method};
use crate::numerics::linear::Preconditioning;
use crate::numerics::ode::{Cause, StepError};
use crate::numerics::{Routine, Store, vector};

/// The divergence that a projection may leave, as a share of the speed over a cell's width.
const DIVERGENCE: f64 = 1e-9;

/// The error reductions that an iteration is ever asked for.
const TIGHTEST_REDUCTION: f64 = 1e-10;
const LOOSEST_REDUCTION: f64 = 0.1;

pub struct Projection<'a> {
    fields: Discretisation<'a>,
    pressure: usize,
    poisson: PoissonSolver,
    /// `∇·v`, and `φ`.
    pub divergence: Array,
    pub potential: Array,
    /// These write `divergence`, from the velocity and from its residual arrays.
    of_velocity: Routine,
    of_residual: Routine,
    /// Each writes a component of `∇φ`.
    gradient: Vec<Routine>,
}

impl<'a> Projection<'a> {
    pub fn new(
        setup: &'a RegionSetup,
        store: &mut Store,
        flow: &Flow,
        boundary: &FlowBoundary,
    ) -> Projection<'a> {
        let arena = &setup.arena;
        let fields = setup.fields();
        let grid = fields.mesh.metrics(arena);
        let [divergence, potential] = from_fn(|_| arena.new_array());
        let gradient = |axis| {
            Routine::single(
                fields.scratch[0],
                grid.difference(grid.load(potential, Place::CENTRE), axis)
                    .expr(),
            )
        };
        let preconditioning = if setup.problem.solver.method == Method::PressureCorrection {
            Preconditioning::Diagonal
        } else {
            Preconditioning::Multigrid
        };
        Projection {
            fields,
            pressure: flow.pressure,
            poisson: PoissonSolver::new(arena, fields, store, boundary, preconditioning),
            divergence,
            potential,
            of_velocity: Routine::single(divergence, divergence_of(&grid, boundary.velocity())),
            of_residual: Routine::single(
                divergence,
                divergence_of(&grid, &fields.layout.residual[flow.velocities()]),
            ),
            gradient: (0..grid.dimensions).map(gradient).collect(),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.poisson.is_exact()
    }

    pub fn measure_velocity(&self, store: &mut Store) {
        self.fields
            .run_on_cells(&self.of_velocity, store, Settings::default());
    }

    pub fn measure_residual(&self, store: &mut Store) {
        self.fields
            .run_on_cells(&self.of_residual, store, Settings::default());
    }

    /// Finds `potential` from `divergence`, which is used up.
    pub fn solve(
        &mut self,
        store: &mut Store,
        boundary: &FlowBoundary,
        time: f64,
        reduction: f64,
    ) -> Result<(), StepError> {
        store.swap(&[self.divergence], &[self.potential]);
        let mut values = store.take(self.potential);
        let solved =
            self.poisson
                .solve(self.fields.mesh, &mut values, reduction, &mut store.effort);
        boundary.fill_potential_ghosts(&mut values);
        store.put(self.potential, values);
        solved.map_err(|_| StepError::new(Cause::NoConvergence, time).in_field(self.pressure))
    }

    /// Likewise, as closely as the velocity needs it.
    pub fn solve_for_velocity(
        &mut self,
        store: &mut Store,
        boundary: &FlowBoundary,
        time: f64,
    ) -> Result<(), StepError> {
        let mut reduction = 0.0;
        if !self.is_exact() {
            let allowed = DIVERGENCE * boundary.top_speed(store) / self.fields.mesh.typical_width();
            reduction = (allowed / vector::rms(&store[self.divergence], 1.0))
                .clamp(TIGHTEST_REDUCTION, LOOSEST_REDUCTION);
        }
        self.solve(store, boundary, time, reduction)
    }

    /// Adds `weight · ∇φ` to `arrays`, which are laid out like the velocity.
    pub fn add_gradient(
        &self,
        store: &mut Store,
        boundary: &FlowBoundary,
        arrays: &[Array],
        weight: f64,
    ) {
        for ((routine, faces), &array) in self.gradient.iter().zip(&boundary.solved).zip(arrays) {
            self.fields.run(routine, store, faces, Settings::default());
            store.add_scaled(array, weight, routine.targets()[0]);
        }
    }

    /// Takes the divergence out of the velocity.
    pub fn project(
        &mut self,
        store: &mut Store,
        boundary: &mut FlowBoundary,
        time: f64,
    ) -> Result<(), StepError> {
        boundary.impose_normal_velocity(store, time)?;
        self.measure_velocity(store);
        self.solve_for_velocity(store, boundary, time)?;
        self.add_gradient(store, boundary, boundary.velocity(), -1.0);
        Ok(())
    }
}
