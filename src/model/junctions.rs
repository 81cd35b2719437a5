//! What a flow along the edges carries out of a network at a junction.

use super::balance::Balance;
use super::boundary::Condition;
use super::waves::wave_groups;
use crate::expr::{Arena, Id, Symbol, Uses};

/// The fields that travel each on its own, as a temperature or a concentration does.
pub fn carried_fields(arena: &Arena, balances: &[Balance]) -> Vec<usize> {
    let groups = wave_groups(arena, balances, 0);
    let moving = groups.iter().filter(|group| !group.is_still());
    moving.filter_map(|group| group.single()).collect()
}

/// A field that has no condition at a junction, where one lets its carrier in or out.
#[derive(Clone, Copy)]
pub struct Offtake {
    pub field: usize,
    /// The field, such as a head, whose gradient drives the flow.
    pub carrier: usize,
}

pub fn offtakes(arena: &Arena, balances: &[Balance], conditions: &[Condition]) -> Vec<Offtake> {
    let lets_through = |field: usize| {
        !matches!(
            conditions[field],
            Condition::Free | Condition::Flux(Id::ZERO)
        )
    };
    let offtake = |field: usize| {
        let carried = balances[field].advective_flux(arena, field, 0);
        let speed = carried.derivative_by(Symbol::Field(field));
        let carrier = speed
            .symbols(Uses::FIELD)
            .into_iter()
            .find_map(|symbol| match symbol {
                Symbol::Gradient(other, _) | Symbol::Field(other) if lets_through(other) => {
                    Some(other)
                }
                _ => None,
            })?;
        (conditions[field] == Condition::Free).then_some(Offtake { field, carrier })
    };
    carried_fields(arena, balances)
        .into_iter()
        .filter_map(offtake)
        .collect()
}
