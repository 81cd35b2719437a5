//! The eigenvectors of the second difference on cells of unequal widths. They have no fast
//! transform, but a product of small matrices is nearly as quick.

use std::array::from_fn;
use std::ops::Range;

use faer::{Mat, Side};
use pulp::{Simd, WithSimd};

use super::box_axis::{AxisEnds, PlaneRows, SecondDifference};

/// A product is worked out for so many rows at once.
const ROWS: usize = 4;

/// A square matrix, in bands of `ROWS` rows, each column by column.
pub struct Banded(Vec<[f64; ROWS]>);

impl Banded {
    fn new(n: usize, entry: impl Fn(usize, usize) -> f64) -> Banded {
        let column = |first: usize, k: usize| {
            from_fn(|i| {
                if first + i < n {
                    entry(first + i, k)
                } else {
                    0.0
                }
            })
        };
        let bands = (0..n).step_by(ROWS);
        Banded(
            bands
                .flat_map(|first| (0..n).map(move |k| column(first, k)))
                .collect(),
        )
    }

    /// Multiplies each column of `rows`.
    pub fn apply(&self, rows: &mut PlaneRows) {
        pulp::Arch::new().dispatch(Product { matrix: self, rows });
    }
}

struct Product<'a, 'b, 'c> {
    matrix: &'a Banded,
    rows: &'b mut PlaneRows<'c>,
}

impl WithSimd for Product<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Product { matrix, rows } = self;
        let width = rows[0].len();
        let in_panels = |vectors: usize| width - width % (vectors * S::F64_LANES);
        // The sums of a panel must leave registers for one row of it, and for an entry.
        let whole;
        if S::REGISTER_COUNT >= 32 {
            whole = in_panels(4);
            multiply::<S, 4>(simd, matrix, rows, 0..whole);
        } else {
            whole = in_panels(2);
            multiply::<S, 2>(simd, matrix, rows, 0..whole);
        }
        multiply::<S, 1>(simd, matrix, rows, whole..width);
    }
}

/// In panels of `N` vectors.
#[inline(always)]
fn multiply<S: Simd, const N: usize>(
    simd: S,
    matrix: &Banded,
    rows: &mut PlaneRows,
    columns: Range<usize>,
) {
    let zeros = [simd.splat_f64s(0.0); N];
    let mut panel = vec![zeros; rows.len()];
    for first in columns.step_by(N * S::F64_LANES) {
        for (vectors, row) in panel.iter_mut().zip(&*rows) {
            match S::as_simd_f64s(&row[first..]).0.first_chunk() {
                Some(whole) => *vectors = *whole,
                None => vectors[0] = simd.partial_load_f64s(&row[first..]),
            }
        }
        for (band, rows) in matrix.0.chunks(panel.len()).zip(rows.chunks_mut(ROWS)) {
            let mut sums = [zeros; ROWS];
            for (entries, vectors) in band.iter().zip(&panel) {
                for i in 0..ROWS {
                    let entry = simd.splat_f64s(entries[i]);
                    for k in 0..N {
                        sums[i][k] = simd.mul_add_f64s(entry, vectors[k], sums[i][k]);
                    }
                }
            }
            for (row, sums) in rows.iter_mut().zip(sums) {
                match S::as_mut_simd_f64s(&mut row[first..]).0.first_chunk_mut() {
                    Some(whole) => *whole = sums,
                    None => simd.partial_store_f64s(&mut row[first..], sums[0]),
                }
            }
        }
    }
}

/// The eigenvalues, and the matrices to the modes and back. With `W` the widths, `W^½ Δ W^−½` is
/// symmetric.
pub fn graded_modes(widths: &[f64], ends: AxisEnds) -> (Vec<f64>, [Banded; 2]) {
    let n = widths.len();
    let roots: Vec<f64> = widths
        .iter()
        .map(|width| (width / widths[0]).sqrt())
        .collect();
    let unit = widths[0].powi(2);
    let SecondDifference {
        lower,
        diagonal,
        upper,
    } = SecondDifference::new(widths, ends);
    let mut symmetric = Mat::<f64>::zeros(n, n);
    for i in 0..n {
        for (k, entry) in [
            ((i + n - 1) % n, lower[i]),
            (i, diagonal[i]),
            ((i + 1) % n, upper[i]),
        ] {
            symmetric[(i, k)] += unit * entry * roots[i] / roots[k];
        }
    }
    let eigen = symmetric
        .self_adjoint_eigen(Side::Lower)
        .expect("a symmetric matrix has eigenvalues");
    let mut eigenvalues: Vec<f64> = (0..n).map(|k| eigen.S()[k] / unit).collect();
    if !ends.fixes_level() {
        // They rise, so the last is that of a constant.
        eigenvalues[n - 1] = 0.0;
    }
    let q = eigen.U();
    let forward = Banded::new(n, |k, i| q[(i, k)] * roots[i]);
    let inverse = Banded::new(n, |i, k| q[(i, k)] / roots[i]);
    (eigenvalues, [forward, inverse])
}
