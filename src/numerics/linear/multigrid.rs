//! One cycle of cell-centred multigrid in single precision, as a preconditioner (Trottenberg,
//! Oosterlee and Schüller, 2001): smooth, restrict the residual, correct from the coarser level,
//! and smooth in the opposite order, which keeps the cycle symmetric.

use super::coarsening::Coarsening;
use super::coarsest::CoarsestSolver;
use super::smoother::GridLevel;
use super::stencil_matrix::{Coupling, StencilMatrix};
use crate::numerics::lattice::Lattice;
use crate::numerics::vector;

/// Red-black sweeps before the coarse correction, and after it.
const SWEEPS: usize = 2;

/// A level is visited twice once the cells have grown this many times fewer. That costs little,
/// and keeps a deep hierarchy as good as a shallow one.
const REVISIT_RATIO: usize = 8;

/// A row's sum below this share of its diagonal is rounding. The coarsest level of a singular
/// problem must know that it is singular.
const ROUNDING: f64 = 1e-14;

/// Those of the coarsest level of a short-lived hierarchy, at the most.
const FEWEST_CELLS: usize = 32;

pub struct Multigrid {
    levels: Vec<GridLevel>,
    /// From each level to the next.
    transfers: Vec<Coarsening>,
    coarsest: Option<CoarsestSolver>,
    /// What each equation was multiplied by, to fit the range of single precision.
    row_scales: Vec<f64>,
}

/// `singles = scale · values`
fn narrow(values: &[f64], scale: f64, singles: &mut [f32]) {
    vector::for_chunks(
        singles,
        #[inline(always)]
        |start, chunk| {
            for (single, value) in chunk.iter_mut().zip(&values[start..]) {
                *single = (value * scale) as f32;
            }
        },
    );
}

/// `scale` times a coupling, with its rows' sums in place of its diagonal.
fn in_single_precision(lattice: &Lattice, coupling: &Coupling, scale: f64) -> Coupling<f32> {
    let mut row_sums = coupling.centre.clone();
    coupling.add_off_diagonal(lattice, 1.0, &mut row_sums);
    for (sum, centre) in row_sums.iter_mut().zip(&coupling.centre) {
        if sum.abs() < ROUNDING * centre.abs() {
            *sum = 0.0;
        }
    }
    lattice.clear_wrapped(&mut row_sums);
    let scaled = |entries: &Vec<f64>| {
        let mut singles = vec![0.0; entries.len()];
        narrow(entries, scale, &mut singles);
        singles
    };
    Coupling {
        row: coupling.row,
        column: coupling.column,
        centre: scaled(&row_sums),
        ahead: coupling.ahead.iter().map(scaled).collect(),
        behind: coupling.behind.iter().map(scaled).collect(),
    }
}

/// The `x` that a cycle improves on.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Zero,
    Present,
}

impl Multigrid {
    pub fn new(matrix: &StencilMatrix) -> Multigrid {
        Multigrid::down_to(matrix, CoarsestSolver::suits)
    }

    /// For a matrix that serves one solve: more levels cost less than larger factors.
    pub fn short_lived(matrix: &StencilMatrix) -> Multigrid {
        Multigrid::down_to(matrix, |lattice| {
            lattice.cells.iter().product::<usize>() <= FEWEST_CELLS
        })
    }

    /// A cycle is then a sparse LU solve.
    pub fn with_one_level(matrix: &StencilMatrix) -> Multigrid {
        Multigrid::down_to(matrix, |_| true)
    }

