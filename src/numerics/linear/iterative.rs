//! Solves `A x = b` by preconditioned conjugate gradients (Hestenes and Stiefel, 1952) if `A` is
//! symmetric, and otherwise by Richardson's iteration with Anderson acceleration, which acts like
//! GMRES.

use std::array::from_fn;

use super::alternating::AlternatingDirections;
use super::anderson::Anderson;
use super::error::LinearSolveError;
use super::multigrid::Multigrid;
use super::stencil_matrix::StencilMatrix;
use crate::numerics::vector;
use crate::numerics::{Effort, LinearSolver};

const ANDERSON_DEPTH: usize = 10;
/// A smaller residual has no inverse to be scaled by, and counts as zero.
const UNDERFLOW: f64 = 1e-300;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Preconditioning {
    Multigrid,
    /// For an operator that is indefinite.
    SparseLu,
    AlternatingDirections,
    Diagonal,
}

impl Preconditioning {
    fn name(self) -> LinearSolver {
        match self {
            Preconditioning::Multigrid => LinearSolver::Multigrid,
            Preconditioning::SparseLu => LinearSolver::SparseLu,
            Preconditioning::AlternatingDirections => LinearSolver::AlternatingDirections,
            Preconditioning::Diagonal => LinearSolver::Diagonal,
        }
    }
}

enum Preconditioner {
    Multigrid(Box<Multigrid>),
    AlternatingDirections(AlternatingDirections),
    Diagonal,
}

pub struct IterativeSolver {
    pub matrix: StencilMatrix,
    preconditioner: Preconditioner,
    is_symmetric: bool,
    name: LinearSolver,
    work: [Vec<Vec<f64>>; 3],
}

/// When an iteration ends.
#[derive(Clone, Copy)]
pub struct StoppingRule {
    /// The factor by which the error must fall.
    pub reduction: f64,
    pub most_iterations: usize,
}

impl IterativeSolver {
    pub fn new(matrix: StencilMatrix, preconditioning: Preconditioning) -> IterativeSolver {
        let preconditioner = match preconditioning {
            Preconditioning::Multigrid => {
                Preconditioner::Multigrid(Box::new(Multigrid::new(&matrix)))
            }
            Preconditioning::SparseLu => {
                Preconditioner::Multigrid(Box::new(Multigrid::with_one_level(&matrix)))
            }
            Preconditioning::AlternatingDirections => {
                Preconditioner::AlternatingDirections(AlternatingDirections::new(&matrix))
            }
            Preconditioning::Diagonal => Preconditioner::Diagonal,
        };
        let is_symmetric = matches!(
            preconditioning,
            Preconditioning::Multigrid | Preconditioning::Diagonal
        ) && matrix.is_symmetric();
        let work = from_fn(|_| vec![vec![0.0; matrix.lattice.points]; matrix.fields]);
        IterativeSolver {
            matrix,
            preconditioner,
            is_symmetric,
            name: preconditioning.name(),
            work,
        }
    }

    /// Turns to a matrix of the same shape and kind that will serve one solve, and returns the last.
    pub fn renew(&mut self, matrix: StencilMatrix) -> StencilMatrix {
        assert_eq!(self.name, LinearSolver::Multigrid);
        self.preconditioner = Preconditioner::Multigrid(Box::new(Multigrid::short_lived(&matrix)));
        self.is_symmetric = matrix.is_symmetric();
        std::mem::replace(&mut self.matrix, matrix)
    }

    /// `out ≈ A⁻¹ right`
    pub fn precondition(&mut self, right: &[Vec<f64>], out: &mut [Vec<f64>]) {
        match &mut self.preconditioner {
            Preconditioner::Multigrid(multigrid) => multigrid.apply(right, out),
            Preconditioner::AlternatingDirections(factors) => {
                factors.apply(&self.matrix, right, out)
            }
            Preconditioner::Diagonal => {
                let diagonal = &self.matrix.couplings[0].centre;
                for ((out, right), &entry) in out[0].iter_mut().zip(&right[0]).zip(diagonal) {
                    *out = if entry == 0.0 { 0.0 } else { right / entry };
                }
            }
        }
    }

