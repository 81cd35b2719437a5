//! One cycle of multigrid in single precision, as a preconditioner.
//!
//! Cells merge in pairs along the axes that are most strongly coupled, so flat cells and long channels coarsen to
//! square ones. A coarse face is the sum of its fine faces, with diffusion halved for the doubled distance. The
//! smoother is red-black Gauss-Seidel, on all the fields of a cell at once.

use super::coarsest::Coarsest;
use super::{Coupling, Lattice, Matrix, Wall};
use crate::numerics::vector::{for_chunks, largest};
use crate::numerics::vectorised;
use nalgebra::DMatrix;

const SWEEPS: usize = 2;
const PIECE: usize = 1024;

struct Level {
    lattice: Lattice,
    /// Their `centre` holds each row's sum, which keeps a weak mass term that single precision would lose.
    couplings: Vec<Coupling<f32>>,
    /// The inverse of each cell's own block, entry by entry.
    inverse: Vec<Vec<f32>>,
    /// Whether the next level merges cells along each axis.
    merges: [bool; 3],
    x: Vec<Vec<f32>>,
    other: Vec<Vec<f32>>,
    right: Vec<Vec<f32>>,
}

pub struct Multigrid {
    levels: Vec<Level>,
    coarsest: Option<Coarsest>,
    /// What each equation was multiplied by.
    row_scales: Vec<f64>,
}

fn parent(cell: [isize; 3], merges: [bool; 3]) -> [isize; 3] {
    [0, 1, 2].map(|axis| cell[axis].max(0) >> u8::from(merges[axis]))
}

impl Level {
    fn new(lattice: Lattice, size: usize, couplings: Vec<Coupling<f32>>) -> Level {
        let zeros = || vec![vec![0.0; lattice.points]; size];
        let mut level = Level {
            lattice,
            couplings,
            inverse: vec![],
            merges: [false; 3],
            x: zeros(),
            other: zeros(),
            right: zeros(),
        };
        let mut strengths = [0.0_f32; 3];
        for (axis, strength) in strengths
            .iter_mut()
            .enumerate()
            .take(lattice.dimensions)
            .filter(|(axis, _)| lattice.cells[*axis] > 1)
        {
            let entries = level
                .couplings
                .iter()
                .flat_map(|coupling| {
                    coupling
                        .ahead
                        .get(axis)
                        .into_iter()
                        .chain(coupling.behind.get(axis))
                })
                .flat_map(|entries| {
                    entries
                        .iter()
                        .step_by(if lattice.points > 4096 { 7 } else { 1 })
                });
            let (sum, count) = entries.fold((0.0, 0.0_f32), |(sum, count), entry| {
                (sum + entry.abs(), count + f32::from(*entry != 0.0))
            });
            *strength = (sum / count.max(1.0)).max(f32::MIN_POSITIVE);
        }
        level.merges =
            strengths.map(|strength| strength > 0.4 * strengths.into_iter().fold(0.0, f32::max));
        level.invert(size);
        level
    }

    fn invert(&mut self, size: usize) {
        let (lattice, span) = (self.lattice, self.lattice.span());
        self.inverse = vec![vec![0.0; lattice.points]; size * size];
        for coupling in &self.couplings {
            let own = &mut self.inverse[coupling.row * size + coupling.column][span.clone()];
            own.copy_from_slice(&coupling.centre[span.clone()]);
            for axis in 0..coupling.ahead.len() {
                own.iter_mut()
                    .zip(&coupling.ahead[axis][span.start..])
                    .zip(coupling.behind_from(&lattice, axis, span.start))
                    .for_each(|((own, ahead), behind)| *own -= ahead + behind);
            }
        }
        self.inverse
            .iter_mut()
            .for_each(|entries| lattice.clear_wrapped(entries));
        if size == 1 {
            return self.inverse[0].iter_mut().for_each(|entry| {
                *entry = if entry.abs() > 1e-30 {
                    1.0 / *entry
                } else {
                    0.0
                }
            });
        }
        let mut block = DMatrix::zeros(size, size);
        for point in span {
            block
                .iter_mut()
                .zip(&self.inverse)
                .for_each(|(entry, entries)| *entry = f64::from(entries[point]));
            let is_regular = block.iter().any(|&entry| entry != 0.0) && block.try_inverse_mut();
            block
                .iter()
                .zip(&mut self.inverse)
                .for_each(|(&entry, entries)| {
                    entries[point] = if is_regular && entry.abs() < 1e30 {
                        entry as f32
                    } else {
                        0.0
                    }
                });
        }
    }

