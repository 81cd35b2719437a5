//! Preconditioned iterations: conjugate gradients for a symmetric matrix, and Anderson's mixing, which acts like
//! GMRES, for any other.

use super::Matrix;
use super::alternating::Alternating;
use super::multigrid::Multigrid;
use crate::numerics::anderson::Anderson;
use crate::numerics::vector::{combine, dot, largest, rms};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Preconditioning {
    Multigrid,
    Alternating,
    Diagonal,
}

enum Preconditioner {
    Multigrid(Box<Multigrid>),
    Alternating(Alternating),
    Diagonal,
}

pub struct Solver {
    pub matrix: Matrix,
    preconditioner: Preconditioner,
    is_symmetric: bool,
    work: [Vec<Vec<f64>>; 3],
}

impl Solver {
    pub fn new(matrix: Matrix, preconditioning: Preconditioning) -> Solver {
        let preconditioner = match preconditioning {
            Preconditioning::Multigrid => {
                Preconditioner::Multigrid(Box::new(Multigrid::new(&matrix)))
            }
            Preconditioning::Alternating => Preconditioner::Alternating(Alternating::new(&matrix)),
            Preconditioning::Diagonal => Preconditioner::Diagonal,
        };
        let work = [(); 3].map(|()| vec![vec![0.0; matrix.lattice.points]; matrix.size]);
        Solver {
            is_symmetric: preconditioning != Preconditioning::Alternating && matrix.is_symmetric(),
            matrix,
            preconditioner,
            work,
        }
    }

    pub fn precondition(&mut self, right: &[Vec<f64>], out: &mut [Vec<f64>]) {
        match &mut self.preconditioner {
            Preconditioner::Multigrid(multigrid) => multigrid.apply(right, out),
            Preconditioner::Alternating(alternating) => alternating.apply(&self.matrix, right, out),
            Preconditioner::Diagonal => {
                let entries = out[0]
                    .iter_mut()
                    .zip(&right[0])
                    .zip(&self.matrix.couplings[0].centre);
                entries.for_each(|((out, right), &centre)| {
                    *out = if centre == 0.0 { 0.0 } else { right / centre }
                });
            }
        }
    }

    /// Replaces `columns` by the solution, once the error has fallen by `accuracy`, and returns the iterations; or
    /// `None` if `limit` of them were not enough. `sizes` weigh the fields against each other.
    pub fn solve(
        &mut self,
        columns: &mut [Vec<f64>],
        accuracy: f64,
        limit: usize,
        sizes: &[f64],
    ) -> Option<usize> {
        let [mut x, mut first, mut second] = std::mem::take(&mut self.work);
        x.iter_mut().for_each(|x| x.fill(0.0));
        let iterations = if self.is_symmetric {
            self.conjugate_gradients(columns, [&mut x, &mut first, &mut second], accuracy, limit)
        } else {
            self.mixed(
                columns,
                [&mut x, &mut first, &mut second],
                accuracy,
                limit,
                sizes,
            )
        };
        columns.swap_with_slice(&mut x);
        columns
            .iter_mut()
            .for_each(|column| self.matrix.lattice.clear_wrapped(column));
        self.work = [x, first, second];
        iterations
    }

    fn conjugate_gradients(
        &mut self,
        residual: &mut [Vec<f64>],
        [x, direction, image]: [&mut [Vec<f64>]; 3],
        accuracy: f64,
        limit: usize,
    ) -> Option<usize> {
        // Scaled to about one, so that no product overflows or underflows.
        let size = largest(&residual[0]);
        if size == 0.0 {
            return Some(0);
        }
        combine(&mut residual[0], 1.0 / size, &[]);
        let (target, mut last) = (accuracy * rms(&residual[0], 1.0), f64::INFINITY);
        for iteration in 1..=limit {
            self.precondition(residual, image);
            let energy = dot(&residual[0], &image[0]);
            combine(&mut direction[0], energy / last, &[(1.0, &image[0])]);
            self.matrix.apply(direction, image);
            let length = energy / dot(&direction[0], &image[0]);
            if !length.is_finite() {
                return None;
            }
            combine(&mut x[0], 1.0, &[(length * size, &direction[0])]);
            combine(&mut residual[0], 1.0, &[(-length, &image[0])]);
            if rms(&residual[0], 1.0) <= target {
                return Some(iteration);
            }
            last = energy;
        }
        None
    }

