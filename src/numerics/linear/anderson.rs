//! Anderson acceleration of the iteration `x ← x − c(x)` (Walker and Ni, 2011).
//!
//! With `g = x − c`, the next iterate is `g − ΔG γ`, where `γ` minimises `|c − ΔC γ|` and the
//! columns of `ΔG` and `ΔC` are the latest differences of `g` and `c`.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use crate::numerics::vector;

/// The share by which the diagonal of the normal equations is raised, since nearly parallel
/// differences make them singular.
const REGULARISATION: f64 = 1e-9;

/// `g` and `c`, or differences of them, each as one array for each field.
struct Iterate {
    next: Vec<Vec<f64>>,
    correction: Vec<Vec<f64>>,
}

pub struct Anderson {
    /// The most differences that are kept.
    depth: usize,
    last: Option<Iterate>,
    differences: VecDeque<Iterate>,
    /// `ΔCᵀ ΔC`, oldest first.
    gram: DMatrix<f64>,
}

fn scaled_dot(a: &[Vec<f64>], b: &[Vec<f64>], scales: &[f64]) -> f64 {
    let fields = a.iter().zip(b).zip(scales);
    fields
        .map(|((a, b), scale)| vector::dot(a, b) / scale / scale)
        .sum()
}

impl Anderson {
    pub fn new(depth: usize) -> Anderson {
        Anderson {
            depth,
            last: None,
            differences: VecDeque::new(),
            gram: DMatrix::zeros(0, 0),
        }
    }

    /// Replaces `next`, the plain next iterate, by the mix of recent ones whose correction is
    /// least. `scales` weigh the fields, and must not change between calls.
    pub fn mix(&mut self, next: &mut [Vec<f64>], correction: &[Vec<f64>], scales: &[f64]) {
        let current = Iterate {
            next: next.to_vec(),
            correction: correction.to_vec(),
        };
        let Some(mut difference) = self.last.replace(current) else {
            return;
        };
        for field in 0..next.len() {
            vector::combine(&mut difference.next[field], -1.0, &[(1.0, &next[field])]);
            vector::combine(
                &mut difference.correction[field],
                -1.0,
                &[(1.0, &correction[field])],
            );
        }
        self.remember(difference, scales);
        let Some(weights) = self.least_squares(correction, scales) else {
            return;
        };
        for (field, values) in next.iter_mut().enumerate() {
            let mut terms = vec![];
            for (difference, weight) in self.differences.iter().zip(&weights) {
                terms.push((-weight, &difference.next[field][..]));
            }
            vector::combine(values, 1.0, &terms);
        }
    }

    fn remember(&mut self, difference: Iterate, scales: &[f64]) {
        if self.differences.len() == self.depth {
            self.differences.pop_front();
            self.gram = self.gram.clone().remove_row(0).remove_column(0);
        }
        let newest = self.differences.len();
        self.differences.push_back(difference);
        self.gram.resize_mut(newest + 1, newest + 1, 0.0);
        for (i, other) in self.differences.iter().enumerate() {
            let product = scaled_dot(
                &other.correction,
                &self.differences[newest].correction,
                scales,
            );
            self.gram[(i, newest)] = product;
            self.gram[(newest, i)] = product;
        }
    }

    /// `γ`, or `None` if the differences do not determine it; the plain iterate then stands.
    fn least_squares(&self, correction: &[Vec<f64>], scales: &[f64]) -> Option<DVector<f64>> {
        let count = self.differences.len();
        let mut matrix = self.gram.clone();
        for i in 0..count {
            matrix[(i, i)] *= 1.0 + REGULARISATION;
        }
        let right = DVector::from_fn(count, |i, _| {
            scaled_dot(&self.differences[i].correction, correction, scales)
        });
        let weights = matrix.cholesky()?.solve(&right);
        weights
            .iter()
            .all(|weight| weight.is_finite())
            .then_some(weights)
    }
}