    /// Calls `visit` with each row's cell at x = 0, its index, and that of its parent's row.
    fn each_row(&self, coarse: &Lattice, mut visit: impl FnMut([isize; 3], usize, usize)) {
        let is_real =
            |row: &[isize; 3]| (1..3).all(|axis| row[axis] >= 0 || !self.lattice.periodic[axis]);
        self.lattice.rows(1).filter(is_real).for_each(|row| {
            visit(
                row,
                self.lattice.index(row),
                coarse.index(parent(row, self.merges)),
            )
        });
    }

    /// Adds each point's value to its parent's. A face before the first cell belongs to that cell's parent.
    fn restrict(&self, fine: &[f32], lattice: &Lattice, coarse: &mut [f32]) {
        let nx = self.lattice.cells[0];
        vectorised(
            #[inline(always)]
            || {
                self.each_row(
                    lattice,
                    #[inline(always)]
                    |_, from, to| {
                        let (row, sums) = (
                            &fine[from..from + nx],
                            &mut coarse[to..to + lattice.cells[0]],
                        );
                        if self.merges[0] {
                            let (pairs, odd) = row.as_chunks::<2>();
                            sums.iter_mut()
                                .zip(pairs)
                                .for_each(|(sum, pair)| *sum += pair[0] + pair[1]);
                            odd.iter().for_each(|value| sums[nx / 2] += value);
                        } else {
                            sums.iter_mut()
                                .zip(row)
                                .for_each(|(sum, value)| *sum += value);
                        }
                        sums[0] += if self.lattice.periodic[0] {
                            0.0
                        } else {
                            fine[from - 1]
                        };
                    },
                )
            },
        );
    }

    fn prolong(&self, coarse: &[f32], lattice: &Lattice, fine: &mut [f32]) {
        let nx = self.lattice.cells[0];
        vectorised(
            #[inline(always)]
            || {
                self.each_row(
                    lattice,
                    #[inline(always)]
                    |_, to, from| {
                        let (row, values) = (
                            &mut fine[to..to + nx],
                            &coarse[from..from + lattice.cells[0]],
                        );
                        if self.merges[0] {
                            let (pairs, odd) = row.as_chunks_mut::<2>();
                            pairs.iter_mut().zip(values).for_each(|(pair, value)| {
                                *pair = [pair[0] + value, pair[1] + value]
                            });
                            odd.iter_mut().for_each(|own| *own += values[nx / 2]);
                        } else {
                            row.iter_mut()
                                .zip(values)
                                .for_each(|(own, value)| *own += value);
                        }
                        fine[to - 1] += coarse[from];
                    },
                )
            },
        );
    }

