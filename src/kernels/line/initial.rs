//! The state from which a run on a line starts.

use std::f64::consts::FRAC_1_SQRT_2;

use super::state::LineState;
use crate::expr::Symbol;
use crate::kernels::driver::Guess;
use crate::kernels::grid::Settings;
use crate::numerics::ode::{Cause, StepError};
use crate::numerics::vector;

pub fn set_initial_values(state: &mut LineState) -> Result<(), StepError> {
    for initial in &state.line.initial_values {
        let array = state.line.layout.state[initial.field];
        state.run(&initial.routine, Settings::at(0.0));
        if let Some(point) = vector::first_not_finite(&state.store[array]) {
            let culprit = initial
                .routine
                .blame(&state.store, point, state.constants.at(0.0));
            return Err(StepError::new(Cause::NotFinite(culprit), 0.0).at(initial.field, point));
        }
        if let Some(profile) = &initial.profile {
            for (point, mean) in state.cell_means(profile, 0.0) {
                state.store[array][point] = mean.mean;
            }
        }
    }
    Ok(())
}

/// Fills each field that has no initial value.
pub fn set_guess(state: &mut LineState, guess: Guess) {
    for field in
        (0..state.line.fields()).filter(|&field| state.line.problem.fields[field].initial.is_none())
    {
        let given = state
            .given_ends(field)
            .map(|at| state.given_value(at, field, 0.0));
        let (level, rise) = guess.level_and_rise(given.collect());
        let values = state.mesh.tabulate(|segment, point| {
            // Multiples of an irrational number put no two junctions at one height.
            let [from, to] = segment
                .junctions
                .map(|junction| (junction as f64 * FRAC_1_SQRT_2).fract());
            level + rise * (from + (to - from) * segment.share(point))
        });
        state.store.put(state.line.layout.state[field], values);
    }
}

/// Gives each field one value at each junction, which keeps what the half cells there store.
pub fn join_initial_values(state: &mut LineState) {
    let mesh = state.mesh;
    for (field, &array) in state.line.layout.state.iter().enumerate() {
        let values = state.values(field);
        if mesh
            .ends
            .iter()
            .all(|end| values[end.point] == values[mesh.ends_at(end.junction)[0].point])
        {
            continue;
        }
        let weight = |point: usize| {
            state
                .line
                .scheme
                .junction_weights
                .at(|symbol| match symbol {
                    Symbol::Slot(slot) => state.store[slot.array][point],
                    other => state.constants.at(0.0)(other),
                })[field]
        };
        let mut joined = values.to_vec();
        mesh.join(&mut joined, weight);
        state.store.put(array, joined);
    }
}
