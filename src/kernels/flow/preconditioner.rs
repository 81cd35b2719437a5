//! An approximate inverse of the Jacobian of one fluid's flow, for implicit steps.

use super::{Momentum, Newtonian};
use crate::expr::{Array, Graph, Id, Symbol, Uses};
use crate::kernels::finite_volume::{SHIFT, Settings};
use crate::kernels::region::Grid;
use crate::model::{Method, Polymer};
use crate::numerics::lattice::{Coupling, Matrix, Preconditioning, Solver, Wall};
use crate::numerics::routine::Routine;

impl Newtonian {
    pub fn drop_jacobian(&mut self) {
        self.solvers.clear();
    }

    pub fn linearise(&mut self, grid: &mut Grid, settings: Settings) {
        self.drop_jacobian();
        let (lattice, is_alternating) = (
            grid.mesh.lattice,
            grid.problem.solver.method == Method::AlternatingDirections,
        );
        for (component, (routine, fixed)) in
            self.entries.iter().zip(&self.staggered.fixed).enumerate()
        {
            grid.mesh.run(
                routine,
                &mut grid.store,
                fixed,
                settings.with(grid.constants),
            );
            let mut entries = grid.store.take_all(routine.targets());
            let (mut centre, mut walls) = (entries.remove(0), vec![]);
            let side = |entries: &mut Vec<Vec<f64>>, axis: usize, from: usize, to: usize| {
                std::mem::take(&mut entries[2 * axis + usize::from(to < from)][from])
            };
            for (own, ghost) in self
                .staggered
                .tangentials
                .iter()
                .filter(|own| own.component == component)
                .flat_map(|own| own.ghosts.iter().map(move |ghost| (own, ghost)))
            {
                let entry = side(&mut entries, own.axis, ghost.inside, ghost.point);
                centre[ghost.inside] += entry * ghost.own;
                walls.extend((entry != 0.0 && ghost.own < 0.0).then(|| Wall {
                    coupling: 0,
                    cell: lattice.cell(ghost.inside),
                    axis: own.axis,
                    conductance: -entry * (1.0 - ghost.own),
                }));
            }
            for (patch, normal) in grid
                .mesh
                .patches
                .iter()
                .zip(&self.staggered.normals)
                .filter(|pair| pair.0.axis == component)
            {
                for face in patch.cells.iter().map(|&cell| patch.face(&lattice, cell)) {
                    let (beyond, inner) = (
                        patch.outward(&lattice, face, 1),
                        patch.outward(&lattice, face, -1),
                    );
                    if normal.0 {
                        let mirrored = side(&mut entries, component, face, beyond);
                        entries[2 * component + usize::from(inner < face)][face] += mirrored;
                    } else {
                        walls.push(Wall {
                            coupling: 0,
                            cell: lattice.cell(inner),
                            axis: component,
                            conductance: -side(&mut entries, component, inner, face),
                        });
                    }
                }
            }
            // What remains towards a face with a given value lies at a re-entrant corner.
            for (patch, other) in grid
                .mesh
                .patches
                .iter()
                .filter(|patch| patch.axis == component)
                .flat_map(|patch| (0..lattice.dimensions).map(move |axis| (patch, axis)))
                .filter(|pair| pair.1 != component)
            {
                for (face, step) in patch
                    .cells
                    .iter()
                    .flat_map(|&cell| [-1, 1].map(|step| (patch.face(&lattice, cell), step)))
                    .filter(|(face, _)| centre[*face] == 0.0)
                {
                    side(&mut entries, other, lattice.beside(face, other, step), face);
                }
            }
            let (ahead, behind) = entries
                .into_iter()
                .enumerate()
                .partition::<Vec<_>, _>(|(i, _)| i % 2 == 0);
            let [ahead, behind] =
                [ahead, behind].map(|entries| entries.into_iter().map(|pair| pair.1).collect());
            let matrix = Matrix {
                lattice,
                size: 1,
                couplings: vec![Coupling {
                    row: 0,
                    column: 0,
                    centre,
                    ahead,
                    behind,
                }],
                walls,
            };
            self.solvers.push(Solver::new(
                matrix,
                if is_alternating {
                    Preconditioning::Alternating
                } else {
                    Preconditioning::Multigrid
                },
            ));
        }
        let ((polymer, relaxation), (low, high)) = (self.elasticity(grid), self.viscosities);
        let viscosity = (low * high).sqrt().max(0.1 * high).min(2.0 * low)
            + polymer / (1.0 + relaxation * settings.shift);
        let drag = Some(grid.constants.of(self.staggered.flow.drag))
            .filter(|drag| drag.is_finite())
            .unwrap_or(0.0);
        // Cahouet and Chabard's inverse of the Schur complement, with the walls' friction, which rules a long channel.
        self.schur = (
            self.density * settings.shift
                + drag
                + 24.0 * viscosity / (self.diameter * self.diameter),
            viscosity,
        );
    }