    /// The coarse entries along `axis`, towards the next cell or the last.
    fn coarse_faces(
        &self,
        coupling: &Coupling<f32>,
        lattice: &Lattice,
        axis: usize,
        is_ahead: bool,
        crossing: &mut [f32],
    ) -> Vec<f32> {
        let (fine, stride, last) = (
            &self.lattice,
            self.lattice.strides[axis],
            self.lattice.cells[axis] as isize - 1,
        );
        let leaves = |i: isize| match is_ahead {
            _ if lattice.cells[axis] == 1 || i < 0 => false,
            true => !self.merges[axis] || i % 2 == 1 || i == last,
            false => (!self.merges[axis] || i % 2 == 0) && (i > 0 || fine.periodic[axis]),
        };
        let halved = if self.merges[axis] { 0.5 } else { 0.0 };
        self.each_row(lattice, |row, start, _| {
            let out = &mut crossing[start - 1..start + fine.cells[0]];
            let (ahead, behind) = (
                &coupling.ahead[axis][start - 1..],
                coupling.behind_from(fine, axis, start - 1),
            );
            let (own, back) = if is_ahead {
                (ahead, coupling.behind_from(fine, axis, start - 1 + stride))
            } else {
                (behind, &coupling.ahead[axis][start - 1 - stride..])
            };
            if axis > 0 && !leaves(row[axis]) {
                return out.fill(0.0);
            }
            // What the two directions have in common is diffusion.
            let common = |own: f32, back: f32| {
                if own * back > 0.0 {
                    own.abs().min(back.abs()).copysign(own)
                } else if fine.periodic[axis] && back == 0.0 {
                    own
                } else {
                    0.0
                }
            };
            out.iter_mut()
                .zip(own)
                .zip(back)
                .for_each(|((out, &own), &back)| *out = own - halved * common(own, back));
            if axis == 0 {
                out.iter_mut()
                    .zip(-1..)
                    .filter(|(_, i)| !leaves(*i))
                    .for_each(|(out, _)| *out = 0.0);
            }
        });
        let mut entries = vec![0.0; lattice.points];
        self.restrict(crossing, lattice, &mut entries);
        entries
    }

    fn coarsen(&mut self, walls: &mut [Wall]) -> Level {
        let fine = self.lattice;
        let lattice = Lattice::new(
            fine.dimensions,
            [0, 1, 2].map(|axis| fine.cells[axis].div_ceil(1 + usize::from(self.merges[axis]))),
            fine.periodic,
            1,
        );
        let mut crossing = std::mem::take(&mut self.other[0]);
        let mut coarse = |coupling: &Coupling<f32>| {
            let [mut ahead, behind] =
                [(true, coupling.ahead.len()), (false, coupling.behind.len())].map(
                    |(is_ahead, axes)| {
                        (0..axes)
                            .map(|axis| {
                                self.coarse_faces(coupling, &lattice, axis, is_ahead, &mut crossing)
                            })
                            .collect::<Vec<_>>()
                    },
                );
            ahead
                .iter_mut()
                .filter(|_| behind.is_empty())
                .for_each(|entries| lattice.wrap(entries));
            let mut centre = vec![0.0; lattice.points];
            self.restrict(&coupling.centre, &lattice, &mut centre);
            Coupling {
                row: coupling.row,
                column: coupling.column,
                centre,
                ahead,
                behind,
            }
        };
        let mut couplings: Vec<Coupling<f32>> = self.couplings.iter().map(&mut coarse).collect();
        crossing.fill(0.0);
        self.other[0] = crossing;
        for wall in walls {
            wall.cell = parent(wall.cell, self.merges);
            if self.merges[wall.axis] {
                wall.conductance *= 0.5;
                couplings[wall.coupling].centre[lattice.index(wall.cell)] -=
                    wall.conductance as f32;
            }
        }
        Level::new(lattice, self.x.len(), couplings)
    }

