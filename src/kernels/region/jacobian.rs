//! The Jacobian of the balances on a region, and the solves with it.

use nalgebra::{DMatrix, DVector};

use super::balances::RegionBalances;
use super::patch_values::PatchSlopes;
use super::scheme::JacobianBlock;
use crate::expr::Array;
use crate::kernels::finite_volume::finite_or_zero;
use crate::kernels::grid::{Discretisation, Patch, StaggeredMesh};
use crate::model::Method;
use crate::numerics::linear::{
    Coupling, IterativeSolver, LinearSolveError, Preconditioning, StencilMatrix, StoppingRule,
    WallConductance,
};
use crate::numerics::ode::{ImplicitStage, Layout};
use crate::numerics::{Lattice, Routine, Store, vector};

const MOST_ITERATIONS: usize = 300;

/// A field below this size has none to be weighed by.
const NO_SIZE: f64 = 1e-100;

/// The sums down the columns of one coupling: how the total of an equation's residuals follows each
/// unknown of a field.
struct ColumnSums {
    equation: usize,
    field: usize,
    sums: Vec<f64>,
}

pub struct RegionMatrix {
    solver: IterativeSolver,
    /// Empty for a steady state.
    column_sums: Vec<ColumnSums>,
    pub patch_slopes: Vec<PatchSlopes>,
}

/// The preconditioner of implicit steps that `method` asks for.
pub fn preconditioning_of(method: Method) -> Preconditioning {
    if method == Method::AlternatingDirections {
        Preconditioning::AlternatingDirections
    } else {
        Preconditioning::Multigrid
    }
}

/// Adds what a patch contributes to `coupling`, which will have this `index` in its matrix.
fn add_patch(
    coupling: &mut Coupling,
    index: usize,
    lattice: &Lattice,
    patch: &Patch,
    slopes: &PatchSlopes,
    walls: &mut Vec<WallConductance>,
) {
    let following = slopes.of_value(coupling.column);
    let of_outflow = slopes.of_residual(coupling.row, coupling.column);
    for (facet, &cell) in patch.cells.iter().enumerate() {
        // An entry towards a ghost comes back to the cell that the ghost follows.
        let outwards = if patch.high {
            &mut coupling.ahead
        } else {
            &mut coupling.behind
        };
        let to_ghost = outwards
            .get_mut(patch.axis)
            .map_or(0.0, |entries| std::mem::take(&mut entries[cell]));
        let through_facet = finite_or_zero(patch.areas[facet] * of_outflow[facet]);
        coupling.centre[cell] += through_facet
            + finite_or_zero(to_ghost * patch.ghost_value(facet, 1.0, following[facet]));
        // The part that depends on the distance to the wall, which grows on coarser grids.
        let conductance = through_facet * (1.0 - following[facet]).clamp(0.0, 1.0);
        if conductance.abs() > 0.0 {
            walls.push(WallConductance {
                coupling: index,
                cell: lattice.cell(cell),
                axis: patch.axis,
                conductance,
            });
        }
    }
}

fn assemble(
    balances: &RegionBalances,
    store: &mut Store,
    stage: ImplicitStage,
    patch_slopes: &[PatchSlopes],
) -> StencilMatrix {
    let fields = balances.fields;
    let jacobian = &balances.scheme.jacobian;
    fields.run_on_faces(&jacobian.face_slopes, store, stage.into());
    fields.run_on_cells(&jacobian.entries, store, stage.into());
    // The faces' slopes are not needed again, and may be many.
    for &array in jacobian.face_slopes.iter().flat_map(Routine::targets) {
        store.free(array);
    }

    let mut matrix = StencilMatrix {
        lattice: fields.mesh.lattice,
        fields: balances.count(),
        couplings: vec![],
        walls: vec![],
    };
    for block in &jacobian.blocks {
        let JacobianBlock { row, column, .. } = *block;
        let has_entries =
            |slopes: &PatchSlopes| vector::largest(slopes.of_residual(row, column)) > 0.0;
        if row != column && block.is_empty && !patch_slopes.iter().any(has_entries) {
            continue;
        }
        let mut take = |&array: &Array| -> Vec<f64> {
            store.take(array).into_iter().map(finite_or_zero).collect()
        };
        let mut coupling = Coupling {
            row,
            column,
            centre: take(&block.centre),
            ahead: block.ahead.iter().map(&mut take).collect(),
            behind: block.behind.iter().map(&mut take).collect(),
        };
        for (patch, slopes) in fields.mesh.patches.iter().zip(patch_slopes) {
            add_patch(
                &mut coupling,
                matrix.couplings.len(),
                &matrix.lattice,
                patch,
                slopes,
                &mut matrix.walls,
            );
        }
        matrix.couplings.push(coupling);
    }
    matrix
}

fn column_sums(mesh: &StaggeredMesh, coupling: &Coupling) -> ColumnSums {
    let span = mesh.lattice.span();
    let mut sums = coupling.centre.clone();
    for (by_axis, step) in [(&coupling.ahead, -1), (&coupling.behind, 1)] {
        for (axis, entries) in by_axis.iter().enumerate() {
            let mut wrapped = entries.clone();
            mesh.lattice.wrap(&mut wrapped);
            vector::add_scaled(
                &mut sums[span.clone()],
                1.0,
                &wrapped[mesh.lattice.beside(span.start, axis, step)..],
            );
        }
    }
    mesh.cells.clear_outside(&mut sums);
    ColumnSums {
        equation: coupling.row,
        field: coupling.column,
        sums,
    }
}

