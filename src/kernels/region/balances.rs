//! The fields that have balances, on a region: their residual, their Jacobian and its solution.

use super::Grid;
use super::conditions::Boundary;
use super::mesh::Patch;
use super::scheme::{Builder, Scheme};
use crate::expr::{Arrays, Graph};
use crate::kernels::finite_volume::{Settings, finite_or_zero, row_scales};
use crate::model::{Condition, Method};
use crate::numerics::lattice::{Coupling, Matrix, Preconditioning, Solver, Wall};
use crate::numerics::routine::Routine;
use crate::numerics::time::{Cause, Fault, Pace};
use crate::numerics::vector;
use nalgebra::{DMatrix, DVector};

pub struct Balances {
    pub scheme: Scheme,
    /// One for each patch.
    pub boundaries: Vec<Boundary>,
    solver: Option<Solver>,
    /// For each field, the Jacobian's column sums by equation: how the totals of the residuals follow each unknown.
    totals: Vec<(usize, usize, Vec<f64>)>,
    pub size: usize,
}

impl Balances {
    pub fn new(graph: &mut Graph, arrays: &mut Arrays, grid: &mut Grid) -> Balances {
        let (balances, row_scales) = (
            &grid.problem.balances,
            &row_scales(graph, &grid.problem.balances),
        );
        let mut builder = Builder {
            graph,
            arrays,
            mesh: &grid.mesh,
            fields: &grid.fields,
            layout: &grid.layout,
            balances,
            row_scales,
            scratch: grid.scratch,
        };
        let scheme = builder.build();
        let patches = grid.mesh.patches.iter().filter(|_| !balances.is_empty());
        let boundaries: Vec<Boundary> = patches
            .map(|patch| Boundary::compile(&mut builder, grid.problem, patch))
            .collect();
        grid.mesh.supply(
            &mut grid.store,
            boundaries.iter().flat_map(Boundary::arrays),
        );
        Balances {
            scheme,
            boundaries,
            solver: None,
            totals: vec![],
            size: balances.len(),
        }
    }

    /// Finds the values on the boundary, and fills the ghosts from them.
    pub fn bound(&mut self, grid: &mut Grid, time: f64) {
        let state = &grid.layout.state[..self.size];
        for (boundary, patch) in self.boundaries.iter_mut().zip(&grid.mesh.patches) {
            boundary.settle(
                state,
                (&grid.mesh, patch, &grid.store),
                grid.constants.at(time),
            );
        }
        for (field, &array) in state.iter().enumerate() {
            let is_unbound = |boundary: &Boundary| {
                field >= grid.first_stress
                    && !matches!(boundary.conditions[field], Condition::Value(_))
                    && self.scheme.diffusion.iter().all(|own| own.0 != field)
            };
            let unbound: Vec<bool> = self.boundaries.iter().map(is_unbound).collect();
            // The momentum needs the stress on a wall to second order, even where no condition gives it.
            grid.mesh.extend(
                &mut grid.store[array],
                |patch, facet, [cell, inner]| match unbound[patch] {
                    true => 2.0 * cell - inner,
                    false => {
                        cell + (self.boundaries[patch].values[field][facet] - cell)
                            * grid.mesh.patches[patch].reach(facet)
                    }
                },
            );
        }
    }