    /// Relaxes the cells of one colour.
    fn relax(&mut self, colour: usize) {
        let Level {
            lattice,
            couplings,
            inverse,
            x,
            other,
            right,
            ..
        } = self;
        x.iter_mut().for_each(|x| lattice.wrap(x));
        let (span, size) = (lattice.span(), x.len());
        for (field, out) in other.iter_mut().enumerate() {
            for_chunks(
                &mut out[span.clone()],
                #[inline(always)]
                |offset, chunk| {
                    let mut sum = [0.0; PIECE];
                    for (i, out) in chunk.chunks_mut(PIECE).enumerate() {
                        let (start, n) = (span.start + offset + PIECE * i, out.len());
                        let (old, parity) =
                            (&x[field][start..][..n], ((start + colour) % 2) as u32);
                        for row in 0..size {
                            let sum = &mut sum[..n];
                            sum.fill(0.0);
                            couplings
                                .iter()
                                .filter(|coupling| coupling.row == row)
                                .for_each(
                                    #[inline(always)]
                                    |coupling| {
                                        coupling.add_neighbours(
                                            lattice,
                                            &x[coupling.column],
                                            start,
                                            sum,
                                        )
                                    },
                                );
                            let (right, inverse) = (
                                &right[row][start..][..n],
                                &inverse[field * size + row][start..][..n],
                            );
                            for j in 0..n {
                                let value = if row == 0 { 0.0 } else { out[j] }
                                    + inverse[j] * (right[j] - sum[j]);
                                out[j] = if j as u32 % 2 == parity {
                                    value
                                } else {
                                    old[j]
                                };
                            }
                        }
                    }
                },
            );
        }
        std::mem::swap(x, other);
    }

    /// Leaves the residual in `other`.
    fn find_residual(&mut self) {
        let Level {
            lattice,
            couplings,
            x,
            other,
            right,
            ..
        } = self;
        x.iter_mut().for_each(|x| lattice.wrap(x));
        let span = lattice.span();
        for (row, out) in other.iter_mut().enumerate() {
            for_chunks(
                &mut out[span.clone()],
                #[inline(always)]
                |offset, out| {
                    let (start, n) = (span.start + offset, out.len());
                    out.copy_from_slice(&right[row][start..][..n]);
                    for coupling in couplings.iter().filter(|coupling| coupling.row == row) {
                        let (x, centre) = (&x[coupling.column], &coupling.centre[start..][..n]);
                        let here = &x[start..][..n];
                        (0..n).for_each(|j| out[j] -= centre[j] * here[j]);
                        for axis in 0..coupling.ahead.len() {
                            let (ahead, behind) = (
                                &coupling.ahead[axis][start..][..n],
                                &coupling.behind_from(lattice, axis, start)[..n],
                            );
                            let (next, last) = (
                                &x[start + lattice.strides[axis]..][..n],
                                &x[start - lattice.strides[axis]..][..n],
                            );
                            (0..n).for_each(|j| {
                                out[j] -=
                                    ahead[j] * (next[j] - here[j]) + behind[j] * (last[j] - here[j])
                            });
                        }
                    }
                },
            );
        }
    }
}

/// Improves the first level's `x`. `shrunk` is the factor by which the cells have grown fewer since a level was last
/// visited twice; doing that now and then costs little, and keeps a deep hierarchy as good as a shallow one.
fn cycle(levels: &mut [Level], coarsest: Option<&Coarsest>, shrunk: usize) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return;
    };
    if let Some(coarsest) = coarsest.filter(|_| coarser.is_empty()) {
        return coarsest.solve(&level.right, &mut level.x);
    }
    (0..2 * SWEEPS).for_each(|half| level.relax(half % 2));
    if let Some(next) = coarser.first_mut() {
        level.find_residual();
        next.x
            .iter_mut()
            .chain(&mut next.right)
            .for_each(|values| values.fill(0.0));
        level
            .other
            .iter()
            .zip(&mut next.right)
            .for_each(|(residual, right)| level.restrict(residual, &next.lattice, right));
        let shrunk = shrunk << level.merges.iter().filter(|&&merges| merges).count();
        let visits = if shrunk >= 8 && coarser.len() > 1 {
            2
        } else {
            1
        };
        (0..visits).for_each(|_| cycle(coarser, coarsest, if visits == 2 { 1 } else { shrunk }));
        let mut x = std::mem::take(&mut level.x);
        x.iter_mut()
            .zip(&coarser[0].x)
            .for_each(|(x, coarse)| level.prolong(coarse, &coarser[0].lattice, x));
        level.x = x;
    }
    (1..=2 * SWEEPS).for_each(|half| level.relax(half % 2));
}

