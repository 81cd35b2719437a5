//! The alternating-direction (ADI) factorisation of Douglas and Gunn (1964), as a preconditioner:
//! `A ≈ (D + Ax) D⁻¹ (D + Ay) …` for each field's own equation, where `D` is what remains of the
//! diagonal without the axes' terms.

use super::stencil_matrix::StencilMatrix;

/// `D` keeps this share of the diagonal, so that a steady problem has one at all.
const LEAST_REMAINDER: f64 = 0.02;

struct FieldFactors {
    coupling: usize,
    /// `D`
    remainder: Vec<f64>,
    /// For each axis, those of Thomas's algorithm along its lines.
    inverse_pivots: Vec<Vec<f64>>,
}

pub struct AlternatingDirections {
    fields: Vec<FieldFactors>,
}

impl FieldFactors {
    fn new(matrix: &StencilMatrix, index: usize) -> FieldFactors {
        let lattice = &matrix.lattice;
        let coupling = &matrix.couplings[index];
        let behind = |axis: usize, point: usize| coupling.behind_from(lattice, axis, point)[0];

        let mut axis_diagonals = vec![vec![0.0; lattice.points]; coupling.ahead.len()];
        for (axis, diagonal) in axis_diagonals.iter_mut().enumerate() {
            for point in lattice.span() {
                diagonal[point] = -coupling.ahead[axis][point] - behind(axis, point);
            }
        }
        let mut remainder = coupling.centre.clone();
        if !axis_diagonals.is_empty() {
            for wall in matrix.walls.iter().filter(|wall| wall.coupling == index) {
                axis_diagonals[wall.axis][lattice.index(wall.cell)] += wall.conductance;
            }
            for (point, entry) in remainder.iter_mut().enumerate() {
                let of_axes: f64 = axis_diagonals.iter().map(|diagonal| diagonal[point]).sum();
                *entry = (*entry - of_axes).max(LEAST_REMAINDER * *entry);
            }
        }

        // The pivots overwrite the diagonals. A periodic line is cut open, which the iteration
        // around this makes up for.
        let mut inverse_pivots = axis_diagonals;
        for (axis, line) in inverse_pivots.iter_mut().enumerate() {
            for point in lattice.span() {
                let last = point - lattice.strides[axis];
                let pivot = remainder[point] + line[point]
                    - behind(axis, point) * coupling.ahead[axis][last] * line[last];
                line[point] = if coupling.centre[point] == 0.0 {
                    0.0
                } else {
                    1.0 / pivot
                };
            }
        }
        FieldFactors {
            coupling: index,
            remainder,
            inverse_pivots,
        }
    }
}

impl AlternatingDirections {
    pub fn new(matrix: &StencilMatrix) -> AlternatingDirections {
        let mut fields = vec![];
        for (index, coupling) in matrix.couplings.iter().enumerate() {
            if coupling.row == coupling.column {
                fields.push(FieldFactors::new(matrix, index));
            }
        }
        AlternatingDirections { fields }
    }

    /// `out ≈ A⁻¹ right`
    pub fn apply(&self, matrix: &StencilMatrix, right: &[Vec<f64>], out: &mut [Vec<f64>]) {
        let lattice = &matrix.lattice;
        let span = lattice.span();
        for factors in &self.fields {
            let coupling = &matrix.couplings[factors.coupling];
            let remainder = &factors.remainder;
            let x = &mut out[coupling.row];
            for ((x, right), &d) in x.iter_mut().zip(&right[coupling.row]).zip(remainder) {
                *x = if d == 0.0 { 0.0 } else { right / d };
            }
            for (axis, inverse_pivots) in factors.inverse_pivots.iter().enumerate() {
                let stride = lattice.strides[axis];
                for (point, behind) in span
                    .clone()
                    .zip(coupling.behind_from(lattice, axis, span.start))
                {
                    x[point] = (remainder[point] * x[point] - behind * x[point - stride])
                        * inverse_pivots[point];
                }
                for point in span.clone().rev() {
                    x[point] -=
                        coupling.ahead[axis][point] * inverse_pivots[point] * x[point + stride];
                }
            }
        }
    }
}