pub fn totals_of(residuals: &[Vec<f64>]) -> DVector<f64> {
    DVector::from_fn(residuals.len(), |equation, _| {
        vector::sum(&residuals[equation])
    })
}

impl RegionMatrix {
    pub fn new(
        balances: &RegionBalances,
        store: &mut Store,
        stage: ImplicitStage,
        damping: f64,
        preconditioning: Preconditioning,
    ) -> RegionMatrix {
        let patch_slopes: Vec<PatchSlopes> = balances
            .patches
            .iter()
            .map(|patch| patch.slopes(store, stage.time))
            .collect();
        let mut matrix = assemble(balances, store, stage, &patch_slopes);
        if damping > 0.0 {
            for coupling in matrix
                .couplings
                .iter_mut()
                .filter(|coupling| coupling.row == coupling.column)
            {
                for entry in &mut coupling.centre {
                    *entry += damping * entry.abs();
                }
            }
        }
        let column_sums = if stage.shift > 0.0 {
            matrix
                .couplings
                .iter()
                .map(|coupling| column_sums(balances.fields.mesh, coupling))
                .collect()
        } else {
            vec![]
        };
        balances
            .fields
            .run_on_cells(&balances.scheme.capacities.routine, store, stage.into());
        RegionMatrix {
            solver: IterativeSolver::new(matrix, preconditioning),
            column_sums,
            patch_slopes,
        }
    }

    /// The same matrix, factored whole.
    pub fn factored(self) -> RegionMatrix {
        RegionMatrix {
            solver: IterativeSolver::new(self.solver.matrix, Preconditioning::SparseLu),
            ..self
        }
    }

    /// Roughly the corrections for these residuals.
    pub fn precondition(
        &mut self,
        fields: Discretisation,
        residuals: &[Vec<f64>],
    ) -> Vec<Vec<f64>> {
        let mut corrections = vec![vec![0.0; fields.mesh.lattice.points]; residuals.len()];
        self.solver.precondition(residuals, &mut corrections);
        for correction in &mut corrections {
            fields.mesh.cells.clear_outside(correction);
        }
        corrections
    }

    /// The largest entry on the diagonal, in the equation of `field`.
    pub fn diagonal(&self, field: usize) -> f64 {
        let mut own = self
            .solver
            .matrix
            .in_row(field)
            .filter(|coupling| coupling.column == field);
        own.next()
            .map_or(0.0, |coupling| vector::largest(&coupling.centre))
    }

    /// Replaces the residuals by the corrections.
    pub fn solve(
        &mut self,
        fields: Discretisation,
        store: &mut Store,
        reduction: f64,
    ) -> Result<(), LinearSolveError> {
        let count = self.solver.matrix.fields;
        let size_of = |&array: &Array| {
            let size = vector::largest(&store[array]);
            if size > NO_SIZE { size } else { 1.0 }
        };
        let sizes: Vec<f64> = fields.layout.state[..count].iter().map(size_of).collect();
        let residuals = &fields.layout.residual[..count];
        let mut columns = store.take_all(residuals);
        let totals = totals_of(&columns);
        let solved = self.solver.solve(
            &mut columns,
            StoppingRule {
                reduction,
                most_iterations: MOST_ITERATIONS,
            },
            &sizes,
            &mut store.effort,
        );
        if solved.is_ok() {
            self.conserve(fields, totals, &mut columns);
        }
        store.put_all(residuals, columns);
        solved.map(drop)
    }

    /// Adds the constant to each correction that makes the equations hold in total, so that an
    /// inexact solve loses nothing. `totals` are the sums of the residuals.
    pub fn conserve(
        &self,
        fields: Discretisation,
        mut totals: DVector<f64>,
        corrections: &mut [Vec<f64>],
    ) {
        let count = corrections.len();
        let mut responses = DMatrix::zeros(count, count);
        for ColumnSums {
            equation,
            field,
            sums,
        } in &self.column_sums
        {
            totals[*equation] -= vector::dot(sums, &corrections[*field]);
            responses[(*equation, *field)] = vector::sum(sums);
        }
        for equation in (0..count).filter(|&equation| !fields.layout.has_storage[equation]) {
            responses.row_mut(equation).fill(0.0);
            responses[(equation, equation)] = 1.0;
            totals[equation] = 0.0;
        }
        // Without storage there is nothing to conserve, and the matrix is singular.
        let Some(constants) = responses.lu().solve(&totals) else {
            return;
        };
        for (correction, &constant) in corrections.iter_mut().zip(&constants) {
            if constant.abs() <= vector::largest(correction) {
                fields.mesh.cells.add_constant(correction, constant);
            }
        }
    }

    /// The change in the field of `equation` that rounding in the others could cause.
    pub fn noise(&self, layout: &Layout, store: &Store, equation: usize) -> f64 {
        let mut diagonal = 0.0;
        let mut other_terms = 0.0;
        for coupling in self.solver.matrix.in_row(equation) {
            let entries = [&coupling.centre]
                .into_iter()
                .chain(&coupling.ahead)
                .chain(&coupling.behind);
            let weight: f64 = entries.map(|entries| vector::largest(entries)).sum();
            if coupling.column == equation {
                diagonal += weight;
            } else {
                other_terms += weight * vector::largest(&store[layout.state[coupling.column]]);
            }
        }
        f64::EPSILON * other_terms / diagonal
    }
}
