//! Bounds on how fast diffusion and sources act, which limit explicit steps.

use crate::expr::{Graph, Id, Symbol, Unary};
use crate::model::Balance;

/// An estimate of the spectral radius of the matrix with these entries over each row's capacity. Pairs of entries
/// enter by their geometric mean, so that it does not depend on the fields' units.
fn radius(
    graph: &mut Graph,
    balances: &[Balance],
    entry: impl Fn(&mut Graph, &Balance, usize) -> Id,
) -> Id {
    let scaled = |graph: &mut Graph, row: usize, column: usize| {
        let (entry, capacity) = (
            entry(graph, &balances[row], column),
            balances[row].capacity(graph, row),
        );
        graph.ratio(entry, capacity)
    };
    let (mut diagonal, mut pairs) = (Id::ZERO, Id::ZERO);
    for row in 0..balances.len() {
        let own = scaled(graph, row, row);
        let own = graph.abs(own);
        diagonal = graph.max(diagonal, own);
        for column in 0..row {
            let (there, back) = (scaled(graph, row, column), scaled(graph, column, row));
            let product = graph.mul(there, back);
            let product = graph.abs(product);
            pairs = graph.add(pairs, product);
        }
    }
    let coupling = graph.unary(Unary::Sqrt, pairs);
    graph.add(diagonal, coupling)
}

/// The largest diffusivity along `axis`.
pub fn diffusion_rate(graph: &mut Graph, balances: &[Balance], axis: usize) -> Id {
    radius(graph, balances, |graph, balance, field| {
        balance.conductivity(graph, field, axis)
    })
}

/// The inverse of the sources' shortest time.
pub fn source_rate(graph: &mut Graph, balances: &[Balance]) -> Id {
    radius(graph, balances, |graph, balance, field| {
        graph.derivative_by(balance.rest, Symbol::Field(field))
    })
}
