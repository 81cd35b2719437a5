//! The sparse LU solve that ends a multigrid cycle.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};

use super::stencil_matrix::Coupling;
use crate::numerics::lattice::Lattice;

/// Factoring is cheap up to this many cells, or this many in a cross-section of a long lattice.
const FEW_CELLS: usize = 128;
const THIN_SECTION: usize = 9;

/// The share by which the diagonal is raised, so that rounding leaves no zero pivot.
const REGULARISATION: f64 = 1e-13;

/// The diagonal of a point with no equation, which makes its unknown zero.
const IDLE_DIAGONAL: f64 = 1e30;

pub struct CoarsestSolver {
    /// The lattice's points that have unknowns, rising.
    points: Vec<usize>,
    factors: Lu<usize, f64>,
}

/// The cells, and the faces before the first along each axis that is not periodic.
fn points_with_unknowns(lattice: &Lattice) -> Vec<usize> {
    let has_unknown = |&point: &usize| {
        let cell = lattice.cell(point);
        (0..3).all(|axis| {
            let has_first_face = !lattice.periodic[axis] && axis < lattice.dimensions;
            (-isize::from(has_first_face)..lattice.cells[axis] as isize).contains(&cell[axis])
        })
    };
    lattice.span().filter(has_unknown).collect()
}

/// Whether the factors fit in about 2 GB. They hold some 25 entries for each unknown and each
/// halving of a plane, and about twice a cross-section for each unknown of a solid.
pub fn is_small_enough_to_factor(lattice: &Lattice, fields: usize) -> bool {
    const MOST_ENTRIES: f64 = 2e8;
    let cells = lattice.cells.iter().product::<usize>() as f64;
    let section = cells / lattice.longest() as f64;
    let fill = if lattice.dimensions == 3 {
        2.0 * section
    } else {
        25.0 * section.log2()
    };
    cells * fill * (fields * fields) as f64 <= MOST_ENTRIES
}

impl CoarsestSolver {
    pub fn suits(lattice: &Lattice) -> bool {
        let cells: usize = lattice.cells.iter().product();
        cells <= FEW_CELLS || cells <= THIN_SECTION * lattice.longest()
    }

    /// `couplings` hold the rows' sums in place of their diagonals. `None` if they cannot be
    /// factored; the cycle then only smooths.
    pub fn new(
        lattice: &Lattice,
        fields: usize,
        couplings: &[Coupling<f32>],
    ) -> Option<CoarsestSolver> {
        let points = points_with_unknowns(lattice);
        let number_of = |point: usize| {
            let mut cell = lattice.cell(point);
            for axis in (0..3).filter(|&axis| lattice.periodic[axis]) {
                cell[axis] = cell[axis].rem_euclid(lattice.cells[axis] as isize);
            }
            points.binary_search(&lattice.index(cell)).ok()
        };
        let size = fields * points.len();
        let mut entries = vec![];
        let mut row_weights = vec![0.0_f64; size];
        for coupling in couplings {
            for (number, &point) in points.iter().enumerate() {
                let row = number * fields + coupling.row;
                let mut diagonal = f64::from(coupling.centre[point]);
                for axis in 0..coupling.ahead.len() {
                    let ahead = coupling.ahead[axis][point];
                    let behind = coupling.behind_from(lattice, axis, point)[0];
                    for (step, entry) in [(1, f64::from(ahead)), (-1, f64::from(behind))] {
                        if entry != 0.0
                            && let Some(neighbour) = number_of(lattice.beside(point, axis, step))
                        {
                            entries.push(Triplet::new(
                                row,
                                neighbour * fields + coupling.column,
                                entry,
                            ));
                        }
                        diagonal -= entry;
                    }
                }
                entries.push(Triplet::new(
                    row,
                    number * fields + coupling.column,
                    diagonal,
                ));
                row_weights[row] = row_weights[row].max(diagonal.abs());
            }
        }

        // A field whose level is free is held at its heaviest point.
        for field in 0..fields {
            let mut in_column = couplings.iter().filter(|coupling| coupling.column == field);
            let is_floating =
                in_column.all(|coupling| coupling.centre.iter().all(|&sum| sum == 0.0));
            let rows = (field..size).step_by(fields);
            if is_floating
                && let Some(row) = rows.max_by(|&a, &b| row_weights[a].total_cmp(&row_weights[b]))
            {
                entries.push(Triplet::new(row, row, row_weights[row]));
            }
        }
        for (row, &weight) in row_weights.iter().enumerate() {
            let added = if weight == 0.0 {
                IDLE_DIAGONAL
            } else {
                REGULARISATION * weight
            };
            entries.push(Triplet::new(row, row, added));
        }
        if entries.iter().any(|entry| !entry.val.is_finite()) {
            return None;
        }
        let matrix = SparseColMat::try_new_from_triplets(size, size, &entries).ok()?;
        Some(CoarsestSolver {
            points,
            factors: matrix.sp_lu().ok()?,
        })
    }

    pub fn solve(&self, right: &[Vec<f32>], x: &mut [Vec<f32>]) {
        let fields = right.len();
        let mut values = faer::Col::from_fn(fields * self.points.len(), |i| {
            f64::from(right[i % fields][self.points[i / fields]])
        });
        self.factors.solve_in_place(values.as_mat_mut());
        for (i, &value) in values.iter().enumerate() {
            x[i % fields][self.points[i / fields]] = value as f32;
        }
    }
}
