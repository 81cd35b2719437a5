//! The pressure's Poisson equation, `Δφ = f`, with `φ = 0` on outlets and `∂φ/∂n = 0` elsewhere.

use super::boundary::{FlowBoundary, NormalCondition};
use crate::expr::{Arena, Expr};
use crate::kernels::grid::{
    Discretisation, Metrics, Operators, Patch, Place, Settings, StaggeredMesh,
};
use crate::numerics::linear::{
    AmendedPoisson, Amendment, AxisEnds, BoxAxis, Coupling, FastPoisson, IterativeSolver,
    LinearSolveError, Preconditioning, StencilMatrix, StoppingRule, WallConductance,
};
use crate::numerics::{Effort, Lattice, LinearSolver, Routine, Store, vector};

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

/// The cell of the bounding box beyond a facet; `None` on a side of that box.
fn cell_beyond(lattice: &Lattice, patch: &Patch, facet: usize) -> Option<usize> {
    let beyond = patch.outward(patch.cells[facet]);
    let count = lattice.cells[patch.axis] as isize;
    (0..count)
        .contains(&lattice.cell(beyond)[patch.axis])
        .then_some(beyond)
}

/// The bounding box, where a side with an outlet is all outlet.
fn box_axis(mesh: &StaggeredMesh, boundary: &FlowBoundary, axis: usize) -> BoxAxis {
    let has_outlet = |high: bool| {
        let mut outlets = boundary
            .outlets()
            .filter(|patch| patch.axis == axis && patch.high == high);
        outlets.any(|patch| {
            (0..patch.cells.len()).any(|facet| cell_beyond(&mesh.lattice, patch, facet).is_none())
        })
    };
    BoxAxis {
        widths: mesh.grid.widths(axis).collect(),
        is_uniform: mesh.grid.is_uniform(axis),
        ends: if mesh.lattice.periodic[axis] {
            AxisEnds::Periodic
        } else {
            AxisEnds::Closed {
                is_dirichlet: [false, true].map(has_outlet),
            }
        },
    }
}

/// How the region's equations differ from those of that box.
fn amendments(mesh: &StaggeredMesh, boundary: &FlowBoundary, axes: &[BoxAxis]) -> Vec<Amendment> {
    let mut amendments = vec![];
    for &NormalCondition {
        patch, is_outlet, ..
    } in &boundary.normals
    {
        for (facet, &cell) in patch.cells.iter().enumerate() {
            let depth = patch.depth(facet);
            let to_outlet = 2.0 / depth.powi(2);
            let mut on_diagonal = -f64::from(is_outlet) * to_outlet;
            let mut terms = vec![];
            if let Some(solid) = cell_beyond(&mesh.lattice, patch, facet) {
                let to_solid = 1.0 / (depth * patch.ghost_distance(facet));
                terms.push((solid, -to_solid));
                on_diagonal += to_solid;
            } else if let AxisEnds::Closed { is_dirichlet } = axes[patch.axis].ends {
                on_diagonal += f64::from(is_dirichlet[usize::from(patch.high)]) * to_outlet;
            }
            if on_diagonal != 0.0 || !terms.is_empty() {
                terms.push((cell, on_diagonal));
                amendments.push(Amendment { cell, terms });
            }
        }
    }
    amendments
}

/// `None` where multigrid is quicker, or all outlets lie inside the bounding box.
fn by_transforms(mesh: &StaggeredMesh, boundary: &FlowBoundary) -> Option<AmendedPoisson> {
    let axes: Vec<BoxAxis> = (0..mesh.dimensions())
        .map(|axis| box_axis(mesh, boundary, axis))
        .collect();
    if boundary.outlets().next().is_some() && !axes.iter().any(|axis| axis.ends.fixes_level()) {
        return None;
    }
    AmendedPoisson::new(
        FastPoisson::new(mesh.lattice, &axes)?,
        amendments(mesh, boundary, &axes),
    )
}

pub enum CellVolumes {
    Uniform(f64),
    Varying(Vec<f64>),
}

pub enum PoissonSolver {
    Transforms(Box<AmendedPoisson>),
    Iterative {
        solver: Box<IterativeSolver>,
        volumes: CellVolumes,
        is_singular: bool,
    },
}

impl PoissonSolver {
    /// Transforms stand in for multigrid, unless the region is far from a box.
    pub fn new(
        arena: &Arena,
        fields: Discretisation,
        store: &mut Store,
        boundary: &FlowBoundary,
        preconditioning: Preconditioning,
    ) -> PoissonSolver {
        let mesh = fields.mesh;
        let axes = 0..mesh.dimensions();
        if preconditioning == Preconditioning::Multigrid
            && let Some(transforms) = by_transforms(mesh, boundary)
        {
            return PoissonSolver::Transforms(Box::new(transforms));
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
                if !mesh.grid.slabs.is_full() {
                    mesh.cells.clear_outside(values);
                }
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
