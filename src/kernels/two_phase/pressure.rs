//! The pressure equation of two phases. The change `φ` in the pressure corrects the velocity by
//! `−Δt ∇φ / ρ`, so that only the divergence is left that the gas's compression and heating
//! explain:
//!
//! ```text
//! β φ − Δt ∇·(∇φ / ρ) = e − β (p − p_gas) − ∇·u*
//! ```
//!
//! `β = share of gas / (γ P Δt)` is the gas's compliance at the absolute pressure `P`, and `e` its
//! thermal expansion. Without a gas both are zero, and this is the usual projection.

use super::forces::face_density;
use super::mixture::{Mixture, absolute_pressure};
use crate::expr::Array;
use crate::kernels::flow::{
    FlowBoundary, Momentum, divergence_of, pressure_matrix, remove_mean, wall_friction,
};
use crate::kernels::grid::{Discretisation, Metrics, Operators, Place, STEP, Settings};
use crate::kernels::region::RegionSetup;
use crate::model::Flow;
use crate::numerics::linear::{Coupling, IterativeSolver, Preconditioning, StoppingRule};
use crate::numerics::ode::{Cause, StepError};
use crate::numerics::{Routine, Store, vector};

/// The share of its volume by which a cell may be left out of balance in a step.
const IMBALANCE: f64 = 1e-8;
const MOST_ITERATIONS: usize = 500;
const TIGHTEST_REDUCTION: f64 = 1e-12;
const LOOSEST_REDUCTION: f64 = 0.1;

pub struct PressureEquation<'a> {
    fields: Discretisation<'a>,
    pressure: usize,
    imbalance: f64,
    /// `φ`
    change: Array,
    /// Writes the right side and the diagonal, both times `V / Δt`.
    right_and_diagonal: Routine,
    /// By axis: `A / (ρ Δx)`, and `∇φ / ρ`.
    conductances: Vec<Routine>,
    corrections: Vec<Routine>,
    /// In an implicit step, writes what viscosity adds to the pressure.
    viscous_part: Option<Routine>,
    /// Kept from step to step for its memory, with the arrays of the matrix before its own.
    solver: Option<IterativeSolver>,
    spare: Vec<Vec<f64>>,
}

impl<'a> PressureEquation<'a> {
    /// `expansion` is the array of `e`, if there is heat. For an `implicit` step, the drag and the
    /// friction of walls add to the inertia.
    pub fn new(
        setup: &'a RegionSetup,
        flow: &Flow,
        mixture: &Mixture,
        expansion: Option<Array>,
        implicit: Option<&Momentum<'a>>,
    ) -> PressureEquation<'a> {
        let arena = &setup.arena;
        let fields = setup.fields();
        let grid = fields.mesh.metrics(arena);
        let step = arena.symbol(STEP);
        let mut compliance = arena.zero();
        let mut source = arena.zero();
        if let Some(gas) = mixture.gas {
            let gas_pressure = arena.load(gas.pressure);
            let per_gamma = 1.0 - arena.get(gas.exponent);
            compliance = mixture.compressible_share(arena) * per_gamma
                / (absolute_pressure(mixture.phases, gas_pressure) * step);
            source = expansion.map_or(arena.zero(), |array| arena.load(array))
                - compliance * (fields.field(arena, flow.pressure).expr() - gas_pressure);
        }
        let divergence = divergence_of(&grid, &fields.layout.state[flow.velocities()]);
        let weight = grid.volume(Place::CENTRE) / step;

