//! Finds which equation belongs to which field, whatever order they were written in.

use crate::expr::{Graph, Id, Symbol, Uses};
use crate::model::Balance;

/// How strongly an equation speaks of a field: under `dt`, to second order, to first order, or at all.
fn affinity(graph: &Graph, balance: &Balance, fields: usize) -> Vec<u8> {
    let mut scores = vec![0; fields];
    let stored: Vec<Id> = balance.storage.iter().map(|term| term.quantity).collect();
    let fluxes: Vec<Id> = balance.fluxes.iter().map(|term| term.flux).collect();
    for (formulas, plain, differentiated) in
        [(stored, 8, 8), (fluxes, 2, 4), (vec![balance.rest], 1, 2)]
    {
        for symbol in graph.symbols(&formulas, Uses::FIELD) {
            match symbol {
                Symbol::Field(field) if field < fields => scores[field] |= plain,
                Symbol::Gradient(field, _) if field < fields => scores[field] |= differentiated,
                _ => {}
            }
        }
    }
    scores
}

/// The equation of each of the first `fields` fields: a largest matching that takes the strongest ties first.
pub fn pair(graph: &mut Graph, balances: &[Balance], fields: usize) -> Vec<Option<usize>> {
    let scores: Vec<Vec<u8>> = balances
        .iter()
        .map(|balance| affinity(graph, balance, fields))
        .collect();
    let mut owners = vec![None; fields];
    for least in [8, 4, 2, 1] {
        for equation in 0..balances.len() {
            if !owners.contains(&Some(equation)) {
                claim(
                    equation,
                    least,
                    &scores,
                    &mut owners,
                    &mut vec![false; fields],
                );
            }
        }
    }
    owners
}

fn claim(
    equation: usize,
    least: u8,
    scores: &[Vec<u8>],
    owners: &mut [Option<usize>],
    tried: &mut [bool],
) -> bool {
    let own = &scores[equation];
    // An equation with a `dt` stays with a field under it.
    let least = if own.iter().any(|&score| score >= 8) && least > 1 {
        8
    } else {
        least
    };
    let mut candidates: Vec<usize> = (0..own.len())
        .filter(|&field| own[field] >= least)
        .collect();
    candidates.sort_by_key(|&field| (owners[field].is_some(), std::cmp::Reverse(own[field])));
    for field in candidates {
        if !std::mem::replace(&mut tried[field], true)
            && owners[field].is_none_or(|rival| claim(rival, least, scores, owners, tried))
        {
            owners[field] = Some(equation);
            return true;
        }
    }
    false
}
