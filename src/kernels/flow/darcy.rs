//! Darcy's problem, `∇·(m ∇ψ) = f`, which stands for the Schur complement where the drag varies.
//! The mobility is `m = 1 / (r + k)`, where `r` is the resistance that is the same everywhere.

use super::boundary::FlowBoundary;
use super::momentum::Momentum;
use super::poisson::{pressure_matrix, remove_mean};
use crate::expr::Array;
use crate::kernels::grid::{Discretisation, Metrics, Operators, Place, SHIFT, Settings};
use crate::numerics::linear::{IterativeSolver, LinearSolveError, Preconditioning, StoppingRule};
use crate::numerics::{Routine, Store};

const MOST_ITERATIONS: usize = 200;

pub struct DarcyProblem<'a> {
    fields: Discretisation<'a>,
    /// By axis. They take `r` as the shift, and write `m` and then `m A / Δx`.
    mobilities: Vec<Routine>,
    /// Writes `−V f`.
    right_side: Routine,
    /// Each writes a component of `m ∇ψ`.
    corrections: Vec<Routine>,
    solver: Option<IterativeSolver>,
    /// `ψ`
    pub potential: Array,
}

impl<'a> DarcyProblem<'a> {
    /// `source` is the array of `f`.
    pub fn new(fields: Discretisation<'a>, momentum: &Momentum, source: Array) -> DarcyProblem<'a> {
        let grid = &momentum.grid;
        let arena = grid.arena();
        let potential = arena.new_array();
        let mut mobilities = vec![];
        let mut corrections = vec![];
        for axis in 0..grid.dimensions {
            let array = arena.new_array();
            let mobility = 1.0 / (arena.symbol(SHIFT) + momentum.drag_slope(axis).max(0.0));
            mobilities.push(Routine::new(&[
                (array, mobility),
                (fields.scratch[0], mobility * grid.conductance(axis)),
            ]));
            let gradient = grid
                .difference(grid.load(potential, Place::CENTRE), axis)
                .expr();
            corrections.push(Routine::single(
                fields.scratch[0],
                arena.load(array) * gradient,
            ));
        }
        let right_side =
            Routine::single(potential, -grid.volume(Place::CENTRE) * arena.load(source));
        DarcyProblem {
            fields,
            mobilities,
            right_side,
            corrections,
            solver: None,
            potential,
        }
    }

    pub fn assemble(
        &mut self,
        store: &mut Store,
        boundary: &FlowBoundary,
        time: f64,
        resistance: f64,
    ) {
        let mesh = self.fields.mesh;
        let mut conductances = vec![];
        for routine in &self.mobilities {
            self.fields.run_everywhere(
                routine,
                store,
                Settings {
                    shift: resistance,
                    ..Settings::at(time)
                },
            );
            conductances.push(store.take(routine.targets()[1]));
        }
        let matrix = pressure_matrix(mesh, boundary, conductances, vec![0.0; mesh.lattice.points]);
        self.solver = Some(IterativeSolver::new(matrix, Preconditioning::Multigrid));
    }

    /// Finds `ψ`, and adds `m ∇ψ` to `arrays`, which are laid out like the velocity.
    pub fn correct(
        &mut self,
        store: &mut Store,
        boundary: &FlowBoundary,
        arrays: &[Array],
        reduction: f64,
    ) -> Result<(), LinearSolveError> {
        self.fields
            .run_on_cells(&self.right_side, store, Settings::default());
        let mut values = store.take(self.potential);
        if boundary.is_sealed {
            remove_mean(self.fields.mesh, &mut values);
        }
        let solver = self.solver.as_mut().expect("the matrix was assembled");
        let solved = solver.solve_scalar(
            &mut values,
            StoppingRule {
                reduction,
                most_iterations: MOST_ITERATIONS,
            },
            &mut store.effort,
        );
        boundary.fill_potential_ghosts(&mut values);
        store.put(self.potential, values);
        solved?;

        for ((routine, faces), &array) in self.corrections.iter().zip(&boundary.solved).zip(arrays)
        {
            self.fields.run(routine, store, faces, Settings::default());
            store.add_scaled(array, 1.0, routine.targets()[0]);
        }
        Ok(())
    }
}