    /// Replaces `columns` by the solution, and returns the iterations. `scales` weigh the fields
    /// against each other.
    pub fn solve(
        &mut self,
        columns: &mut [Vec<f64>],
        rule: StoppingRule,
        scales: &[f64],
        effort: &mut Effort,
    ) -> Result<usize, LinearSolveError> {
        let mut work = std::mem::take(&mut self.work);
        for x in &mut work[0] {
            x.fill(0.0);
        }
        let mut iterations = if self.is_symmetric {
            self.conjugate_gradients(columns, &mut work, rule)
        } else {
            self.accelerated_richardson(columns, &mut work, rule, scales)
        };
        effort.count_solve(self.name, *iterations.as_ref().unwrap_or(&0));
        // The factors pass over a row with no entries, so there a small correction proves nothing.
        let is_factored = self.name == LinearSolver::SparseLu;
        if is_factored && iterations.is_ok() && !self.has_reduced_residual(columns, &mut work) {
            iterations = Err(LinearSolveError::Singular);
        }
        columns.swap_with_slice(&mut work[0]);
        for column in columns {
            self.matrix.lattice.clear_wrapped(column);
        }
        self.work = work;
        iterations
    }

    /// Whether `|b − A x|` is at most half of `|b|`, with each equation over its largest entry.
    fn has_reduced_residual(
        &self,
        right: &[Vec<f64>],
        [x, image, _]: &mut [Vec<Vec<f64>>; 3],
    ) -> bool {
        self.matrix.apply(x, image);
        let mut before = 0.0;
        let mut after = 0.0;
        for (row, (right, image)) in right.iter().zip(&*image).enumerate() {
            let weight = self.matrix.largest_in_row(row);
            before += vector::largest(right) / weight;
            after += vector::largest_difference(right, image) / weight;
        }
        after.is_finite() && after <= 0.5 * before
    }

    /// Likewise for one field.
    pub fn solve_scalar(
        &mut self,
        values: &mut Vec<f64>,
        rule: StoppingRule,
        effort: &mut Effort,
    ) -> Result<usize, LinearSolveError> {
        self.solve(std::slice::from_mut(values), rule, &[1.0], effort)
    }

    fn conjugate_gradients(
        &mut self,
        residual: &mut [Vec<f64>],
        [x, direction, image]: &mut [Vec<Vec<f64>>; 3],
        rule: StoppingRule,
    ) -> Result<usize, LinearSolveError> {
        // The residual is scaled to about one, so that no product overflows or underflows.
        let magnitude = vector::largest(&residual[0]);
        if magnitude < UNDERFLOW {
            return Ok(0);
        }
        vector::scale(&mut residual[0], 1.0 / magnitude);
        let target = rule.reduction * vector::rms(&residual[0], 1.0);
        let mut last_energy = f64::INFINITY;
        for iteration in 1..=rule.most_iterations {
            // p = M⁻¹ r + β p
            self.precondition(residual, image);
            let energy = vector::dot(&residual[0], &image[0]);
            vector::combine(&mut direction[0], energy / last_energy, &[(1.0, &image[0])]);
            // x += α p, and r −= α A p
            self.matrix.apply(direction, image);
            let alpha = energy / vector::dot(&direction[0], &image[0]);
            if !alpha.is_finite() {
                return Err(LinearSolveError::Singular);
            }
            vector::add_scaled(&mut x[0], alpha * magnitude, &direction[0]);
            vector::add_scaled(&mut residual[0], -alpha, &image[0]);
            if vector::rms(&residual[0], 1.0) <= target {
                return Ok(iteration);
            }
            last_energy = energy;
        }
        Err(LinearSolveError::NotConverged)
    }