    /// `bound` has been called.
    pub fn residual(&mut self, grid: &mut Grid, settings: Settings) -> Result<(), Fault> {
        let (mesh, uniform) = (&grid.mesh, settings.with(grid.constants));
        self.scheme
            .faces
            .iter()
            .zip(&mesh.closed)
            .for_each(|(routine, gaps)| mesh.run(routine, &mut grid.store, gaps, uniform));
        mesh.run(&self.scheme.cells, &mut grid.store, &mesh.solid, uniform);
        for (boundary, patch) in self.boundaries.iter_mut().zip(&mesh.patches) {
            for (added, &array) in boundary
                .leave((mesh, patch, &grid.store), uniform)
                .iter()
                .zip(&grid.layout.residual)
            {
                let residual = &mut grid.store[array];
                patch
                    .cells
                    .iter()
                    .zip(&patch.areas)
                    .zip(added)
                    .for_each(|((&cell, area), added)| residual[cell] += area * added);
            }
        }
        let Some((field, point)) = grid.first_not_finite(&grid.layout.residual[..self.size]) else {
            return Ok(());
        };
        let on_patch = |(boundary, patch): (&Boundary, &Patch)| {
            boundary.blame(
                patch.cells.binary_search(&point).ok()?,
                &grid.layout.state,
                (mesh, patch, &grid.store),
                uniform,
            )
        };
        let on_faces = |(axis, routine): (usize, &Routine)| {
            let faces = [point, mesh.lattice.beside(point, axis, -1)]
                .into_iter()
                .filter(|&face| {
                    routine
                        .targets()
                        .iter()
                        .any(|&array| !grid.store[array][face].is_finite())
                });
            faces
                .into_iter()
                .find_map(|face| routine.blame(&grid.store, face, uniform))
        };
        let culprit = self
            .boundaries
            .iter()
            .zip(&mesh.patches)
            .find_map(on_patch)
            .or_else(|| self.scheme.faces.iter().enumerate().find_map(on_faces));
        Err(Fault {
            cause: Cause::NotFinite(
                culprit.or_else(|| self.scheme.cells.blame(&grid.store, point, uniform)),
            ),
            at: Some((field, point)),
            time: settings.time,
        })
    }

    fn matrix(&self, grid: &mut Grid, settings: Settings) -> Matrix {
        let (mesh, uniform, size) = (&grid.mesh, settings.with(grid.constants), self.size);
        self.scheme
            .face_slopes
            .iter()
            .zip(&mesh.closed)
            .for_each(|(routine, gaps)| mesh.run(routine, &mut grid.store, gaps, uniform));
        mesh.run(&self.scheme.jacobian, &mut grid.store, &mesh.solid, uniform);
        // The faces' slopes are not needed again, and may be many.
        self.scheme
            .face_slopes
            .iter()
            .flat_map(|routine| routine.targets())
            .for_each(|&array| drop(grid.store.take(array)));
        let slopes: Vec<_> = self
            .boundaries
            .iter()
            .zip(&mesh.patches)
            .map(|(boundary, patch)| boundary.slopes((mesh, patch, &grid.store), uniform))
            .collect();
        let mut matrix = Matrix {
            lattice: mesh.lattice,
            size,
            couplings: vec![],
            walls: vec![],
        };
        for block in &self.scheme.blocks {
            let (row, column) = (block.row, block.column);
            let on_boundary =
                |slopes: &Vec<Vec<f64>>| vector::largest(&slopes[size + row * size + column]) > 0.0;
            if row != column
                && !block
                    .arrays
                    .iter()
                    .any(|array| self.scheme.jacobian.targets().contains(array))
                && !slopes.iter().any(on_boundary)
            {
                continue;
            }
            let mut entries = grid
                .store
                .take_all(&block.arrays)
                .into_iter()
                .map(|mut entries| {
                    entries
                        .iter_mut()
                        .for_each(|entry| *entry = finite_or_zero(*entry));
                    entries
                });
            let mut coupling = Coupling {
                row,
                column,
                centre: entries.next().unwrap_or_default(),
                ahead: vec![],
                behind: vec![],
            };
            entries.enumerate().for_each(|(i, entries)| {
                if i % 2 == 0 {
                    coupling.ahead.push(entries)
                } else {
                    coupling.behind.push(entries)
                }
            });
            for (patch, slopes) in mesh.patches.iter().zip(&slopes) {
                for (facet, &cell) in patch.cells.iter().enumerate() {
                    // An entry towards a ghost comes back to the cell that the ghost follows.
                    let to_ghost = if patch.high {
                        &mut coupling.ahead
                    } else {
                        &mut coupling.behind
                    }
                    .get_mut(patch.axis)
                    .map_or(0.0, |entries| std::mem::take(&mut entries[cell]));
                    let conductance = finite_or_zero(
                        patch.areas[facet] * slopes[size + row * size + column][facet],
                    );
                    coupling.centre[cell] += conductance
                        + finite_or_zero(
                            to_ghost * (1.0 + (slopes[column][facet] - 1.0) * patch.reach(facet)),
                        );
                    let diffusive = conductance * (1.0 - slopes[column][facet]).clamp(0.0, 1.0);
                    let wall = Wall {
                        coupling: matrix.couplings.len(),
                        cell: mesh.lattice.cell(cell),
                        axis: patch.axis,
                        conductance: diffusive,
                    };
                    matrix.walls.extend((diffusive.abs() > 0.0).then_some(wall));
                }
            }
            matrix.couplings.push(coupling);
        }
        matrix
    }

