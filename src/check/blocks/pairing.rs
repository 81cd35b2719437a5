//! Finds which equation belongs to which field, whatever order they were written in: a maximum
//! bipartite matching by augmenting paths (Kuhn, 1955), which takes the strongest ties first.

use std::cmp::Reverse;

use crate::expr::{Graph, Id, Symbol, Uses};
use crate::model::Balance;

/// How an equation speaks of a field. A tie is the sum of those that apply.
pub const UNDER_DT: u8 = 8;
const SECOND_ORDER: u8 = 4;
const FIRST_ORDER: u8 = 2;
pub const PRESENT: u8 = 1;

fn ties(graph: &Graph, balance: &Balance, fields: usize) -> Vec<u8> {
    let stored: Vec<Id> = balance.storage.iter().map(|term| term.quantity).collect();
    let fluxes: Vec<Id> = balance.fluxes.iter().map(|term| term.flux).collect();
    let mut ties = vec![0; fields];
    for (formulas, of_value, of_gradient) in [
        (stored, UNDER_DT, UNDER_DT),
        (fluxes, FIRST_ORDER, SECOND_ORDER),
        (vec![balance.rest], PRESENT, FIRST_ORDER),
    ] {
        for symbol in graph.symbols(&formulas, Uses::FIELD) {
            match symbol {
                Symbol::Field(field) if field < fields => ties[field] |= of_value,
                Symbol::Gradient(field, _) if field < fields => ties[field] |= of_gradient,
                _ => {}
            }
        }
    }
    ties
}

/// The equation of each of the first `fields` fields.
pub fn pair_with_fields(graph: &Graph, balances: &[Balance], fields: usize) -> Vec<Option<usize>> {
    let ties: Vec<Vec<u8>> = balances
        .iter()
        .map(|balance| ties(graph, balance, fields))
        .collect();
    matching(&ties, fields)
}

/// The equation of each unknown, from the ties of each equation.
pub fn matching(ties: &[Vec<u8>], fields: usize) -> Vec<Option<usize>> {
    let mut equations = vec![None; fields];
    for weakest in [UNDER_DT, SECOND_ORDER, FIRST_ORDER, PRESENT] {
        for equation in 0..ties.len() {
            if !equations.contains(&Some(equation)) {
                claim(
                    equation,
                    weakest,
                    ties,
                    &mut equations,
                    &mut vec![false; fields],
                );
            }
        }
    }
    equations
}

/// Finds a field for `equation`, moving others on if need be.
fn claim(
    equation: usize,
    mut weakest: u8,
    ties: &[Vec<u8>],
    equations: &mut [Option<usize>],
    is_tried: &mut [bool],
) -> bool {
    let strengths = &ties[equation];
    // Until nothing else is left, an equation with a `dt` stays with a field under it.
    if weakest > PRESENT && strengths.iter().any(|&strength| strength >= UNDER_DT) {
        weakest = UNDER_DT;
    }
    let mut candidates: Vec<usize> = (0..strengths.len())
        .filter(|&field| strengths[field] >= weakest)
        .collect();
    candidates.sort_by_key(|&field| (equations[field].is_some(), Reverse(strengths[field])));
    for field in candidates {
        if is_tried[field] {
            continue;
        }
        is_tried[field] = true;
        if equations[field].is_none_or(|rival| claim(rival, weakest, ties, equations, is_tried)) {
            equations[field] = Some(equation);
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_equation_with_dt_takes_its_field_in_either_order() {
        // w = laplace(c), and dt(c) = laplace(w); the fields are c and w.
        let potential = vec![SECOND_ORDER, PRESENT];
        let evolution = vec![UNDER_DT, SECOND_ORDER];
        assert_eq!(
            matching(&[potential.clone(), evolution.clone()], 2),
            [Some(1), Some(0)]
        );
        assert_eq!(matching(&[evolution, potential], 2), [Some(0), Some(1)]);
    }

    #[test]
    fn an_equation_gives_way_to_one_that_has_no_other_field() {
        assert_eq!(
            matching(&[vec![SECOND_ORDER, PRESENT], vec![PRESENT, 0]], 2),
            [Some(1), Some(0)]
        );
    }

    #[test]
    fn a_field_that_no_equation_holds_gets_none() {
        assert_eq!(
            matching(&[vec![UNDER_DT, 0], vec![PRESENT, 0]], 2),
            [Some(0), None]
        );
    }
}