    fn down_to(matrix: &StencilMatrix, is_coarsest: fn(&Lattice) -> bool) -> Multigrid {
        let row_scales: Vec<f64> = (0..matrix.fields)
            .map(|row| 1.0 / matrix.largest_in_row(row))
            .collect();
        let mut walls = matrix.walls.clone();
        for wall in &mut walls {
            wall.conductance *= row_scales[matrix.couplings[wall.coupling].row];
        }
        let scaled = |coupling: &Coupling| {
            in_single_precision(&matrix.lattice, coupling, row_scales[coupling.row])
        };
        let mut level = GridLevel::new(
            matrix.lattice,
            matrix.fields,
            matrix.couplings.iter().map(scaled).collect(),
        );
        let mut levels = vec![];
        let mut transfers = vec![];
        while !is_coarsest(&level.lattice) {
            let transfer = Coarsening::new(level.lattice, &level.couplings);
            let couplings = transfer.matrix(&level.couplings, &mut walls, &mut level.work[0]);
            levels.push(level);
            transfers.push(transfer);
            level = GridLevel::new(transfer.coarse, matrix.fields, couplings);
        }
        let coarsest = CoarsestSolver::new(&level.lattice, matrix.fields, &level.couplings);
        levels.push(level);
        Multigrid {
            levels,
            transfers,
            coarsest,
            row_scales,
        }
    }

    /// Improves `x` at `depth`. `ratio` is the factor by which the cells have grown fewer since a
    /// level was last visited twice.
    fn cycle(&mut self, depth: usize, ratio: usize, start: Start) {
        let level = &mut self.levels[depth];
        let is_last = depth == self.transfers.len();
        if is_last && let Some(coarsest) = &self.coarsest {
            coarsest.solve(&level.right, &mut level.x);
            return;
        }
        for sweep in 0..SWEEPS {
            if sweep == 0 && start == Start::Zero {
                level.relax_from_zero(0);
            } else {
                level.relax(0);
            }
            level.relax(1);
        }
        if !is_last {
            self.correct_from_coarser(depth, ratio);
        }
        for _ in 0..SWEEPS {
            self.levels[depth].relax(1);
            self.levels[depth].relax(0);
        }
    }

    fn correct_from_coarser(&mut self, depth: usize, ratio: usize) {
        let transfer = self.transfers[depth];
        let (fine, coarse) = self.level_and_next(depth);
        fine.find_residual();
        for field in 0..fine.x.len() {
            coarse.right[field].fill(0.0);
            transfer.restrict(&fine.work[field], &mut coarse.right[field]);
        }
        let ratio = ratio * transfer.ratio();
        if ratio >= REVISIT_RATIO && depth + 1 < self.transfers.len() {
            self.cycle(depth + 1, 1, Start::Zero);
            self.cycle(depth + 1, 1, Start::Present);
        } else {
            self.cycle(depth + 1, ratio, Start::Zero);
        }
        let (fine, coarse) = self.level_and_next(depth);
        for (x, correction) in fine.x.iter_mut().zip(&coarse.x) {
            transfer.prolong(correction, x);
        }
    }

    fn level_and_next(&mut self, depth: usize) -> (&mut GridLevel, &mut GridLevel) {
        let (finer, coarser) = self.levels.split_at_mut(depth + 1);
        (&mut finer[depth], &mut coarser[0])
    }

    /// `out ≈ A⁻¹ right`
    pub fn apply(&mut self, right: &[Vec<f64>], out: &mut [Vec<f64>]) {
        let mut magnitude = 1e-300_f64;
        for (right, scale) in right.iter().zip(&self.row_scales) {
            magnitude = magnitude.max(vector::largest(right) * scale);
        }
        let finest = &mut self.levels[0];
        for (field, right) in right.iter().enumerate() {
            let scale = self.row_scales[field] / magnitude;
            narrow(right, scale, &mut finest.right[field]);
        }
        self.cycle(0, 1, Start::Zero);
        let finest = &mut self.levels[0];
        for (out, x) in out.iter_mut().zip(&mut finest.x) {
            finest.lattice.clear_wrapped(x);
            vector::for_chunks(
                out,
                #[inline(always)]
                |start, chunk| {
                    for (out, &x) in chunk.iter_mut().zip(&x[start..]) {
                        *out = f64::from(x) * magnitude;
                    }
                },
            );
        }
    }
}
