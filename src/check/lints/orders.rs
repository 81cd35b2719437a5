//! To what order in space each field stands in the equations, which decides how many conditions it
//! takes.

use crate::check::formulas::Formulas;
use crate::check::scope::field_in;
use crate::expr::{Id, Uses};
use crate::model::Balance;

pub struct Order {
    /// The equation in which the field stands to second order, along each axis.
    pub diffused_in: [Option<usize>; 3],
    pub is_differentiated: bool,
}

impl Order {
    pub fn is_diffused(&self) -> bool {
        self.diffused_in.iter().any(Option::is_some)
    }
}

/// Of each field that has a balance.
pub fn orders(formulas: &Formulas, balances: &[Balance], dimensions: usize) -> Vec<Order> {
    let arena = formulas.arena;
    let mut orders: Vec<Order> = balances
        .iter()
        .map(|balance| Order {
            diffused_in: [None; 3],
            is_differentiated: !balance.fluxes.is_empty(),
        })
        .collect();
    for (equation, balance) in balances.iter().enumerate() {
        let fluxes: Vec<Id> = balance.fluxes.iter().map(|term| term.flux).collect();
        let mut symbols = arena.graph().symbols(&fluxes, Uses::FIELD);
        symbols.extend(arena.get(balance.rest).symbols(Uses::GRADIENT));
        let differentiated: Vec<usize> = symbols
            .into_iter()
            .filter_map(field_in)
            .filter(|&field| field < balances.len())
            .collect();
        for &field in &differentiated {
            orders[field].is_differentiated = true;
        }

        // An equation is of second order in one field at most, and in its own if it can be.
        for axis in 0..dimensions {
            let is_diffused = |&&field: &&usize| {
                formulas.nominal(balance.conductivity(arena, field, axis)) != 0.0
            };
            if let Some(&field) = [equation].iter().chain(&differentiated).find(is_diffused) {
                orders[field].diffused_in[axis] = Some(equation);
            }
        }
    }
    orders
}