    pub fn drop_jacobian(&mut self) {
        (self.solver, self.totals) = (None, vec![]);
    }

    pub fn linearise(&mut self, grid: &mut Grid, settings: Settings, damping: f64) {
        if self.size == 0 {
            return;
        }
        self.drop_jacobian();
        let (mut matrix, lattice) = (self.matrix(grid, settings), grid.mesh.lattice);
        for coupling in matrix
            .couplings
            .iter_mut()
            .filter(|coupling| damping > 0.0 && coupling.row == coupling.column)
        {
            coupling
                .centre
                .iter_mut()
                .for_each(|entry| *entry += damping * entry.abs());
        }
        for coupling in matrix.couplings.iter().filter(|_| settings.shift > 0.0) {
            let mut sums = coupling.centre.clone();
            for (axis, (entries, step)) in coupling
                .ahead
                .iter()
                .map(|entries| (entries, 1))
                .enumerate()
                .chain(
                    coupling
                        .behind
                        .iter()
                        .map(|entries| (entries, -1))
                        .enumerate(),
                )
            {
                let mut wrapped = entries.clone();
                lattice.wrap(&mut wrapped);
                vector::combine(
                    &mut sums[lattice.span()],
                    1.0,
                    &[(
                        1.0,
                        &wrapped[lattice.beside(lattice.span().start, axis, -step)..],
                    )],
                );
            }
            grid.mesh.solid.clear(&mut sums);
            self.totals.push((coupling.row, coupling.column, sums));
        }
        let is_alternating = grid.problem.solver.method == Method::AlternatingDirections;
        self.solver = Some(Solver::new(
            matrix,
            if is_alternating {
                Preconditioning::Alternating
            } else {
                Preconditioning::Multigrid
            },
        ));
        grid.mesh.run(
            &self.scheme.capacities,
            &mut grid.store,
            &grid.mesh.solid,
            settings.with(grid.constants),
        );
    }

    pub fn solve(&mut self, grid: &mut Grid, accuracy: f64) {
        let (Some(solver), arrays) = (&mut self.solver, &grid.layout.residual[..self.size]) else {
            return;
        };
        let mut columns = grid.store.take_all(arrays);
        let mut left_over =
            DVector::from_iterator(self.size, columns.iter().map(|column| vector::sum(column)));
        let sizes: Vec<f64> = grid.layout.state[..self.size]
            .iter()
            .map(|&array| {
                Some(vector::largest(&grid.store[array]))
                    .filter(|&size| size > 1e-100)
                    .unwrap_or(1.0)
            })
            .collect();
        // An unfinished solution would pass for a small correction.
        if solver.solve(&mut columns, accuracy, 300, &sizes).is_none() {
            columns[0][grid.mesh.lattice.span().start] = f64::NAN;
        }
        // A constant added to each field makes the equations hold in total, so that an inexact solve loses nothing.
        let mut responses = DMatrix::zeros(self.size, self.size);
        for (row, column, sums) in &self.totals {
            left_over[*row] -= vector::dot(sums, &columns[*column]);
            responses[(*row, *column)] = vector::sum(sums);
        }
        for row in (0..self.size).filter(|&row| !grid.layout.is_stored[row]) {
            responses.row_mut(row).fill(0.0);
            (responses[(row, row)], left_over[row]) = (1.0, 0.0);
        }
        for (column, lift) in columns
            .iter_mut()
            .zip(responses.lu().solve(&left_over).iter().flatten())
        {
            if lift.abs() <= vector::largest(column) {
                grid.mesh
                    .solid
                    .live()
                    .for_each(|cells| column[cells].iter_mut().for_each(|value| *value += lift));
            }
        }
        grid.store.put_all(arrays, columns);
    }

