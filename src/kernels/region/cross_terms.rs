//! Solves with the whole Jacobian where fluxes hold cross derivatives. The matrix lacks those, and
//! is only the preconditioner; the Jacobian's products are differences of the residual (Knoll and
//! Keyes, 2004).

use super::balances::RegionBalances;
use super::jacobian::{RegionMatrix, totals_of};
use crate::expr::{Arena, Symbol, Uses};
use crate::kernels::finite_volume::finite_or_zero;
use crate::model::{Balance, FluxTerm};
use crate::numerics::LinearSolver;
use crate::numerics::linear::{Columns, StoppingRule, gmres};
use crate::numerics::ode::{Cause, ImplicitStage, Layout, StepError};
use crate::numerics::{Store, vector};

const MOST_ITERATIONS: usize = 400;

/// The share of a field's size by which it is moved for a difference.
const NUDGE: f64 = 1e-6;

/// Whether a flux along one axis holds the gradient of an unknown along another.
pub fn has_cross_terms(arena: &Arena, balances: &[Balance]) -> bool {
    let is_crossed = |term: &FluxTerm| {
        let is_across = |symbol: &Symbol| match *symbol {
            Symbol::Gradient(field, axis) => field < balances.len() && axis != term.axis,
            _ => false,
        };
        arena
            .get(term.flux)
            .symbols(Uses::GRADIENT)
            .iter()
            .any(is_across)
    };
    balances
        .iter()
        .flat_map(|balance| &balance.fluxes)
        .any(is_crossed)
}

/// For each field, how large the terms of the others make it: the change that they would ask of it
/// if they were as rough as they are large. The matrix cannot tell, since it lacks those terms.
pub fn sizes_from_others(
    balances: &mut RegionBalances,
    matrix: &RegionMatrix,
    store: &mut Store,
    stage: ImplicitStage,
) -> Result<Vec<f64>, StepError> {
    let Layout {
        state, residual, ..
    } = balances.fields.layout;
    let mut sizes = vec![0.0; state.len()];
    if state.len() == 1 {
        return Ok(sizes);
    }
    let base_residual = store.save(residual);
    for (field, &array) in state.iter().enumerate() {
        let base = store[array].to_vec();
        for (point, value) in store[array].iter_mut().enumerate() {
            *value *= 1.0 - NUDGE * vector::rough(point);
        }
        balances.apply_boundary_conditions(store, stage.time);
        let evaluated = balances.residual(store, stage);
        store.put(array, base);
        evaluated?;
        for other in (0..state.len()).filter(|&other| other != field) {
            let change = vector::largest_difference(&store[residual[other]], &base_residual[other]);
            sizes[other] += finite_or_zero(change / (NUDGE * matrix.diagonal(other)));
        }
    }
    balances.apply_boundary_conditions(store, stage.time);
    balances.residual(store, stage)?;
    Ok(sizes)
}

/// Replaces the residuals, which are those of `stage` at the present state, by the corrections.
pub fn solve_with_cross_terms(
    balances: &mut RegionBalances,
    matrix: &mut RegionMatrix,
    store: &mut Store,
    stage: ImplicitStage,
    least_sizes: &[f64],
    reduction: f64,
) -> Result<(), Cause> {
    let fields = balances.fields;
    let Layout {
        state, residual, ..
    } = fields.layout;
    let [base_state, base_residual] = [state, residual].map(|arrays| store.save(arrays));
    let sizes: Vec<f64> = base_state
        .iter()
        .zip(least_sizes)
        .map(|(values, least)| least.max(vector::largest(values)))
        .collect();

    // Each equation's residual counts as the relative change that it asks of its field.
    let first = matrix.precondition(fields, &base_residual);
    let scales: Vec<f64> = sizes
        .iter()
        .zip(&first)
        .map(|(size, change)| size.max(vector::largest(change)))
        .collect();
    let scales: Vec<f64> = scales
        .iter()
        .map(|&scale| {
            if scale > 0.0 {
                scale
            } else {
                vector::largest(&scales).max(f64::MIN_POSITIVE.sqrt())
            }
        })
        .collect();
    let weights: Vec<f64> = scales
        .iter()
        .enumerate()
        .map(|(field, scale)| 1.0 / (scale * matrix.diagonal(field)))
        .collect();

    let mut iterations = 0;
    let step = |right: &Columns| -> Result<[Columns; 2], Cause> {
        iterations += 1;
        let direction = matrix.precondition(fields, right);
        let relative = direction
            .iter()
            .zip(&scales)
            .map(|(change, scale)| vector::largest(change) / scale)
            .fold(0.0, f64::max);
        let nudge = NUDGE / relative;
        for ((&array, base), change) in state.iter().zip(&base_state).zip(&direction) {
            vector::combine(&mut store[array], 0.0, &[(1.0, base), (nudge, change)]);
        }
        balances.apply_boundary_conditions(store, stage.time);
        balances
            .residual(store, stage)
            .map_err(|error| error.cause)?;
        let mut image = store.save(residual);
        for (image, base) in image.iter_mut().zip(&base_residual) {
            vector::combine(image, 1.0 / nudge, &[(-1.0 / nudge, base)]);
        }
        Ok([direction, image])
    };
    let solved = gmres(
        base_residual.clone(),
        &weights,
        StoppingRule {
            reduction,
            most_iterations: MOST_ITERATIONS,
        },
        step,
    );
    store.effort.count_solve(LinearSolver::Gmres, iterations);
    store.put_all(state, base_state);
    // The audit needs the fluxes and sources of the state itself.
    balances.apply_boundary_conditions(store, stage.time);
    balances
        .residual(store, stage)
        .map_err(|error| error.cause)?;

    let mut corrections = solved?;
    matrix.conserve(fields, totals_of(&base_residual), &mut corrections);
    store.put_all(residual, corrections);
    Ok(())
}
