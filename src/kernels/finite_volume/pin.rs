//! A field that its equations fix only up to a constant is tied to zero at one point, by a sink
//! `s k u`. What the grid leaves of the balance of sources and fluxes goes out there.
//!
//! `s` makes the value at that point about as large as the change which the sink makes to the
//! field.

use crate::expr::{Arena, Array, Symbol};
use crate::model::Balance;
use crate::numerics::Store;
use crate::numerics::ode::{Cause, StepError};

/// A sink that changes a field by more than this share of its range is no error of the grid.
const MOST_EFFECT: f64 = 0.02;

#[derive(Clone, Copy)]
pub struct Pin {
    /// Holds `s`, if some field floats.
    strength: Option<Array>,
}

impl Pin {
    /// Adds the sink to the balance of each of the `floating` fields.
    pub fn new(arena: &Arena, balances: &mut [Balance], floating: &[usize]) -> Pin {
        let array = arena.new_array();
        for &field in floating {
            let balance = &mut balances[field];
            let conductivity =
                arena.sum((0..3).map(|axis| balance.conductivity(arena, field, axis).abs()));
            let sink =
                arena.load(array) * conductivity.frozen() * arena.symbol(Symbol::Field(field));
            balance.rest = (arena.get(balance.rest) + sink).id();
        }
        Pin {
            strength: (!floating.is_empty()).then_some(array),
        }
    }

    pub fn place(self, store: &mut Store, point: usize, strength: f64) {
        if let Some(array) = self.strength {
            store.allocate(array);
            store[array][point] = strength;
        }
    }
}

/// Refuses a field whose sources do not balance, by its value at the pin.
pub fn check_pinned(
    value: f64,
    (low, high): (f64, f64),
    field: usize,
    time: f64,
) -> Result<(), StepError> {
    if value.abs() > MOST_EFFECT * (high - low) {
        return Err(StepError::new(Cause::Unbalanced, time).in_field(field));
    }
    Ok(())
}
