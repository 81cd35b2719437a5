//! The arrays that a system shares with its integrator. A store allocates only those that are used.

use std::array::from_fn;

use super::error::FaultSite;
use super::record::Record;
use crate::expr::{Arena, Array};
use crate::numerics::linear::Anderson;
use crate::numerics::store::Store;
use crate::numerics::vector;

/// A stored quantity that is a nonlinear function of one field.
#[derive(Clone, Copy, Debug)]
pub struct CurvedStorage {
    pub quantity: usize,
    pub field: usize,
}

#[derive(Clone, Debug)]
pub struct Layout {
    /// `u`, one array for each field.
    pub state: Vec<Array>,
    /// `u` at the start of the step.
    pub start: Vec<Array>,
    /// `du/dt` at each point of the grid, which may itself move.
    pub rate: Vec<Array>,
    /// A linear solve replaces the residual by the correction.
    pub residual: Vec<Array>,
    /// `q(u)`, one array for each stored quantity.
    pub stored: Vec<Array>,
    pub stored_at_start: Vec<Array>,
    /// The part of `q` that a stage knows beforehand.
    pub known: Vec<Array>,
    /// Each Runge–Kutta stage's `du/dt`.
    pub stage_rates: [Vec<Array>; 3],
    /// `q − known` at each stage but the last.
    pub stage_increments: [Vec<Array>; 2],
    /// Where a search for a steady state started, and its last iterate.
    pub guess: Vec<Array>,
    pub last_iterate: Vec<Array>,
    /// Whether each field has a `dt`.
    pub has_storage: Vec<bool>,
    /// A field that only enforces a constraint, such as a pressure. No error is measured in it.
    pub multiplier: Option<usize>,
    /// Whether `q` is linear in `u`.
    pub is_storage_linear: bool,
    pub curved: Vec<CurvedStorage>,
    pub is_grid_moving: bool,
    /// Whether a rate jumps where some field passes a value.
    pub has_switches: bool,
    /// The fields whose flux may go as a root of their gradient. The Jacobian has secants for them,
    /// with which a correction falls short and never overshoots.
    pub secant_fields: Vec<usize>,
    /// So many of the last fields are single numbers.
    pub scalars: usize,
    /// So many of the very last follow from the others, so that a step's error in them is not
    /// measured.
    pub unestimated: usize,
    /// How many stored quantities have arrays of their own. What a velocity stores is itself.
    separate_quantities: usize,
}

impl Layout {
    pub fn new(
        arena: &Arena,
        has_storage: Vec<bool>,
        quantities: usize,
        is_storage_linear: bool,
    ) -> Layout {
        let by_field = || arena.new_arrays(has_storage.len());
        let by_quantity = || arena.new_arrays(quantities);
        Layout {
            state: by_field(),
            start: by_field(),
            rate: by_field(),
            residual: by_field(),
            stored: by_quantity(),
            stored_at_start: by_quantity(),
            known: by_quantity(),
            stage_rates: from_fn(|_| by_field()),
            stage_increments: from_fn(|_| by_quantity()),
            guess: by_field(),
            last_iterate: by_field(),
            has_storage,
            multiplier: None,
            curved: vec![],
            is_grid_moving: false,
            has_switches: false,
            secant_fields: vec![],
            is_storage_linear,
            scalars: 0,
            unestimated: 0,
            separate_quantities: quantities,
        }
    }

    fn by_field(&mut self) -> [&mut Vec<Array>; 9] {
        let [first, second, third] = &mut self.stage_rates;
        [
            &mut self.state,
            &mut self.start,
            &mut self.rate,
            &mut self.residual,
            &mut self.guess,
            &mut self.last_iterate,
            first,
            second,
            third,
        ]
    }

    fn by_quantity(&mut self) -> [&mut Vec<Array>; 5] {
        let [first, second] = &mut self.stage_increments;
        [
            &mut self.stored,
            &mut self.stored_at_start,
            &mut self.known,
            first,
            second,
        ]
    }

    /// With the fields of `border` after its own. Their arrays are made, one number long.
    pub fn bordered(&self, border: &Layout, store: &mut Store) -> Layout {
        let mut whole = self.clone();
        let mut border = border.clone();
        for (arrays, added) in whole.by_field().into_iter().zip(border.by_field()) {
            store.put_all(added, vec![vec![0.0]; added.len()]);
            arrays.append(added);
        }
        let end = self.separate_quantities;
        for (arrays, added) in whole.by_quantity().into_iter().zip(border.by_quantity()) {
            store.put_all(added, vec![vec![0.0]; added.len()]);
            arrays.splice(end..end, added.drain(..));
        }
        whole.separate_quantities += border.separate_quantities;
        whole.scalars = border.has_storage.len();
        whole.unestimated = border.unestimated;
        whole.has_storage.extend(border.has_storage);
        whole.is_storage_linear &= border.is_storage_linear;
        whole.has_switches |= border.has_switches;
        whole
    }

    pub fn fields(&self) -> usize {
        self.state.len()
    }

    /// Adds a stored quantity that is `field` itself.
    pub fn store_field_itself(&mut self, arena: &Arena, field: usize) {
        self.stored.push(self.state[field]);
        self.stored_at_start.push(self.start[field]);
        self.known.push(arena.new_array());
        for increments in &mut self.stage_increments {
            increments.push(arena.new_array());
        }
    }

    /// Makes the state the start of the next step.
    pub fn keep_state(&self, store: &mut Store) {
        let separate = ..self.separate_quantities;
        store.copy(&self.start, &self.state);
        store.copy(&self.stored_at_start[separate], &self.stored[separate]);
    }

    /// Goes back to the start of the step.
    pub fn restore_state(&self, store: &mut Store) {
        let separate = ..self.separate_quantities;
        store.copy(&self.state, &self.start);
        store.copy(&self.stored[separate], &self.stored_at_start[separate]);
    }

    /// `rates = (u − start) / step`
    pub fn write_mean_rate(&self, store: &mut Store, rates: &[Array], step: f64) {
        for (field, &rate) in rates.iter().enumerate() {
            store.combine(
                rate,
                &[
                    (1.0 / step, self.state[field]),
                    (-1.0 / step, self.start[field]),
                ],
            );
        }
    }

    /// `u −= correction`
    pub fn apply_correction(&self, store: &mut Store) {
        for (&state, &correction) in self.state.iter().zip(&self.residual) {
            store.add_scaled(state, -1.0, correction);
        }
    }

    /// Mixes the corrected state with the iterates before it.
    pub fn accelerate(&self, store: &mut Store, anderson: &mut Anderson, sizes: &[f64]) {
        let mut state = store.take_all(&self.state);
        let correction = store.take_all(&self.residual);
        anderson.mix(&mut state, &correction, sizes);
        store.put_all(&self.state, state);
        store.put_all(&self.residual, correction);
    }

    /// Where the residual array of `field` is largest.
    pub fn worst_site(&self, store: &Store, field: usize) -> FaultSite {
        FaultSite {
            field,
            point: vector::position_of_largest(&store[self.residual[field]]),
        }
    }

    pub fn record(&self, store: &mut Store, record: &mut dyn Record) {
        let separate = ..self.separate_quantities;
        record.arrays("state", store, &self.state);
        record.arrays("start", store, &self.start);
        record.arrays("rate", store, &self.rate);
        record.arrays("stored", store, &self.stored[separate]);
        record.arrays("stored_at_start", store, &self.stored_at_start[separate]);
    }
}
