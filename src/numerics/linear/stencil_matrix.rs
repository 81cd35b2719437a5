//! A matrix that ties each cell to itself and to the cells across its faces: a five- or seven-point
//! stencil, for one field or several.

use std::ops::{Add, Mul};

use crate::numerics::lattice::{CellIndex, Lattice};
use crate::numerics::vector;

/// The points that a product takes at a time, so that its sums stay in the fastest cache.
const PIECE: usize = 512;

/// Entries that differ by less than this share differ by rounding.
const SYMMETRY_TOLERANCE: f64 = 1e-10;

/// How the equation `row` depends on the field `column`. All entries are zero where there is no
/// unknown.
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

/// The part of a diagonal entry that is a conductance to a boundary. Coarser grids must know it.
#[derive(Clone, Copy, Debug)]
pub struct WallConductance {
    pub coupling: usize,
    pub cell: CellIndex,
    pub axis: usize,
    pub conductance: f64,
}

#[derive(Clone, Debug)]
pub struct StencilMatrix {
    pub lattice: Lattice,
    pub fields: usize,
    pub couplings: Vec<Coupling>,
    pub walls: Vec<WallConductance>,
}

/// By axis: the entries ahead and the values there, and then those behind.
pub struct Neighbours<'a, T, const AXES: usize>([[&'a [T]; 4]; AXES]);

impl<T: Copy + Add<Output = T> + Mul<Output = T>, const AXES: usize> Neighbours<'_, T, AXES> {
    #[inline(always)]
    pub fn at(&self, i: usize) -> T {
        let term =
            |[ahead, next, behind, last]: [&[T]; 4]| ahead[i] * next[i] + behind[i] * last[i];
        let mut sum = term(self.0[0]);
        for axis in 1..AXES {
            sum = sum + term(self.0[axis]);
        }
        sum
    }

    #[inline(always)]
    fn add_to(&self, out: &mut [T]) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = *out + self.at(i);
        }
    }
}

impl<T: Copy + Add<Output = T> + Mul<Output = T>> Coupling<T> {
    /// The entries towards the last cell along `axis`, from `start` on.
    #[inline(always)]
    pub fn behind_from(&self, lattice: &Lattice, axis: usize, start: usize) -> &[T] {
        match self.behind.get(axis) {
            Some(behind) => &behind[start..],
            None => &self.ahead[axis][start - lattice.strides[axis]..],
        }
    }

    /// The neighbours' part of the product with `x`, at `n` points from `start` on.
    #[inline(always)]
    pub fn neighbours<'a, const AXES: usize>(
        &'a self,
        lattice: &Lattice,
        x: &'a [T],
        start: usize,
        n: usize,
    ) -> Neighbours<'a, T, AXES> {
        let mut by_axis = [[x; 4]; AXES];
        for (axis, slices) in by_axis.iter_mut().enumerate() {
            let stride = lattice.strides[axis];
            *slices = [
                &self.ahead[axis][start..][..n],
                &x[start + stride..][..n],
                &self.behind_from(lattice, axis, start)[..n],
                &x[start - stride..][..n],
            ];
        }
        Neighbours(by_axis)
    }

    /// Adds that to `out`, whose first point is `start`.
    #[inline(always)]
    pub fn add_neighbours(&self, lattice: &Lattice, x: &[T], start: usize, out: &mut [T]) {
        match self.ahead.len() {
            2 => self
                .neighbours::<2>(lattice, x, start, out.len())
                .add_to(out),
            3 => self
                .neighbours::<3>(lattice, x, start, out.len())
                .add_to(out),
            _ => {}
        }
    }

    /// Likewise the diagonal's part.
    #[inline(always)]
    pub fn add_centre(&self, x: &[T], start: usize, out: &mut [T]) {
        for ((out, &entry), &x) in out.iter_mut().zip(&self.centre[start..]).zip(&x[start..]) {
            *out = *out + entry * x;
        }
    }

    /// Adds `sign` times each row's entries off the diagonal to `sums`.
    pub fn add_off_diagonal(&self, lattice: &Lattice, sign: T, sums: &mut [T]) {
        let span = lattice.span();
        for axis in 0..self.ahead.len() {
            let entries = self.ahead[axis][span.start..]
                .iter()
                .zip(self.behind_from(lattice, axis, span.start));
            for (sum, (&ahead, &behind)) in sums[span.clone()].iter_mut().zip(entries) {
                *sum = *sum + sign * (ahead + behind);
            }
        }
    }
}

impl StencilMatrix {
    /// The matrix of one field.
    pub fn scalar(
        lattice: Lattice,
        coupling: Coupling,
        walls: Vec<WallConductance>,
    ) -> StencilMatrix {
        StencilMatrix {
            lattice,
            fields: 1,
            couplings: vec![coupling],
            walls,
        }
    }

    pub fn in_row(&self, row: usize) -> impl Iterator<Item = &Coupling> {
        self.couplings
            .iter()
            .filter(move |coupling| coupling.row == row)
    }

    /// Of the entries that tie an equation to the fields in its own cell. It is never zero.
    pub fn largest_in_row(&self, row: usize) -> f64 {
        let largest = self
            .in_row(row)
            .map(|coupling| vector::largest(&coupling.centre));
        largest.fold(f64::MIN_POSITIVE, f64::max)
    }

    /// `out = A x`. The halo of `x` is wrapped on the way.
    pub fn apply(&self, x: &mut [Vec<f64>], out: &mut [Vec<f64>]) {
        for x in x.iter_mut() {
            self.lattice.wrap(x);
        }
        let x = &*x;
        let span = self.lattice.span();
        for (row, out) in out.iter_mut().enumerate() {
            vector::for_chunks(
                &mut out[span.clone()],
                #[inline(always)]
                |offset, chunk| {
                    for (i, piece) in chunk.chunks_mut(PIECE).enumerate() {
                        let start = span.start + offset + PIECE * i;
                        piece.fill(0.0);
                        for coupling in self.in_row(row) {
                            coupling.add_centre(&x[coupling.column], start, piece);
                            coupling.add_neighbours(
                                &self.lattice,
                                &x[coupling.column],
                                start,
                                piece,
                            );
                        }
                    }
                },
            );
            self.lattice.clear_wrapped(out);
        }
    }

    /// Whether it is symmetric with no negative diagonal entry, as conjugate gradients need.
    pub fn is_symmetric(&self) -> bool {
        let [coupling] = &self.couplings[..] else {
            return false;
        };
        for (axis, behind) in coupling.behind.iter().enumerate() {
            for (&there, &back) in coupling.ahead[axis]
                .iter()
                .zip(&behind[self.lattice.strides[axis]..])
            {
                let is_across_seam = self.lattice.periodic[axis] && there * back == 0.0;
                let agree = (there - back).abs() <= SYMMETRY_TOLERANCE * there.abs();
                if !agree && !is_across_seam {
                    return false;
                }
            }
        }
        coupling.centre.iter().all(|&entry| entry >= 0.0)
    }
}