    fn accelerated_richardson(
        &mut self,
        right: &[Vec<f64>],
        [x, residual, correction]: &mut [Vec<Vec<f64>>; 3],
        rule: StoppingRule,
        scales: &[f64],
    ) -> Result<usize, LinearSolveError> {
        let mut anderson = Anderson::new(ANDERSON_DEPTH);
        let mut target = 0.0;
        for iteration in 1..=rule.most_iterations {
            if iteration == 1 {
                self.precondition(right, correction);
            } else {
                self.matrix.apply(x, residual);
                for (residual, right) in residual.iter_mut().zip(right) {
                    vector::combine(residual, -1.0, &[(1.0, right)]);
                }
                self.precondition(residual, correction);
            }
            let mut norm = 0.0;
            for ((x, correction), &scale) in x.iter_mut().zip(&*correction).zip(scales) {
                vector::add_scaled(x, 1.0, correction);
                norm += vector::rms(correction, scale);
            }
            if norm <= target {
                return Ok(iteration);
            }
            if !norm.is_finite() {
                return Err(LinearSolveError::Singular);
            }
            if iteration == 1 {
                target = rule.reduction * norm;
            }
            anderson.mix(x, correction, scales);
        }
        Err(LinearSolveError::NotConverged)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::lattice::{CellIndex, Lattice};
    use crate::numerics::linear::stencil_matrix::{Coupling, WallConductance};

    /// Poisson's equation around a block, with the value given only at the far end of x.
    fn solve_poisson(
        cells: [usize; 3],
        aspect: f64,
        most_iterations: usize,
    ) -> Result<usize, LinearSolveError> {
        let dimensions = if cells[2] == 1 { 2 } else { 3 };
        let lattice = Lattice::new(dimensions, cells, [false; 3], 2);
        let is_fluid = |cell: CellIndex| {
            (0..3).all(|axis| (0..cells[axis] as isize).contains(&cell[axis]))
                && !(0..2).all(|axis| 3 * cell[axis] as usize / cells[axis] == 1)
        };
        let mut coupling = Coupling {
            centre: vec![0.0; lattice.points],
            ahead: vec![vec![0.0; lattice.points]; dimensions],
            ..Coupling::default()
        };
        let mut right = vec![0.0; lattice.points];
        let mut walls = vec![];
        for cell in lattice.all_cells().filter(|&cell| is_fluid(cell)) {
            let point = lattice.index(cell);
            right[point] = 1.0 + (point as f64).sin();
            for axis in 0..dimensions {
                let next = lattice.beside(point, axis, 1);
                if is_fluid(lattice.cell(next)) {
                    let conductance = if axis == 0 { 1.0 } else { aspect * aspect };
                    coupling.ahead[axis][point] = -conductance;
                    coupling.centre[point] += conductance;
                    coupling.centre[next] += conductance;
                }
            }
            if cell[0] as usize == cells[0] - 1 {
                coupling.centre[point] += 2.0;
                walls.push(WallConductance {
                    coupling: 0,
                    cell,
                    axis: 0,
                    conductance: 2.0,
                });
            }
        }
        let mut solver = IterativeSolver::new(
            StencilMatrix::scalar(lattice, coupling, walls),
            Preconditioning::Multigrid,
        );
        solver.solve_scalar(
            &mut right,
            StoppingRule {
                reduction: 1e-8,
                most_iterations,
            },
            &mut Effort::default(),
        )
    }

    #[test]
    fn iterations_do_not_grow_with_the_grid() {
        let cases = [
            ([32, 32, 1], 1.0),
            ([500, 500, 1], 1.0),
            ([4000, 12, 1], 1.0),
            ([128, 128, 1], 30.0),
            ([20, 20, 20], 1.0),
            ([70, 70, 70], 1.0),
            ([900, 9, 9], 1.0),
        ];
        let counts = cases.map(|(cells, aspect)| solve_poisson(cells, aspect, 100).unwrap());
        assert!(counts.iter().all(|&count| count <= 14), "{counts:?}");
    }

    #[test]
    fn an_unfinished_solve_is_an_error() {
        assert_eq!(
            solve_poisson([64, 64, 1], 1.0, 2),
            Err(LinearSolveError::NotConverged)
        );
    }
}
