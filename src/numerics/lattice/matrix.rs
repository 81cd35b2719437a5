//! A matrix that ties each cell to itself and to the cells across its faces, for one field or several.

use super::Lattice;
use crate::numerics::vector::for_chunks;
use std::ops::{Add, Mul};

/// How the equation `row` depends on the field `column`. All entries are zero where there is no unknown.
#[derive(Clone, Debug, Default)]
pub struct Coupling<T = f64> {
    pub row: usize,
    pub column: usize,
    pub centre: Vec<T>,
    /// For each axis, the entry towards the next cell; empty if there are no such entries.
    pub ahead: Vec<Vec<T>>,
    /// Likewise towards the last cell; empty where it mirrors `ahead`, whose halo is then wrapped.
    pub behind: Vec<Vec<T>>,
}

/// The part of a diagonal entry that is a conductance to a boundary, which coarser grids must know.
#[derive(Clone, Copy, Debug)]
pub struct Wall {
    pub coupling: usize,
    pub cell: [isize; 3],
    pub axis: usize,
    pub conductance: f64,
}

#[derive(Clone, Debug)]
pub struct Matrix {
    pub lattice: Lattice,
    pub size: usize,
    pub couplings: Vec<Coupling>,
    pub walls: Vec<Wall>,
}

impl<T: Copy + Add<Output = T> + Mul<Output = T>> Coupling<T> {
    /// The entries towards the last cell along `axis`, from `start` on.
    #[inline(always)]
    pub fn behind_from(&self, lattice: &Lattice, axis: usize, start: usize) -> &[T] {
        self.behind.get(axis).map_or_else(
            || &self.ahead[axis][start - lattice.strides[axis]..],
            |behind| &behind[start..],
        )
    }

    /// Adds the neighbours' part of the product with `x` to `out`, which stands for the points from `start` on.
    #[inline(always)]
    pub fn add_neighbours(&self, lattice: &Lattice, x: &[T], start: usize, out: &mut [T]) {
        let n = out.len();
        let along = |axis: usize| {
            let stride = lattice.strides[axis];
            [
                &self.ahead[axis][start..][..n],
                &x[start + stride..][..n],
                &self.behind_from(lattice, axis, start)[..n],
                &x[start - stride..][..n],
            ]
        };
        let term = |[a, p, b, q]: [&[T]; 4], i: usize| a[i] * p[i] + b[i] * q[i];
        match self.ahead.len() {
            2 => {
                let (along_x, along_y) = (along(0), along(1));
                for (i, out) in out.iter_mut().enumerate() {
                    *out = *out + (term(along_x, i) + term(along_y, i));
                }
            }
            3 => {
                let (along_x, along_y, along_z) = (along(0), along(1), along(2));
                for (i, out) in out.iter_mut().enumerate() {
                    *out = *out + (term(along_x, i) + term(along_y, i) + term(along_z, i));
                }
            }
            _ => {}
        }
    }

    #[inline(always)]
    pub fn add_centre(&self, x: &[T], start: usize, out: &mut [T]) {
        out.iter_mut()
            .zip(&self.centre[start..])
            .zip(&x[start..])
            .for_each(|((out, &entry), &x)| *out = *out + entry * x);
    }
}

impl Matrix {
    /// `out = A x`. The halo of `x` is wrapped on the way.
    pub fn apply(&self, x: &mut [Vec<f64>], out: &mut [Vec<f64>]) {
        x.iter_mut().for_each(|x| self.lattice.wrap(x));
        let (span, x) = (self.lattice.span(), &*x);
        for (row, out) in out.iter_mut().enumerate() {
            for_chunks(
                &mut out[span.clone()],
                #[inline(always)]
                |offset, chunk| {
                    for (i, piece) in chunk.chunks_mut(512).enumerate() {
                        piece.fill(0.0);
                        for coupling in self.couplings.iter().filter(|coupling| coupling.row == row)
                        {
                            coupling.add_centre(
                                &x[coupling.column],
                                span.start + offset + 512 * i,
                                piece,
                            );
                            coupling.add_neighbours(
                                &self.lattice,
                                &x[coupling.column],
                                span.start + offset + 512 * i,
                                piece,
                            );
                        }
                    }
                },
            );
            self.lattice.clear_wrapped(out);
        }
    }

    pub fn is_symmetric(&self) -> bool {
        let [coupling] = &self.couplings[..] else {
            return false;
        };
        let mirrors = |(axis, behind): (usize, &Vec<f64>)| {
            let pairs = coupling.ahead[axis]
                .iter()
                .zip(&behind[self.lattice.strides[axis]..]);
            pairs.into_iter().all(|(&a, &b)| {
                (a - b).abs() <= 1e-10 * a.abs() || (self.lattice.periodic[axis] && a * b == 0.0)
            })
        };
        coupling.centre.iter().all(|&entry| entry >= 0.0)
            && coupling.behind.iter().enumerate().all(mirrors)
    }
}

impl Lattice {
    /// Zeroes the halo that `wrap` fills, and the padding beyond it, which a stencil reaches from there.
    pub fn clear_wrapped<T: Copy + Default>(&self, values: &mut [T]) {
        let layer = self.strides[self.dimensions - 1];
        for axis in (0..self.dimensions).filter(|&axis| self.periodic[axis]) {
            let (depth, block) = (
                self.halo * self.strides[axis],
                if axis + 1 < self.dimensions {
                    self.strides[axis + 1]
                } else {
                    self.points
                },
            );
            for start in (layer..self.points - layer).step_by(block) {
                values[start..start + depth].fill(T::default());
                values[start + depth + self.cells[axis] * self.strides[axis]
                    ..self.points.min(start + block)]
                    .fill(T::default());
            }
        }
    }
}
