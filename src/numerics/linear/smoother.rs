//! One level of multigrid, and its smoother: red-black Gauss–Seidel on all the fields of a cell at
//! once.

use nalgebra::DMatrix;

use super::stencil_matrix::Coupling;
use crate::numerics::lattice::Lattice;
use crate::numerics::vector;

/// The points that a sweep takes at a time, so that its sums stay in the fastest cache.
const PIECE: usize = 1024;

/// A diagonal whose inverse is larger belongs to a point with no equation.
const LARGEST_INVERSE: f32 = 1e30;

pub struct GridLevel {
    pub lattice: Lattice,
    /// Their `centre` holds each row's sum, which keeps a weak mass term that single precision
    /// would lose.
    pub couplings: Vec<Coupling<f32>>,
    /// The inverse of each cell's diagonal block, entry by entry.
    inverse_diagonal: Vec<Vec<f32>>,
    pub x: Vec<Vec<f32>>,
    pub right: Vec<Vec<f32>>,
    /// Where a sweep writes the next `x`, and `find_residual` its result.
    pub work: Vec<Vec<f32>>,
}

/// Drops what would soon be subnormal, which is slow. The largest right side and entry are both 1.
#[inline(always)]
fn without_tail(value: f32) -> f32 {
    if value.abs() < 1e-25 { 0.0 } else { value }
}

fn inverse_diagonal(
    lattice: &Lattice,
    fields: usize,
    couplings: &[Coupling<f32>],
) -> Vec<Vec<f32>> {
    let span = lattice.span();
    let mut blocks = vec![vec![0.0; lattice.points]; fields * fields];
    for coupling in couplings {
        let entries = &mut blocks[coupling.row * fields + coupling.column];
        entries[span.clone()].copy_from_slice(&coupling.centre[span.clone()]);
        coupling.add_off_diagonal(lattice, -1.0, entries);
        lattice.clear_wrapped(entries);
    }
    if fields == 1 {
        for entry in &mut blocks[0] {
            *entry = if entry.abs() > 1.0 / LARGEST_INVERSE {
                1.0 / *entry
            } else {
                0.0
            };
        }
        return blocks;
    }
    let mut block = DMatrix::zeros(fields, fields);
    for point in span {
        for (entry, entries) in block.iter_mut().zip(&blocks) {
            *entry = f64::from(entries[point]);
        }
        let is_regular = block.iter().any(|&entry| entry != 0.0) && block.try_inverse_mut();
        for (&entry, entries) in block.iter().zip(&mut blocks) {
            let is_usable = is_regular && entry.abs() < f64::from(LARGEST_INVERSE);
            entries[point] = if is_usable { entry as f32 } else { 0.0 };
        }
    }
    blocks
}

impl GridLevel {
    pub fn new(lattice: Lattice, fields: usize, couplings: Vec<Coupling<f32>>) -> GridLevel {
        let zeros = || vec![vec![0.0; lattice.points]; fields];
        GridLevel {
            inverse_diagonal: inverse_diagonal(&lattice, fields, &couplings),
            lattice,
            couplings,
            x: zeros(),
            right: zeros(),
            work: zeros(),
        }
    }

    /// `x = D⁻¹ b` in the cells of one colour, and 0 in the others.
    pub fn relax_from_zero(&mut self, colour: usize) {
        let fields = self.x.len();
        for (field, x) in self.x.iter_mut().enumerate() {
            vector::for_chunks(
                x,
                #[inline(always)]
                |start, x| {
                    let n = x.len();
                    let parity = ((start + colour) % 2) as u32;
                    for row in 0..fields {
                        let right = &self.right[row][start..][..n];
                        let inverse = &self.inverse_diagonal[field * fields + row][start..][..n];
                        for j in 0..n {
                            let earlier_rows = if row == 0 { 0.0 } else { x[j] };
                            let relaxed = earlier_rows + inverse[j] * right[j];
                            x[j] = if j as u32 % 2 == parity { relaxed } else { 0.0 };
                        }
                    }
                },
            );
        }
    }

    /// `x = D⁻¹ (b − (A − D) x)` in the cells of one colour.
    pub fn relax(&mut self, colour: usize) {
        for x in &mut self.x {
            self.lattice.wrap(x);
        }
        match &self.couplings[..] {
            [coupling] if coupling.ahead.len() == 2 => self.relax_one_field::<2>(colour),
            [coupling] if coupling.ahead.len() == 3 => self.relax_one_field::<3>(colour),
            _ => self.relax_blocks(colour),
        }
        std::mem::swap(&mut self.x, &mut self.work);
    }

