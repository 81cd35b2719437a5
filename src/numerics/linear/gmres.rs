//! A minimal residual method like GMRES, with any preconditioner on the right, for an operator that
//! is known only by what it does to a vector.

use super::error::LinearSolveError;
use super::iterative::StoppingRule;
use crate::numerics::vector;

/// The directions between two restarts.
const RESTART: usize = 40;

/// One array for each field.
pub type Columns = Vec<Vec<f64>>;

/// `weights` weigh the fields' rows against each other.
fn weighted_dot(a: &Columns, b: &Columns, weights: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .zip(weights)
        .map(|((a, b), weight)| weight * (weight * vector::dot(a, b)))
        .sum()
}

fn add_scaled(target: &mut Columns, factor: f64, source: &Columns) {
    for (target, source) in target.iter_mut().zip(source) {
        vector::add_scaled(target, factor, source);
    }
}

/// Solves `A x = right`. `step` gives `z ≈ A⁻¹ r` and `A z`. The images are kept orthonormal, which
/// is the form of Eisenstat, Elman and Schultz (1983): the residual is then known at every step.
pub fn gmres<E: From<LinearSolveError>>(
    mut residual: Columns,
    weights: &[f64],
    rule: StoppingRule,
    mut step: impl FnMut(&Columns) -> Result<[Columns; 2], E>,
) -> Result<Columns, E> {
    let norm = |columns: &Columns| weighted_dot(columns, columns, weights).sqrt();
    let target = rule.reduction * norm(&residual);
    if !target.is_finite() {
        return Err(LinearSolveError::Singular.into());
    }
    let mut x: Columns = residual
        .iter()
        .map(|column| vec![0.0; column.len()])
        .collect();
    let mut kept: Vec<[Columns; 2]> = vec![];
    for _ in 0..rule.most_iterations {
        if norm(&residual) <= target {
            return Ok(x);
        }
        let [mut direction, mut image] = step(&residual)?;
        for [earlier_direction, earlier_image] in &kept {
            let overlap = weighted_dot(&image, earlier_image, weights);
            add_scaled(&mut image, -overlap, earlier_image);
            add_scaled(&mut direction, -overlap, earlier_direction);
        }
        let length = norm(&image);
        if !length.is_normal() {
            return Err(LinearSolveError::Singular.into());
        }
        for column in direction.iter_mut().chain(&mut image) {
            vector::scale(column, 1.0 / length);
        }

        let share = weighted_dot(&residual, &image, weights);
        add_scaled(&mut x, share, &direction);
        add_scaled(&mut residual, -share, &image);
        if kept.len() == RESTART {
            kept.clear();
        }
        kept.push([direction, image]);
    }
    Err(LinearSolveError::NotConverged.into())
}