    /// Replaces the residuals of the velocity and the pressure by their corrections.
    pub fn solve(&mut self, grid: &mut Grid, accuracy: f64) {
        let (residual, pressure) = (
            self.components(&grid.layout.residual),
            grid.layout.residual[self.staggered.flow.pressure],
        );
        for ((solver, &array), fixed) in self
            .solvers
            .iter_mut()
            .zip(&residual)
            .zip(&self.staggered.fixed)
        {
            let (right, mut correction) =
                (grid.store.take(array), [grid.store.take(grid.scratch[0])]);
            let right = [right];
            solver.precondition(&right, &mut correction);
            let ([right], [mut correction]) = (right, correction);
            fixed.clear(&mut correction);
            grid.mesh.lattice.wrap(&mut correction);
            grid.store
                .put_all(&[array, grid.scratch[0]], vec![correction, right]);
        }
        grid.mesh.run(
            &self.staggered.divergence[1],
            &mut grid.store,
            &grid.mesh.solid,
            |_| f64::NAN,
        );
        grid.store
            .combine(pressure, &[(1.0, pressure), (-1.0, grid.scratch[0])]);
        grid.store.copy(&[grid.scratch[1]], &[pressure]);
        self.find_potential(grid, accuracy.max(0.02));
        self.add_potential_flow(grid, &residual, 1.0);
        grid.store.combine(
            pressure,
            &[(-self.schur.0, pressure), (self.schur.1, grid.scratch[1])],
        );
        grid.mesh.solid.clear(&mut grid.store[pressure]);
        residual
            .iter()
            .zip(&self.staggered.fixed)
            .for_each(|(&array, fixed)| fixed.clear(&mut grid.store[array]));
    }
}

/// The centre, and the entries ahead and behind along each axis, of Picard's linearisation for one component. Its
/// convection is central where that keeps the matrix diagonally dominant, and upwind elsewhere.
pub fn linearised(
    graph: &mut Graph,
    momentum: &Momentum,
    a: usize,
    (per_mass, polymer): (Id, Option<Polymer>),
    arrays: &[Array],
) -> Routine {
    let (mesh, shift, drag) = (
        &momentum.grid.mesh,
        graph.symbol(SHIFT),
        momentum.drag(graph, a),
    );
    let elastic = polymer.map_or(Id::ZERO, |polymer| {
        let lag = graph.add_product(Id::ONE, polymer.relaxation, shift);
        let viscosity = graph.substitute(polymer.viscosity, Uses::VARYING, |graph, symbol| {
            (!matches!(symbol, Symbol::Param(_))).then(|| graph.constant(0.0))
        });
        graph.div(viscosity, lag)
    });
    let mut entries = vec![graph.add_product(shift, drag, per_mass)];
    for (b, is_ahead) in (0..mesh.dimensions()).flat_map(|b| [(b, true), (b, false)]) {
        let (viscosity, carrier) = (
            momentum.beside_flux(graph, momentum.viscosity, a, b),
            momentum.carrier(graph, a, b),
        );
        let (distance, length) = if a == b {
            (mesh.widths[b], mesh.gap(graph, b))
        } else {
            (mesh.gap(graph, b), mesh.widths[b])
        };
        let viscosity = graph.add(viscosity, elastic);
        let (diffusivity, inward) = (
            graph.mul(viscosity, per_mass),
            if is_ahead {
                graph.neg(carrier)
            } else {
                carrier
            },
        );
        let (conductance, half) = (graph.div(diffusivity, distance), graph.scale(0.5, inward));
        let (central, upwind) = (graph.add(conductance, half), graph.max(inward, Id::ZERO));
        let pull = graph.max(central, upwind);
        let pull = graph.shifted(pull, b, i8::from(a == b) - i8::from(!is_ahead));
        let pull = graph.div(pull, length);
        entries[0] = graph.add(entries[0], pull);
        entries.push(graph.neg(pull));
    }
    Routine::compile(
        graph,
        &arrays.iter().copied().zip(entries).collect::<Vec<_>>(),
    )
}