    /// In one loop.
    fn relax_one_field<const AXES: usize>(&mut self, colour: usize) {
        let GridLevel {
            lattice,
            couplings,
            inverse_diagonal,
            x,
            right,
            work,
        } = self;
        let span = lattice.span();
        vector::for_chunks(
            &mut work[0][span.clone()],
            #[inline(always)]
            |offset, next| {
                let start = span.start + offset;
                let n = next.len();
                let neighbours = couplings[0].neighbours::<AXES>(lattice, &x[0], start, n);
                let old = &x[0][start..][..n];
                let right = &right[0][start..][..n];
                let inverse = &inverse_diagonal[0][start..][..n];
                let parity = ((start + colour) % 2) as u32;
                for j in 0..n {
                    let relaxed = without_tail(inverse[j] * (right[j] - neighbours.at(j)));
                    let kept = old[j];
                    next[j] = if j as u32 % 2 == parity {
                        relaxed
                    } else {
                        kept
                    };
                }
            },
        );
    }

    fn relax_blocks(&mut self, colour: usize) {
        let GridLevel {
            lattice,
            couplings,
            inverse_diagonal,
            x,
            right,
            work,
        } = self;
        let span = lattice.span();
        let fields = x.len();
        for (field, next) in work.iter_mut().enumerate() {
            vector::for_chunks(
                &mut next[span.clone()],
                #[inline(always)]
                |offset, chunk| {
                    let mut neighbours = [0.0; PIECE];
                    for (i, next) in chunk.chunks_mut(PIECE).enumerate() {
                        let start = span.start + offset + PIECE * i;
                        let n = next.len();
                        let old = &x[field][start..][..n];
                        let parity = ((start + colour) % 2) as u32;
                        for row in 0..fields {
                            let neighbours = &mut neighbours[..n];
                            neighbours.fill(0.0);
                            for coupling in couplings.iter().filter(|coupling| coupling.row == row)
                            {
                                coupling.add_neighbours(
                                    lattice,
                                    &x[coupling.column],
                                    start,
                                    neighbours,
                                );
                            }
                            let right = &right[row][start..][..n];
                            let inverse = &inverse_diagonal[field * fields + row][start..][..n];
                            for j in 0..n {
                                let earlier_rows = if row == 0 { 0.0 } else { next[j] };
                                let relaxed =
                                    earlier_rows + inverse[j] * (right[j] - neighbours[j]);
                                next[j] = if j as u32 % 2 == parity {
                                    relaxed
                                } else {
                                    old[j]
                                };
                            }
                        }
                    }
                },
            );
        }
    }

    /// `work = b − A x`, in differences of `x`, which do not cancel.
    pub fn find_residual(&mut self) {
        let GridLevel {
            lattice,
            couplings,
            x,
            right,
            work,
            ..
        } = self;
        for x in x.iter_mut() {
            lattice.wrap(x);
        }
        let span = lattice.span();
        for (row, residual) in work.iter_mut().enumerate() {
            vector::for_chunks(
                &mut residual[span.clone()],
                #[inline(always)]
                |offset, residual| {
                    let start = span.start + offset;
                    let n = residual.len();
                    residual.copy_from_slice(&right[row][start..][..n]);
                    for coupling in couplings.iter().filter(|coupling| coupling.row == row) {
                        let x = &x[coupling.column];
                        let here = &x[start..][..n];
                        let row_sums = &coupling.centre[start..][..n];
                        for j in 0..n {
                            residual[j] -= row_sums[j] * here[j];
                        }
                        for axis in 0..coupling.ahead.len() {
                            let ahead = &coupling.ahead[axis][start..][..n];
                            let behind = &coupling.behind_from(lattice, axis, start)[..n];
                            let next = &x[start + lattice.strides[axis]..][..n];
                            let last = &x[start - lattice.strides[axis]..][..n];
                            for j in 0..n {
                                residual[j] -= ahead[j] * (next[j] - here[j])
                                    + behind[j] * (last[j] - here[j]);
                            }
                        }
                    }
                },
            );
        }
    }
}
