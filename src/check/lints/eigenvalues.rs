//! The eigenvalues of a small matrix, from its Schur form.

use nalgebra::{Complex, DMatrix};

const TOLERANCE: f64 = 1e-14;
const MOST_ITERATIONS: usize = 500;

/// `None` if the matrix is not finite or the iteration does not converge.
pub fn eigenvalues(matrix: DMatrix<f64>) -> Option<Vec<Complex<f64>>> {
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let schur = matrix.try_schur(TOLERANCE, MOST_ITERATIONS)?;
    Some(schur.complex_eigenvalues().iter().copied().collect())
}
