//! Anderson's acceleration of the iteration `x ← x − correction(x)`.

use super::vector::{combine, dot};
use nalgebra::{DMatrix, DVector};
use std::collections::VecDeque;

type Columns = Vec<Vec<f64>>;

/// Remembers the latest iterates, each as one array for each field.
pub struct Anderson {
    depth: usize,
    /// The plain next iterate and the correction.
    last: Option<(Columns, Columns)>,
    differences: VecDeque<(Columns, Columns)>,
    /// The scalar products of the differences of corrections, oldest first.
    products: DMatrix<f64>,
}

impl Anderson {
    pub fn new(depth: usize) -> Anderson {
        Anderson {
            depth,
            last: None,
            differences: VecDeque::new(),
            products: DMatrix::zeros(0, 0),
        }
    }

    /// Replaces `next`, the plain next iterate, by the mix of recent ones whose correction is least.
    /// `scales` must not change between calls.
    pub fn mix(&mut self, next: &mut [Vec<f64>], correction: &[Vec<f64>], scales: &[f64]) {
        let product = |a: &[Vec<f64>], b: &[Vec<f64>]| {
            a.iter()
                .zip(b)
                .zip(scales)
                .map(|((a, b), scale)| dot(a, b) / scale / scale)
                .sum::<f64>()
        };
        let Some(mut difference) = self.last.replace((next.to_vec(), correction.to_vec())) else {
            return;
        };
        for (old, new) in difference
            .0
            .iter_mut()
            .zip(&*next)
            .chain(difference.1.iter_mut().zip(correction))
        {
            combine(old, -1.0, &[(1.0, new)]);
        }
        if self.differences.len() == self.depth {
            self.differences.pop_front();
            self.products = self.products.clone().remove_row(0).remove_column(0);
        }
        self.differences.push_back(difference);
        let count = self.differences.len();
        self.products.resize_mut(count, count, 0.0);
        for (i, other) in self.differences.iter().enumerate() {
            let value = product(&other.1, &self.differences[count - 1].1);
            (self.products[(i, count - 1)], self.products[(count - 1, i)]) = (value, value);
        }
        let mut regular = self.products.clone();
        (0..count).for_each(|i| regular[(i, i)] *= 1.0 + 1e-9);
        let right = DVector::from_iterator(
            count,
            self.differences
                .iter()
                .map(|difference| product(&difference.1, correction)),
        );
        let Some(weights) = regular
            .cholesky()
            .map(|factors| factors.solve(&right))
            .filter(|weights| weights.iter().all(|weight| weight.is_finite()))
        else {
            return;
        };
        for (field, values) in next.iter_mut().enumerate() {
            let terms: Vec<(f64, &[f64])> = self
                .differences
                .iter()
                .zip(&weights)
                .map(|(difference, weight)| (-weight, &difference.0[field][..]))
                .collect();
            combine(values, 1.0, &terms);
        }
    }
}
