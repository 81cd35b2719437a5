//! The pressure's Poisson equation.

use super::Staggered;
use crate::kernels::region::Mesh;
use crate::numerics::lattice::{
    Coupling, Ends, FastPoisson, Matrix, Preconditioning, Solver, Wall,
};
use crate::numerics::vector;

pub enum Poisson {
    Transforms(Box<FastPoisson>),
    /// With each cell's volume, where they differ.
    Iterative(Box<Solver>, Option<Vec<f64>>),
}

/// `−V div(c grad)`, which is symmetric. `conductances` hold `c · area / distance` for each axis's faces, the open ones
/// of the boundary among them; `diagonal` is added.
pub fn laplacian(
    mesh: &Mesh,
    staggered: &Staggered,
    mut conductances: Vec<Vec<f64>>,
    mut diagonal: Vec<f64>,
) -> Matrix {
    let (lattice, span, mut walls) = (mesh.lattice, mesh.lattice.span(), vec![]);
    for (patch, _) in mesh
        .patches
        .iter()
        .zip(&staggered.normals)
        .filter(|pair| pair.1.0)
    {
        for (facet, &cell) in patch.cells.iter().enumerate() {
            let conductance =
                conductances[patch.axis][patch.face(&lattice, cell)] * patch.reach(facet);
            diagonal[cell] += conductance;
            walls.push(Wall {
                coupling: 0,
                cell: lattice.cell(cell),
                axis: patch.axis,
                conductance,
            });
        }
    }
    for (axis, entries) in conductances.iter_mut().enumerate() {
        mesh.closed[axis].clear(entries);
        lattice.wrap(entries);
        vector::combine(
            &mut diagonal[span.clone()],
            1.0,
            &[
                (1.0, &entries[span.start..]),
                (1.0, &entries[span.start - lattice.strides[axis]..]),
            ],
        );
        vector::combine(entries, -1.0, &[]);
    }
    mesh.solid.clear(&mut diagonal);
    Matrix {
        lattice,
        size: 1,
        couplings: vec![Coupling {
            row: 0,
            column: 0,
            centre: diagonal,
            ahead: conductances,
            behind: vec![],
        }],
        walls,
    }
}

impl Poisson {
    pub fn new(mesh: &Mesh, staggered: &Staggered, preconditioning: Preconditioning) -> Poisson {
        let (lattice, cells) = (mesh.lattice, &mesh.cells);
        let side = |axis: usize, high: bool| {
            let mut kinds = mesh
                .patches
                .iter()
                .zip(&staggered.normals)
                .filter(|(patch, _)| (patch.axis, patch.high) == (axis, high))
                .map(|(_, normal)| normal.0);
            kinds
                .next()
                .filter(|&first| kinds.all(|kind| kind == first))
        };
        let ends = |axis: usize| {
            if lattice.periodic[axis] {
                Some(Ends::Periodic)
            } else {
                Some(Ends::Given([side(axis, false)?, side(axis, true)?]))
            }
        };
        let ends: Option<Vec<Ends>> = (0..lattice.dimensions).map(ends).collect();
        if let Some(ends) = ends.filter(|_| {
            cells.is_full() && mesh.is_uniform() && preconditioning == Preconditioning::Multigrid
        }) {
            let spacings = [0, 1, 2].map(|axis| cells.mean_width(axis));
            return Poisson::Transforms(Box::new(FastPoisson::new(lattice, &spacings, &ends)));
        }
        let volume = |point: usize| cells.volume(lattice.cell(point));
        let conductances = |axis: usize| {
            let inverse = mesh.along(axis, |i| {
                2.0 / cells.width(axis, i) / (cells.width(axis, i) + cells.width(axis, i + 1))
            });
            inverse
                .into_iter()
                .enumerate()
                .map(|(point, inverse)| volume(point) * inverse)
                .collect()
        };
        let matrix = laplacian(
            mesh,
            staggered,
            (0..lattice.dimensions).map(conductances).collect(),
            vec![0.0; lattice.points],
        );
        Poisson::Iterative(
            Box::new(Solver::new(matrix, preconditioning)),
            (!mesh.is_uniform()).then(|| (0..lattice.points).map(volume).collect()),
        )
    }

    /// Replaces `f` by the `φ` of `Δφ = f`, to `accuracy` of `f`. False if the iteration does not get there.
    pub fn solve(
        &mut self,
        mesh: &Mesh,
        is_singular: bool,
        values: &mut Vec<f64>,
        accuracy: f64,
    ) -> bool {
        let (solver, volumes) = match self {
            Poisson::Transforms(transforms) => {
                transforms.solve(values);
                return true;
            }
            Poisson::Iterative(solver, volumes) => (solver, volumes),
        };
        match volumes {
            Some(volumes) => values
                .iter_mut()
                .zip(volumes)
                .for_each(|(value, volume)| *value *= -*volume),
            None => vector::combine(values, -mesh.cells.volume([0; 3]), &[]),
        }
        if is_singular {
            remove_mean(mesh, values);
        }
        solver
            .solve(
                std::slice::from_mut(values),
                accuracy,
                100 + 40 * mesh.lattice.cells.iter().sum::<usize>(),
                &[1.0],
            )
            .is_some()
    }
}

/// What rounding leaves of a sealed region's net divergence has no solution.
pub fn remove_mean(mesh: &Mesh, values: &mut [f64]) {
    let mean = vector::sum(values) / mesh.count as f64;
    mesh.solid
        .live()
        .for_each(|cells| values[cells].iter_mut().for_each(|value| *value -= mean));
}
