//! The pressure's Poisson equation, `Δφ = f`, with `φ = 0` on outlets and `∂φ/∂n = 0` elsewhere.

use super::boundary::FlowBoundary;
use crate::expr::{Arena, Expr};
use crate::kernels::grid::{Discretisation, Metrics, Operators, Place, Settings, StaggeredMesh};
use crate::numerics::linear::{
    AxisEnds, Coupling, FastPoisson, IterativeSolver, LinearSolveError, Preconditioning,
    StencilMatrix, StoppingRule, WallConductance,
};
use crate::numerics::{Effort, LinearSolver};
use crate::numerics::{Lattice, Routine, Store, vector};

/// The symmetric matrix `diagonal − V ∇·(c ∇)`. `conductances` hold `c A / Δx` on each axis's
/// faces, those of outlets among them.
pub fn pressure_matrix(
    mesh: &StaggeredMesh,
    boundary: &FlowBoundary,
    mut conductances: Vec<Vec<f64>>,
    mut diagonal: Vec<f64>,
) -> StencilMatrix {
    let lattice = mesh.lattice;
    let span = lattice.span();
    let mut walls = vec![];
    for patch in boundary.outlets() {
        for (facet, &cell) in patch.cells.iter().enumerate() {
            let conductance = conductances[patch.axis][patch.face(facet)] * patch.reach(facet);
            diagonal[cell] += conductance;
            walls.push(WallConductance {
                coupling: 0,
                cell: lattice.cell(cell),
                axis: patch.axis,
                conductance,
            });
        }
    }
    for (axis, entries) in conductances.iter_mut().enumerate() {
        mesh.inner_faces[axis].clear_outside(entries);
        lattice.wrap(entries);
        let ahead = &entries[span.start..];
        let behind = &entries[span.start - lattice.strides[axis]..];
        vector::combine(
            &mut diagonal[span.clone()],
            1.0,
            &[(1.0, ahead), (1.0, behind)],
        );
        vector::scale(entries, -1.0);
    }
    mesh.cells.clear_outside(&mut diagonal);
    StencilMatrix::scalar(
        lattice,
        Coupling {
            centre: diagonal,
            ahead: conductances,
            ..Coupling::default()
        },
        walls,
    )
}

/// What rounding leaves of a sealed region's net divergence has no solution.
pub fn remove_mean(mesh: &StaggeredMesh, values: &mut [f64]) {
    let mean = vector::sum(values) / mesh.cell_count as f64;
    mesh.cells.add_constant(values, -mean);
}

/// The values of `formula` all over the lattice.
fn tabulate(fields: Discretisation, store: &mut Store, formula: Expr) -> Vec<f64> {
    let array = formula.arena().new_array();
    fields.run_everywhere(&Routine::single(array, formula), store, Settings::default());
    store.take(array)
}

/// `None` if some side of the box is only partly an outlet.
fn axis_ends(lattice: &Lattice, boundary: &FlowBoundary, axis: usize) -> Option<AxisEnds> {
    if lattice.periodic[axis] {
        return Some(AxisEnds::Periodic);
    }
    let is_outlet = |high: bool| {
        let mut on_side = boundary
            .normals
            .iter()
            .filter(|normal| normal.patch.axis == axis && normal.patch.high == high);
        let first = on_side.next()?.is_outlet;
        on_side
            .all(|normal| normal.is_outlet == first)
            .then_some(first)
    };
    Some(AxisEnds::Closed {
        is_dirichlet: [is_outlet(false)?, is_outlet(true)?],
    })
}

pub enum CellVolumes {
    Uniform(f64),
    Varying(Vec<f64>),
}

pub enum PoissonSolver {
    Transforms(Box<FastPoisson>),
    Iterative {
        solver: Box<IterativeSolver>,
        volumes: CellVolumes,
        is_singular: bool,
    },
}

impl PoissonSolver {
    /// Fast transforms stand in for multigrid on a plain uniform box.
    pub fn new(
        arena: &Arena,
        fields: Discretisation,
        store: &mut Store,
        boundary: &FlowBoundary,
        preconditioning: Preconditioning,
    ) -> PoissonSolver {
        let mesh = fields.mesh;
        let axes = 0..mesh.dimensions();
        let ends: Option<Vec<AxisEnds>> = axes
            .clone()
            .map(|axis| axis_ends(&mesh.lattice, boundary, axis))
            .collect();
        if preconditioning == Preconditioning::Multigrid
            && mesh.grid.slabs.is_full()
            && let Some(widths) = mesh.uniform_widths()
            && let Some(ends) = ends
        {
            return PoissonSolver::Transforms(Box::new(FastPoisson::new(
                mesh.lattice,
                &widths,
                &ends,
            )));
        }
        let grid = mesh.metrics(arena);
        let conductances = axes
            .map(|axis| tabulate(fields, store, grid.conductance(axis)))
            .collect();
        let matrix = pressure_matrix(mesh, boundary, conductances, vec![0.0; mesh.lattice.points]);
        let volume = grid.volume(Place::CENTRE);
        let volumes = volume.value().map_or_else(
            || CellVolumes::Varying(tabulate(fields, store, volume)),
            CellVolumes::Uniform,
        );
        PoissonSolver::Iterative {
            solver: Box::new(IterativeSolver::new(matrix, preconditioning)),
            volumes,
            is_singular: boundary.is_sealed,
        }
    }

    pub fn is_exact(&self) -> bool {
        matches!(self, PoissonSolver::Transforms(_))
    }

    /// Replaces `f` by `φ`. An iteration reduces the residual by the factor `reduction`.
    pub fn solve(
        &mut self,
        mesh: &StaggeredMesh,
        values: &mut Vec<f64>,
        reduction: f64,
        effort: &mut Effort,
    ) -> Result<(), LinearSolveError> {
        match self {
            PoissonSolver::Transforms(transforms) => {
                transforms.solve(values);
                effort.count_solve(LinearSolver::Transforms, 1);
            }
            PoissonSolver::Iterative {
                solver,
                volumes,
                is_singular,
            } => {
                match volumes {
                    CellVolumes::Uniform(volume) => vector::scale(values, -*volume),
                    CellVolumes::Varying(volumes) => {
                        for (value, volume) in values.iter_mut().zip(volumes) {
                            *value *= -*volume;
                        }
                    }
                }
                if *is_singular {
                    remove_mean(mesh, values);
                }
                // Without multigrid, the iterations grow with the cells along a side.
                let most_iterations = 100 + 40 * mesh.lattice.cells.iter().sum::<usize>();
                solver.solve_scalar(
                    values,
                    StoppingRule {
                        reduction,
                        most_iterations,
                    },
                    effort,
                )?;
            }
        }
        Ok(())
    }
}
