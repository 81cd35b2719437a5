//! Poisson's equation where a few cells' equations differ from those of the box around them, as
//! beside a hole: the capacitance matrix method (Buzbee, Dorr, George and Golub, 1971). With `G` the
//! box's solver, and `Δ + E Wᵀ` the operator,
//!
//! ```text
//! (I + Wᵀ G E) σ = Wᵀ G f,   φ = G (f − E σ)
//! ```

use std::ops::Range;

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, PartialPivLu};

use super::fast_poisson::{FastPoisson, Phase};
use crate::numerics::vector;

/// Making the matrix takes a solve for each amendment. So many are allowed, and so many cells in all
/// those solves together.
const MOST_AMENDMENTS: usize = 1000;
const MOST_WORK: usize = 300_000_000;

/// An inverse with a larger entry is that of a singular matrix.
const LARGEST_ENTRY: f64 = 1e7;

/// `Σ weight · φ(point)`, which is added to `Δφ` in a cell.
pub struct Amendment {
    pub cell: usize,
    pub terms: Vec<(usize, f64)>,
}

pub struct AmendedPoisson {
    of_box: FastPoisson,
    amendments: Vec<Amendment>,
    /// Those along x that the amendments touch.
    columns: Range<usize>,
    /// The rows of `(I + Wᵀ G E)⁻¹`.
    inverse: Vec<Vec<f64>>,
    scratch: Vec<f64>,
}

impl AmendedPoisson {
    /// `None` if it would not be fast, or the matrix is singular.
    pub fn new(of_box: FastPoisson, amendments: Vec<Amendment>) -> Option<AmendedPoisson> {
        let lattice = *of_box.lattice();
        let count = amendments.len();
        if count > MOST_AMENDMENTS || count * lattice.points > MOST_WORK {
            return None;
        }
        let touched = amendments.iter().flat_map(|amendment| &amendment.terms);
        let columns = touched.map(|&(point, _)| lattice.cell(point)[0] as usize);
        let mut solver = AmendedPoisson {
            columns: columns.clone().min().unwrap_or(0)..columns.max().unwrap_or(0) + 1,
            scratch: vec![0.0; if count == 0 { 0 } else { lattice.points }],
            inverse: vec![],
            of_box,
            amendments,
        };

        let mut matrix = Mat::<f64>::identity(count, count);
        for k in 0..count {
            let mut unit = vec![0.0; count];
            unit[k] = 1.0;
            solver.respond_to(&unit);
            for (i, value) in solver.read_scratch().into_iter().enumerate() {
                matrix[(i, k)] += value;
            }
        }
        let inverse = PartialPivLu::new(matrix.as_ref()).inverse();
        solver.inverse = (0..count)
            .map(|i| (0..count).map(|k| inverse[(i, k)]).collect())
            .collect();
        let is_regular = solver
            .inverse
            .iter()
            .flatten()
            .all(|entry| entry.abs() < LARGEST_ENTRY);
        is_regular.then_some(solver)
    }

    /// Leaves the modes of `G E σ` in `scratch`.
    fn respond_to(&mut self, sources: &[f64]) {
        self.scratch.fill(0.0);
        for (amendment, source) in self.amendments.iter().zip(sources) {
            self.scratch[amendment.cell] += source;
        }
        let all = 0..self.of_box.lattice().cells[0];
        self.of_box
            .work(&mut self.scratch, self.columns.clone(), &[Phase::ToModes]);
        self.of_box.work(&mut self.scratch, all, &[Phase::AlongX]);
    }

    /// `Wᵀ φ`, from the modes of `φ` in `scratch`.
    fn read_scratch(&mut self) -> Vec<f64> {
        self.of_box
            .work(&mut self.scratch, self.columns.clone(), &[Phase::ToCells]);
        let read = |amendment: &Amendment| {
            amendment
                .terms
                .iter()
                .map(|&(point, weight)| weight * self.scratch[point])
                .sum()
        };
        self.amendments.iter().map(read).collect()
    }

    /// Replaces `f`, which is zero in solids, by `φ`, which means nothing there.
    pub fn solve(&mut self, values: &mut [f64]) {
        if self.amendments.is_empty() {
            return self.of_box.solve(values);
        }
        let all = 0..self.of_box.lattice().cells[0];
        self.of_box
            .work(values, all.clone(), &[Phase::ToModes, Phase::AlongX]);
        self.scratch.copy_from_slice(values);
        let right = self.read_scratch();
        let sources: Vec<f64> = self
            .inverse
            .iter()
            .map(|row| vector::dot(row, &right))
            .collect();
        self.respond_to(&sources);
        vector::add_scaled(values, -1.0, &self.scratch);
        self.of_box.work(values, all, &[Phase::ToCells]);
    }
}