impl Multigrid {
    pub fn new(matrix: &Matrix) -> Multigrid {
        let (lattice, span) = (matrix.lattice, matrix.lattice.span());
        let heaviest = |row: usize| {
            matrix
                .couplings
                .iter()
                .filter(|coupling| coupling.row == row)
                .map(|coupling| largest(&coupling.centre))
                .fold(f64::MIN_POSITIVE, f64::max)
        };
        let row_scales: Vec<f64> = (0..matrix.size).map(|row| 1.0 / heaviest(row)).collect();
        let single = |coupling: &Coupling| {
            let scale = row_scales[coupling.row];
            let scaled = |entries: &Vec<f64>| {
                entries
                    .iter()
                    .map(|entry| (entry * scale) as f32)
                    .collect::<Vec<f32>>()
            };
            let mut sums = coupling.centre.clone();
            for axis in 0..coupling.ahead.len() {
                sums[span.clone()]
                    .iter_mut()
                    .zip(&coupling.ahead[axis][span.start..])
                    .zip(coupling.behind_from(&lattice, axis, span.start))
                    .for_each(|((sum, ahead), behind)| *sum += ahead + behind);
            }
            // A sum that is only rounding is zero: the coarsest cell of a singular problem must know that it is.
            sums.iter_mut()
                .zip(&coupling.centre)
                .for_each(|(sum, centre)| {
                    *sum = if sum.abs() < 1e-14 * centre.abs() {
                        0.0
                    } else {
                        *sum
                    }
                });
            lattice.clear_wrapped(&mut sums);
            Coupling {
                row: coupling.row,
                column: coupling.column,
                centre: scaled(&sums),
                ahead: coupling.ahead.iter().map(scaled).collect(),
                behind: coupling.behind.iter().map(scaled).collect(),
            }
        };
        let mut walls: Vec<Wall> = matrix
            .walls
            .iter()
            .map(|wall| Wall {
                conductance: wall.conductance * row_scales[matrix.couplings[wall.coupling].row],
                ..*wall
            })
            .collect();
        let mut levels = vec![Level::new(
            lattice,
            matrix.size,
            matrix.couplings.iter().map(single).collect(),
        )];
        while let Some(last) = levels
            .last_mut()
            .filter(|last| !Coarsest::suits(&last.lattice))
        {
            let next = last.coarsen(&mut walls);
            levels.push(next);
        }
        let coarsest = levels
            .last()
            .and_then(|last| Coarsest::new(&last.lattice, matrix.size, &last.couplings));
        Multigrid {
            levels,
            coarsest,
            row_scales,
        }
    }

    /// `out ≈ A⁻¹ right`
    pub fn apply(&mut self, right: &[Vec<f64>], out: &mut [Vec<f64>]) {
        let size = right
            .iter()
            .zip(&self.row_scales)
            .map(|(right, scale)| largest(right) * scale)
            .fold(1e-300, f64::max);
        for ((single, right), scale) in self.levels[0]
            .right
            .iter_mut()
            .zip(right)
            .zip(&self.row_scales)
        {
            let scale = scale / size;
            for_chunks(
                single,
                #[inline(always)]
                |start, chunk| {
                    chunk
                        .iter_mut()
                        .zip(&right[start..])
                        .for_each(|(single, value)| *single = (value * scale) as f32)
                },
            );
        }
        self.levels[0].x.iter_mut().for_each(|x| x.fill(0.0));
        cycle(&mut self.levels, self.coarsest.as_ref(), 1);
        let finest = &mut self.levels[0];
        for (out, x) in out.iter_mut().zip(&mut finest.x) {
            finest.lattice.clear_wrapped(x);
            for_chunks(
                out,
                #[inline(always)]
                |start, chunk| {
                    chunk
                        .iter_mut()
                        .zip(&x[start..])
                        .for_each(|(out, &x)| *out = f64::from(x) * size)
                },
            );
        }
    }
}
