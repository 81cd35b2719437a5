//! The state from which a run on a line starts.

use std::f64::consts::FRAC_1_SQRT_2;

use super::compiled::InitialValue;
use super::state::LineState;
use crate::expr::{Program, Symbol};
use crate::kernels::driver::Guess;
use crate::kernels::grid::{Segment, Settings};
use crate::numerics::ode::{Cause, StepError};
use crate::numerics::{bisect, differ_in_sign, vector};

/// The cells of a segment that a jump cuts, each with the mean of the initial value over its two
/// parts. So the jump stands where it was put.
fn cut_cells(
    state: &LineState,
    initial: &InitialValue,
    switch: &Program,
    segment: &Segment,
) -> Vec<(usize, f64)> {
    let geometry = &state.line.geometry;
    let at = |position: f64| {
        move |symbol| match symbol {
            Symbol::Slot(slot) if slot.array == geometry.x => position,
            Symbol::Slot(slot) => state.store[slot.array][segment.first],
            other => state.constants.at(0.0)(other),
        }
    };
    let side = |position: f64| switch.at(at(position))[0];
    let mut means = vec![];
    let mut behind = side(state.store[geometry.x][segment.first]);
    for point in segment.points() {
        let (low, high) = state.calculus().cell(point);
        let ahead = side(high);
        if differ_in_sign(behind, ahead) {
            let cut = bisect(low, high, side);
            let mut volume = 0.0;
            let mut content = 0.0;
            for (from, to) in [(low, cut), (cut, high)] {
                let middle = 0.5 * (from + to);
                let part = (to - from) * geometry.unit_area(middle);
                volume += part;
                content += part * initial.routine.at(at(middle))[0];
            }
            means.push((point, content / volume));
        }
        behind = ahead;
    }
    means
}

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
        for switch in &initial.switches {
            for segment in &state.mesh.segments {
                for (point, mean) in cut_cells(state, initial, switch, segment) {
                    if mean.is_finite() {
                        state.store[array][point] = mean;
                    }
                }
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
