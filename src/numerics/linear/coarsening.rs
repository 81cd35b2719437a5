//! Transfers between two levels of multigrid, by aggregation.
//!
//! Cells merge in pairs along the axes that are most strongly coupled (semi-coarsening), so flat
//! cells and long channels coarsen to square ones. A coarse face is the sum of its fine faces, with
//! diffusion halved for the doubled distance.

use super::stencil_matrix::{Coupling, WallConductance};
use crate::numerics::lattice::{CellIndex, Lattice};
use crate::numerics::vector;

/// An axis coarsens if its entries are at least this share of the strongest axis's.
const STRONG: f32 = 0.4;

/// On a lattice of more points, the entries' mean is taken from every few of them.
const SAMPLED_FROM: usize = 4096;
const SAMPLE_STRIDE: usize = 7;

#[derive(Clone, Copy)]
pub struct Coarsening {
    fine: Lattice,
    pub coarse: Lattice,
    merges: [bool; 3],
}

/// The mean magnitude of the entries along `axis` that are not zero.
fn strength_along(lattice: &Lattice, couplings: &[Coupling<f32>], axis: usize) -> f32 {
    if axis >= lattice.dimensions || lattice.cells[axis] == 1 {
        return 0.0;
    }
    let stride = if lattice.points > SAMPLED_FROM {
        SAMPLE_STRIDE
    } else {
        1
    };
    let mut sum = 0.0;
    let mut count = 0.0_f32;
    for coupling in couplings {
        for entries in [coupling.ahead.get(axis), coupling.behind.get(axis)]
            .into_iter()
            .flatten()
        {
            for &entry in entries.iter().step_by(stride) {
                sum += entry.abs();
                count += f32::from(entry != 0.0);
            }
        }
    }
    (sum / count.max(1.0)).max(f32::MIN_POSITIVE)
}

impl Coarsening {
    pub fn new(fine: Lattice, couplings: &[Coupling<f32>]) -> Coarsening {
        let strengths = [0, 1, 2].map(|axis| strength_along(&fine, couplings, axis));
        let strongest = strengths.into_iter().fold(0.0, f32::max);
        let merges = strengths.map(|strength| strength > STRONG * strongest);
        let cells = [0, 1, 2].map(|axis| fine.cells[axis].div_ceil(1 + usize::from(merges[axis])));
        Coarsening {
            fine,
            coarse: Lattice::new(fine.dimensions, cells, fine.periodic, 1),
            merges,
        }
    }

    /// How many fine cells a coarse one holds.
    pub fn ratio(&self) -> usize {
        1 << self.merges.iter().filter(|&&merges| merges).count()
    }

    /// A face before the first cell belongs to that cell's parent.
    fn parent(&self, cell: CellIndex) -> CellIndex {
        [0, 1, 2].map(|axis| cell[axis].max(0) >> u8::from(self.merges[axis]))
    }

    /// The first cell of each fine row, without the images of periodic ones.
    #[inline(always)]
    fn fine_rows(&self) -> impl Iterator<Item = CellIndex> {
        self.fine
            .rows(1)
            .filter(|row| (1..3).all(|axis| row[axis] >= 0 || !self.fine.periodic[axis]))
    }

    /// Adds each point's value to its parent's.
    pub fn restrict(&self, fine: &[f32], coarse: &mut [f32]) {
        let nx = self.fine.cells[0];
        vector::vectorised(
            #[inline(always)]
            || {
                for row in self.fine_rows() {
                    let start = self.fine.index(row);
                    let values = &fine[start..start + nx];
                    let sums =
                        &mut coarse[self.coarse.index(self.parent(row))..][..self.coarse.cells[0]];
                    if self.merges[0] {
                        let (pairs, odd) = values.as_chunks::<2>();
                        for (sum, pair) in sums.iter_mut().zip(pairs) {
                            *sum += pair[0] + pair[1];
                        }
                        if let [last] = odd {
                            sums[nx / 2] += last;
                        }
                    } else {
                        for (sum, value) in sums.iter_mut().zip(values) {
                            *sum += value;
                        }
                    }
                    if !self.fine.periodic[0] {
                        sums[0] += fine[start - 1];
                    }
                }
            },
        );
    }