    pub fn correct_stored(&self, grid: &mut Grid) {
        for &(quantity, field, capacity) in &self.scheme.capacity_arrays {
            let (stored, correction) = (grid.layout.stored[quantity], grid.layout.residual[field]);
            match capacity {
                Some(capacity) => grid.store.subtract_product(stored, capacity, correction),
                None => grid
                    .store
                    .combine(stored, &[(1.0, stored), (-1.0, correction)]),
            }
        }
    }

    /// The change in each field that rounding in the others could cause.
    pub fn noise(&self, grid: &Grid) -> Vec<f64> {
        let weight = |coupling: &Coupling| {
            [&coupling.centre]
                .into_iter()
                .chain(&coupling.ahead)
                .chain(&coupling.behind)
                .map(|entries| vector::largest(entries))
                .sum::<f64>()
        };
        let noise = |row: usize| {
            let couplings = self
                .solver
                .iter()
                .flat_map(|solver| &solver.matrix.couplings)
                .filter(|coupling| coupling.row == row);
            let (own, others): (Vec<&Coupling>, Vec<&Coupling>) =
                couplings.partition(|coupling| coupling.column == row);
            let felt: f64 = others
                .iter()
                .map(|coupling| {
                    weight(coupling)
                        * vector::largest(&grid.store[grid.layout.state[coupling.column]])
                })
                .sum();
            f64::EPSILON * felt / own.into_iter().map(weight).sum::<f64>()
        };
        (0..self.size).map(noise).collect()
    }

    pub fn pace(&self, grid: &mut Grid, time: f64) -> Pace {
        if self.size == 0 {
            return Pace {
                waves: 0.0,
                all: 0.0,
            };
        }
        grid.mesh.run(
            &self.scheme.pace,
            &mut grid.store,
            &grid.mesh.solid,
            grid.constants.at(time),
        );
        let [waves, all] = grid
            .scratch
            .map(|array| vector::largest(&grid.store[array]));
        Pace { waves, all }
    }

    /// Takes the residual for a forward step, and finds the state that it leads to at `end`.
    pub fn advance(&self, grid: &mut Grid, settings: Settings, end: f64) -> Result<(), Fault> {
        let Some((update, recovery)) = &self.scheme.explicit else {
            return Ok(());
        };
        grid.mesh.run(
            update,
            &mut grid.store,
            &grid.mesh.solid,
            settings.with(grid.constants),
        );
        recovery
            .iter()
            .chain([&self.scheme.storage])
            .for_each(|routine| {
                grid.mesh.run(
                    routine,
                    &mut grid.store,
                    &grid.mesh.solid,
                    grid.constants.at(end),
                )
            });
        grid.first_not_finite(&grid.layout.state[..self.size])
            .map_or(Ok(()), |at| {
                Err(Fault {
                    cause: Cause::NotFinite(None),
                    at: Some(at),
                    time: end,
                })
            })
    }

    /// Whether a conductivity has turned negative, or a field flows in where nothing says with what value.
    pub fn check_posedness(&self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        for (field, axis, routine) in self
            .scheme
            .diffusion
            .iter()
            .filter(|own| grid.has_changing_diffusion[own.0])
        {
            grid.mesh.run(
                routine,
                &mut grid.store,
                &grid.mesh.closed[*axis],
                grid.constants.at(time),
            );
            let conductivities = &grid.store[grid.scratch[0]];
            let (low, high) = vector::bounds(conductivities);
            if low < -1e-3 * high {
                return Err(Fault {
                    cause: Cause::BackwardDiffusion,
                    at: conductivities
                        .iter()
                        .position(|&value| value == low)
                        .map(|point| (*field, point)),
                    time,
                });
            }
        }
        let unmet = |(boundary, patch): (&Boundary, &Patch)| {
            boundary
                .unmet_inflow(
                    (&grid.mesh, patch, &grid.store),
                    grid.constants.at(time),
                    time,
                )
                .map(|(field, facet)| (field, patch.cells[facet]))
        };
        self.boundaries
            .iter()
            .zip(&grid.mesh.patches)
            .find_map(unmet)
            .map_or(Ok(()), |at| {
                Err(Fault {
                    cause: Cause::UnmetInflow,
                    at: Some(at),
                    time,
                })
            })
    }
}