        let change = arena.new_array();
        let friction = wall_friction(setup, flow);
        let mobility = |axis: usize| {
            let resistance = implicit.map_or(arena.zero(), |momentum| {
                momentum.drag_slope(axis) + grid.average(momentum.viscosity, axis).expr() * friction
            });
            1.0 / (face_density(&grid, mixture, axis) + step * resistance)
        };
        let conductance =
            |axis| Routine::single(fields.scratch[0], grid.conductance(axis) * mobility(axis));
        let correction = |axis| {
            Routine::single(
                fields.scratch[0],
                grid.difference(grid.load(change, Place::CENTRE), axis)
                    .expr()
                    * mobility(axis),
            )
        };
        let tolerance = setup.problem.solver.given_tolerance(setup.constants);
        PressureEquation {
            fields,
            pressure: flow.pressure,
            imbalance: tolerance.map_or(IMBALANCE, |tolerance| tolerance.min(IMBALANCE)),
            change,
            solver: None,
            spare: vec![],
            viscous_part: implicit.map(|momentum| {
                Routine::single(
                    fields.scratch[0],
                    momentum.viscosity.expr() * (source - divergence),
                )
            }),
            right_and_diagonal: Routine::new(&[
                (fields.scratch[0], (source - divergence) * weight),
                (fields.scratch[1], compliance * weight),
            ]),
            conductances: (0..grid.dimensions).map(conductance).collect(),
            corrections: (0..grid.dimensions).map(correction).collect(),
        }
    }

    /// Takes an array from the store, and leaves a spare one in its place.
    fn take(&mut self, store: &mut Store, array: Array) -> Vec<f64> {
        let values = store.take(array);
        store.put(array, self.spare.pop().unwrap_or_default());
        values
    }

    /// Solves for `φ`, and corrects the velocity and the pressure.
    pub fn project(
        &mut self,
        store: &mut Store,
        boundary: &mut FlowBoundary,
        time: f64,
        step: f64,
    ) -> Result<(), StepError> {
        let Discretisation {
            mesh,
            layout,
            scratch,
            ..
        } = self.fields;
        let settings = Settings {
            step,
            ..Settings::at(time)
        };
        boundary.impose_normal_velocity(store, time)?;
        self.fields
            .run_on_cells(&self.right_and_diagonal, store, settings);
        store.swap(&[scratch[0]], &[self.change]);
        let mut values = store.take(self.change);
        let diagonal = self.take(store, scratch[1]);
        if let Some(routine) = &self.viscous_part {
            self.fields.run_on_cells(routine, store, settings);
            store.add_scaled(layout.state[self.pressure], 1.0, routine.targets()[0]);
        }
        if boundary.outlets().next().is_none() && vector::largest(&diagonal) == 0.0 {
            remove_mean(mesh, &mut values);
        }
        let mut conductances = vec![];
        for axis in 0..mesh.dimensions() {
            self.fields
                .run_everywhere(&self.conductances[axis], store, settings);
            conductances.push(self.take(store, scratch[0]));
        }

        let allowed = self.imbalance * mesh.typical_volume() / (step * step);
        let reduction =
            (allowed / vector::rms(&values, 1.0)).clamp(TIGHTEST_REDUCTION, LOOSEST_REDUCTION);
        let matrix = pressure_matrix(mesh, boundary, conductances, diagonal);
        let solver = self.solver.get_or_insert_with(|| {
            IterativeSolver::new(matrix.clone(), Preconditioning::Multigrid)
        });
        for Coupling { centre, ahead, .. } in solver.renew(matrix).couplings {
            self.spare = ahead;
            self.spare.push(centre);
        }
        solver
            .solve_scalar(
                &mut values,
                StoppingRule {
                    reduction,
                    most_iterations: MOST_ITERATIONS,
                },
                &mut store.effort,
            )
            .map_err(|_| StepError::new(Cause::NoConvergence, time).in_field(self.pressure))?;
        store.put(self.change, values);

        store.add_scaled(layout.state[self.pressure], 1.0, self.change);
        boundary.fill_potential_ghosts(&mut store[self.change]);
        for ((routine, faces), &u) in self
            .corrections
            .iter()
            .zip(&boundary.solved)
            .zip(boundary.velocity())
        {
            self.fields.run(routine, store, faces, settings);
            store.add_scaled(u, -step, routine.targets()[0]);
        }
        Ok(())
    }
}