    /// Adds to each point its parent's value.
    pub fn prolong(&self, coarse: &[f32], fine: &mut [f32]) {
        let nx = self.fine.cells[0];
        vector::vectorised(
            #[inline(always)]
            || {
                for row in self.fine_rows() {
                    let start = self.fine.index(row);
                    let values = &mut fine[start..start + nx];
                    let parents =
                        &coarse[self.coarse.index(self.parent(row))..][..self.coarse.cells[0]];
                    if self.merges[0] {
                        let (pairs, odd) = values.as_chunks_mut::<2>();
                        for (pair, parent) in pairs.iter_mut().zip(parents) {
                            *pair = [pair[0] + parent, pair[1] + parent];
                        }
                        if let [last] = odd {
                            *last += parents[nx / 2];
                        }
                    } else {
                        for (value, parent) in values.iter_mut().zip(parents) {
                            *value += parent;
                        }
                    }
                    fine[start - 1] += parents[0];
                }
            },
        );
    }

    /// Whether the face of fine cell `i` towards the next cell, or the last, is a coarse face too.
    fn is_coarse_face(&self, axis: usize, i: isize, is_ahead: bool) -> bool {
        if self.coarse.cells[axis] == 1 || i < 0 {
            return false;
        }
        if is_ahead {
            !self.merges[axis] || i % 2 == 1 || i == self.fine.cells[axis] as isize - 1
        } else {
            (!self.merges[axis] || i % 2 == 0) && (i > 0 || self.fine.periodic[axis])
        }
    }

    /// The coarse entries along `axis`, towards the next cell or the last. `crossing` is scratch.
    fn face_entries(
        &self,
        coupling: &Coupling<f32>,
        axis: usize,
        is_ahead: bool,
        crossing: &mut [f32],
    ) -> Vec<f32> {
        let fine = &self.fine;
        let stride = fine.strides[axis];
        let removed_share = if self.merges[axis] { 0.5 } else { 0.0 };
        // What the two directions across a face have in common is diffusion.
        let diffusion = |there: f32, back: f32| {
            if there * back > 0.0 {
                there.abs().min(back.abs()).copysign(there)
            } else if fine.periodic[axis] && back == 0.0 {
                there
            } else {
                0.0
            }
        };
        let is_face_along_x: Vec<bool> = (-1..fine.cells[0] as isize)
            .map(|i| self.is_coarse_face(0, i, is_ahead))
            .collect();
        for row in self.fine_rows() {
            let first = fine.index(row) - 1;
            let out = &mut crossing[first..=first + fine.cells[0]];
            if axis > 0 && !self.is_coarse_face(axis, row[axis], is_ahead) {
                out.fill(0.0);
                continue;
            }
            let (there, back) = if is_ahead {
                (
                    &coupling.ahead[axis][first..],
                    coupling.behind_from(fine, axis, first + stride),
                )
            } else {
                (
                    coupling.behind_from(fine, axis, first),
                    &coupling.ahead[axis][first - stride..],
                )
            };
            vector::vectorised(
                #[inline(always)]
                || {
                    for ((out, &there), &back) in out.iter_mut().zip(there).zip(back) {
                        *out = there - removed_share * diffusion(there, back);
                    }
                    if axis == 0 {
                        for (out, &is_face) in out.iter_mut().zip(&is_face_along_x) {
                            *out = if is_face { *out } else { 0.0 };
                        }
                    }
                },
            );
        }
        let mut entries = vec![0.0; self.coarse.points];
        self.restrict(crossing, &mut entries);
        entries
    }

    /// The coarse matrix. `walls` move to the coarse grid; `scratch` is a fine array of zeros.
    pub fn matrix(
        &self,
        fine: &[Coupling<f32>],
        walls: &mut [WallConductance],
        scratch: &mut [f32],
    ) -> Vec<Coupling<f32>> {
        let mut couplings = vec![];
        for coupling in fine {
            let mut coarse = Coupling {
                row: coupling.row,
                column: coupling.column,
                centre: vec![0.0; self.coarse.points],
                ahead: vec![],
                behind: vec![],
            };
            self.restrict(&coupling.centre, &mut coarse.centre);
            for axis in 0..coupling.ahead.len() {
                coarse
                    .ahead
                    .push(self.face_entries(coupling, axis, true, scratch));
                if coupling.behind.is_empty() {
                    self.coarse.wrap(&mut coarse.ahead[axis]);
                } else {
                    coarse
                        .behind
                        .push(self.face_entries(coupling, axis, false, scratch));
                }
            }
            couplings.push(coarse);
        }
        scratch.fill(0.0);
        for wall in walls {
            wall.cell = self.parent(wall.cell);
            if self.merges[wall.axis] {
                wall.conductance *= 0.5;
                couplings[wall.coupling].centre[self.coarse.index(wall.cell)] -=
                    wall.conductance as f32;
            }
        }
        couplings
    }
}
