//! The alternating-direction factorisation `A ≈ (D + Ax) D⁻¹ (D + Ay) …` of each field's own equation, where `D` is
//! what remains of the diagonal without the axes' terms.

use super::{Coupling, Matrix};

pub struct Alternating {
    /// For each field: its coupling, `D`, and for each axis the inverse pivots of its lines.
    fields: Vec<(usize, Vec<f64>, Vec<Vec<f64>>)>,
}

impl Alternating {
    pub fn new(matrix: &Matrix) -> Alternating {
        let (lattice, span) = (&matrix.lattice, matrix.lattice.span());
        let factor = |(index, coupling): (usize, &Coupling)| {
            let mut own = vec![vec![0.0; lattice.points]; coupling.ahead.len()];
            for (axis, own) in own.iter_mut().enumerate() {
                span.clone().for_each(|point| {
                    own[point] =
                        -coupling.ahead[axis][point] - coupling.behind_from(lattice, axis, point)[0]
                });
            }
            matrix
                .walls
                .iter()
                .filter(|wall| wall.coupling == index && !coupling.ahead.is_empty())
                .for_each(|wall| own[wall.axis][lattice.index(wall.cell)] += wall.conductance);
            let rest = |(point, &centre): (usize, &f64)| {
                if own.is_empty() {
                    centre
                } else {
                    (centre - own.iter().map(|own| own[point]).sum::<f64>()).max(0.02 * centre)
                }
            };
            let diagonal: Vec<f64> = coupling.centre.iter().enumerate().map(rest).collect();
            // A periodic line is cut open; the iteration around this makes up for it.
            for (axis, pivots) in own.iter_mut().enumerate() {
                for point in span.clone() {
                    let last = point - lattice.strides[axis];
                    let pivot = diagonal[point] + pivots[point]
                        - coupling.behind_from(lattice, axis, point)[0]
                            * coupling.ahead[axis][last]
                            * pivots[last];
                    pivots[point] = if coupling.centre[point] == 0.0 {
                        0.0
                    } else {
                        1.0 / pivot
                    };
                }
            }
            (index, diagonal, own)
        };
        Alternating {
            fields: matrix
                .couplings
                .iter()
                .enumerate()
                .filter(|(_, coupling)| coupling.row == coupling.column)
                .map(factor)
                .collect(),
        }
    }

    pub fn apply(&self, matrix: &Matrix, right: &[Vec<f64>], out: &mut [Vec<f64>]) {
        let (lattice, span) = (&matrix.lattice, matrix.lattice.span());
        for (index, diagonal, pivots) in &self.fields {
            let coupling = &matrix.couplings[*index];
            let x = &mut out[coupling.row];
            x.iter_mut()
                .zip(&right[coupling.row])
                .zip(diagonal)
                .for_each(|((x, right), &diagonal)| {
                    *x = if diagonal == 0.0 {
                        0.0
                    } else {
                        right / diagonal
                    }
                });
            for (axis, pivots) in pivots.iter().enumerate() {
                let (stride, behind) = (
                    lattice.strides[axis],
                    coupling.behind_from(lattice, axis, span.start),
                );
                span.clone().zip(behind).for_each(|(point, behind)| {
                    x[point] =
                        (diagonal[point] * x[point] - behind * x[point - stride]) * pivots[point]
                });
                span.clone().rev().for_each(|point| {
                    x[point] -= coupling.ahead[axis][point] * pivots[point] * x[point + stride]
                });
            }
        }
    }
}