    fn mixed(
        &mut self,
        right: &[Vec<f64>],
        [x, residual, correction]: [&mut [Vec<f64>]; 3],
        accuracy: f64,
        limit: usize,
        sizes: &[f64],
    ) -> Option<usize> {
        let (mut anderson, mut target) = (Anderson::new(10), 0.0);
        for iteration in 1..=limit {
            if iteration > 1 {
                self.matrix.apply(x, residual);
                residual
                    .iter_mut()
                    .zip(right)
                    .for_each(|(residual, right)| combine(residual, -1.0, &[(1.0, right)]));
            }
            self.precondition(if iteration == 1 { right } else { residual }, correction);
            x.iter_mut()
                .zip(&*correction)
                .for_each(|(x, correction)| combine(x, 1.0, &[(1.0, correction)]));
            let size: f64 = correction
                .iter()
                .zip(sizes)
                .map(|(correction, &size)| rms(correction, size))
                .sum();
            if size <= target || !size.is_finite() || iteration == limit {
                return (size <= target).then_some(iteration);
            }
            target = if iteration == 1 {
                accuracy * size
            } else {
                target
            };
            anderson.mix(x, correction, sizes);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Coupling, Lattice, Wall};
    use super::*;

    /// The iterations for Poisson's equation around a block, with the value given only at the far end of x.
    fn iterations(cells: [usize; 3], aspect: f64) -> usize {
        let dimensions = if cells[2] == 1 { 2 } else { 3 };
        let lattice = Lattice::new(dimensions, cells, [false; 3], 2);
        let is_fluid = |cell: [isize; 3]| {
            (0..3).all(|axis| (0..cells[axis] as isize).contains(&cell[axis]))
                && !(0..2).all(|axis| 3 * cell[axis] as usize / cells[axis] == 1)
        };
        let mut coupling = Coupling {
            centre: vec![0.0; lattice.points],
            ahead: vec![vec![0.0; lattice.points]; dimensions],
            ..Coupling::default()
        };
        let (mut right, mut walls) = (vec![vec![0.0; lattice.points]], vec![]);
        for cell in lattice.all_cells().filter(|&cell| is_fluid(cell)) {
            let point = lattice.index(cell);
            right[0][point] = 1.0 + (point as f64).sin();
            for axis in (0..dimensions)
                .filter(|&axis| is_fluid(lattice.cell(lattice.beside(point, axis, 1))))
            {
                let conductance = if axis == 0 { 1.0 } else { aspect * aspect };
                coupling.ahead[axis][point] = -conductance;
                [point, lattice.beside(point, axis, 1)]
                    .into_iter()
                    .for_each(|end| coupling.centre[end] += conductance);
            }
            if cell[0] as usize == cells[0] - 1 {
                coupling.centre[point] += 2.0;
                walls.push(Wall {
                    coupling: 0,
                    cell,
                    axis: 0,
                    conductance: 2.0,
                });
            }
        }
        Solver::new(
            Matrix {
                lattice,
                size: 1,
                couplings: vec![coupling],
                walls,
            },
            Preconditioning::Multigrid,
        )
        .solve(&mut right, 1e-8, 100, &[1.0])
        .unwrap()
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
        let counts = cases.map(|(cells, aspect)| iterations(cells, aspect));
        assert!(counts.iter().all(|&count| count <= 14), "{counts:?}");
    }
}
