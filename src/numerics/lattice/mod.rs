//! Linear solvers on a box of cells in two or three dimensions.

mod alternating;
mod coarsest;
mod matrix;
mod modes;
mod multigrid;
mod solver;
mod transforms;

pub use matrix::{Coupling, Matrix, Wall};
pub use modes::Ends;
pub use solver::{Preconditioning, Solver};
pub use transforms::FastPoisson;

use super::vector;
use rayon::prelude::*;
use std::ops::Range;

/// How cells are laid out in one array: x runs fastest, and a halo surrounds them.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    pub dimensions: usize,
    pub cells: [usize; 3],
    pub periodic: [bool; 3],
    /// All odd, so that the parity of an index colours the cells like a chessboard.
    pub strides: [usize; 3],
    pub points: usize,
    halo: usize,
    origin: usize,
}

impl Lattice {
    pub fn new(dimensions: usize, cells: [usize; 3], periodic: [bool; 3], halo: usize) -> Lattice {
        let padded = |axis: usize| (cells[axis] + 2 * halo) | 1;
        let strides = [
            1,
            padded(0),
            if dimensions == 3 {
                padded(0) * padded(1)
            } else {
                0
            },
        ];
        let (layer, corner) = (
            strides[dimensions - 1],
            halo * strides.iter().sum::<usize>(),
        );
        // A layer at each end is there only for the reach of stencils.
        Lattice {
            dimensions,
            cells,
            periodic,
            strides,
            points: layer * (cells[dimensions - 1] + 2 * halo + 2),
            halo,
            origin: layer + corner,
        }
    }

    pub fn index(&self, cell: [isize; 3]) -> usize {
        self.origin.wrapping_add_signed(
            (0..3)
                .map(|axis| cell[axis] * self.strides[axis] as isize)
                .sum(),
        )
    }

    pub fn cell(&self, index: usize) -> [isize; 3] {
        let (mut rest, mut cell) = (
            (index + self.halo * self.strides.iter().sum::<usize>()).saturating_sub(self.origin),
            [0; 3],
        );
        for axis in (0..self.dimensions).rev() {
            (cell[axis], rest) = (
                (rest / self.strides[axis]) as isize - self.halo as isize,
                rest % self.strides[axis],
            );
        }
        cell
    }

    /// The index `steps` cells further along `axis`.
    pub fn beside(&self, index: usize, axis: usize, steps: isize) -> usize {
        index.wrapping_add_signed(steps * self.strides[axis] as isize)
    }

    /// All the cells and the faces before the first, with the halo between their rows.
    pub fn span(&self) -> Range<usize> {
        self.origin - self.strides.iter().sum::<usize>()
            ..self.index(self.cells.map(|cells| cells as isize - 1)) + 1
    }

    /// The `[0, j, k]` of each row, starting `before` rows early.
    pub fn rows(&self, before: isize) -> impl Iterator<Item = [isize; 3]> + use<> {
        let [_, ny, nz] = self.cells.map(|cells| cells as isize);
        (if self.dimensions == 3 { -before } else { 0 }..nz)
            .flat_map(move |k| (-before..ny).map(move |j| [0, j, k]))
    }

    #[cfg(test)]
    pub fn all_cells(&self) -> impl Iterator<Item = [isize; 3]> + use<> {
        let nx = self.cells[0] as isize;
        self.rows(0)
            .flat_map(move |[_, j, k]| (0..nx).map(move |i| [i, j, k]))
    }

    /// Copies the cells at each periodic end into the halo beyond the other.
    pub fn wrap<T: Copy>(&self, values: &mut [T]) {
        let layer = self.strides[self.dimensions - 1];
        for axis in (0..self.dimensions).filter(|&axis| self.periodic[axis]) {
            let (stride, cells) = (self.strides[axis], self.cells[axis]);
            let block = if axis + 1 < self.dimensions {
                self.strides[axis + 1]
            } else {
                self.points
            };
            for first in (layer..self.points - layer)
                .step_by(block)
                .map(|start| start + self.halo * stride)
            {
                for depth in 0..self.halo {
                    let (last, next) = (
                        first + (cells - 1 - depth % cells) * stride,
                        first + depth % cells * stride,
                    );
                    if stride == 1 {
                        (values[first - 1 - depth], values[first + cells + depth]) =
                            (values[last], values[next]);
                    } else {
                        values.copy_within(last..last + stride, first - (depth + 1) * stride);
                        values.copy_within(next..next + stride, first + (cells + depth) * stride);
                    }
                }
            }
        }
    }
}

/// The stretches of a lattice's array that some quantity does not live on.
#[derive(Clone, Debug, Default)]
pub struct Gaps(Vec<Range<usize>>);

impl Gaps {
    pub fn new(lattice: &Lattice, is_live: impl Fn(usize) -> bool) -> Gaps {
        let mut gaps: Vec<Range<usize>> = vec![];
        let span = lattice.span();
        for index in (0..lattice.points).filter(|&index| !(span.contains(&index) && is_live(index)))
        {
            match gaps.last_mut() {
                Some(gap) if gap.end == index => gap.end += 1,
                _ => gaps.push(index..index + 1),
            }
        }
        Gaps(gaps)
    }

    pub fn clear(&self, values: &mut [f64]) {
        if !vector::is_threaded(values.len()) {
            return self.0.iter().for_each(|gap| values[gap.clone()].fill(0.0));
        }
        vector::for_chunks(values, |start, chunk| {
            let (end, first) = (
                start + chunk.len(),
                self.0.partition_point(|gap| gap.end <= start),
            );
            for gap in self.0[first..].iter().take_while(|gap| gap.start < end) {
                chunk[gap.start.max(start) - start..gap.end.min(end) - start].fill(0.0);
            }
        });
    }

    /// The least and the greatest value between the gaps.
    pub fn bounds(&self, values: &[f64]) -> (f64, f64) {
        let none = (f64::MAX, f64::MIN);
        let between = |pair: &[Range<usize>]| vector::bounds(&values[pair[0].end..pair[1].start]);
        let join = |all: (f64, f64), own: (f64, f64)| (all.0.min(own.0), all.1.max(own.1));
        if vector::is_threaded(values.len()) {
            self.0.par_windows(2).map(between).reduce(|| none, join)
        } else {
            self.0.windows(2).map(between).fold(none, join)
        }
    }

    /// The stretches between the gaps.
    pub fn live(&self) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        self.0.windows(2).map(|pair| pair[0].end..pair[1].start)
    }
}
