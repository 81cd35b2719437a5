//! The direct solve that ends a multigrid cycle.

use super::{Coupling, Lattice};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};

pub struct Coarsest {
    points: Vec<usize>,
    factors: Lu<usize, f64>,
}

impl Coarsest {
    /// Whether a lattice is so small or so thin that factoring it is cheap.
    pub fn suits(lattice: &Lattice) -> bool {
        let cells: usize = lattice.cells.iter().product();
        cells <= 128 || cells <= 9 * lattice.cells.into_iter().max().unwrap_or(1)
    }

    /// `couplings` hold the rows' sums in place of their diagonals.
    pub fn new(lattice: &Lattice, size: usize, couplings: &[Coupling<f32>]) -> Option<Coarsest> {
        let is_used = |cell: &[isize; 3]| {
            (0..3).all(|axis| {
                cell[axis] < lattice.cells[axis] as isize
                    && cell[axis]
                        >= -isize::from(!lattice.periodic[axis] && axis < lattice.dimensions)
            })
        };
        let points: Vec<usize> = lattice
            .span()
            .filter(|&point| is_used(&lattice.cell(point)))
            .collect();
        let number = |mut cell: [isize; 3]| {
            (0..3)
                .filter(|&axis| lattice.periodic[axis])
                .for_each(|axis| cell[axis] = cell[axis].rem_euclid(lattice.cells[axis] as isize));
            points.binary_search(&lattice.index(cell)).ok()
        };
        let (mut entries, mut weights) = (vec![], vec![0.0_f64; size * points.len()]);
        for (coupling, (own, &point)) in couplings.iter().flat_map(|coupling| {
            points
                .iter()
                .enumerate()
                .map(move |point| (coupling, point))
        }) {
            let (row, mut diagonal) =
                (own * size + coupling.row, f64::from(coupling.centre[point]));
            for (axis, step) in (0..coupling.ahead.len()).flat_map(|axis| [(axis, 1), (axis, -1)]) {
                let entry = f64::from(if step > 0 {
                    coupling.ahead[axis][point]
                } else {
                    coupling.behind_from(lattice, axis, point)[0]
                });
                let other = Some(entry)
                    .filter(|&entry| entry != 0.0)
                    .and_then(|_| number(lattice.cell(lattice.beside(point, axis, step))));
                entries.extend(
                    other.map(|other| Triplet::new(row, other * size + coupling.column, entry)),
                );
                diagonal -= entry;
            }
            entries.push(Triplet::new(row, own * size + coupling.column, diagonal));
            weights[row] = weights[row].max(diagonal.abs());
        }
        // A field whose level is free is held at one point; a point with no equation gets a trivial one.
        let floats = |field: usize| {
            couplings.iter().all(|coupling| {
                coupling.column != field || coupling.centre.iter().all(|&sum| sum == 0.0)
            })
        };
        let held = (0..size)
            .filter(|&field| floats(field))
            .filter_map(|field| {
                (field..weights.len())
                    .step_by(size)
                    .max_by(|&a, &b| weights[a].total_cmp(&weights[b]))
            });
        entries.extend(held.map(|row| Triplet::new(row, row, weights[row])));
        entries.extend(weights.iter().enumerate().map(|(row, &weight)| {
            Triplet::new(row, row, if weight == 0.0 { 1e30 } else { 1e-13 * weight })
        }));
        let matrix = SparseColMat::try_new_from_triplets(weights.len(), weights.len(), &entries)
            .ok()
            .filter(|_| entries.iter().all(|entry| entry.val.is_finite()))?;
        Some(Coarsest {
            points,
            factors: matrix.sp_lu().ok()?,
        })
    }

    pub fn solve(&self, right: &[Vec<f32>], x: &mut [Vec<f32>]) {
        let size = right.len();
        let mut values = faer::Col::from_fn(size * self.points.len(), |i| {
            f64::from(right[i % size][self.points[i / size]])
        });
        self.factors.solve_in_place(values.as_mat_mut());
        values
            .iter()
            .enumerate()
            .for_each(|(i, &value)| x[i % size][self.points[i / size]] = value as f32);
    }
}
