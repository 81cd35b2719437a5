//! The total `Σ V r` of each conserved balance, and how it follows a correction to the fields.

use super::cell_balances::CellBalances;
use super::stash::Stash;
use crate::expr::{Array, Node, Symbol, Unary};
use crate::kernels::grid::{Metrics, Place};
use crate::numerics::ode::{Layout, Transfer, Transfers};
use crate::numerics::{Store, vector};

/// `sign · Σ array`, or with a field, `sign · Σ array · correction`.
#[derive(Clone, Copy)]
struct SinkTerm {
    equation: usize,
    sign: f64,
    array: Array,
    field: Option<usize>,
}

#[derive(Default)]
pub struct Sinks {
    /// Those with the same array are neighbours, as where one field turns into another.
    terms: Vec<SinkTerm>,
}

/// What must be written for them: with each residual, and with each Jacobian.
#[derive(Default)]
pub struct SinkArrays<'a> {
    pub values: Stash<'a>,
    pub slopes: Stash<'a>,
}

/// Leaves out what could underflow, as in the tail of a front, since that is very slow.
fn dot_without_tails(a: &[f64], b: &[f64]) -> f64 {
    const TAIL: f64 = 1e-150;
    let cut = |value: f64| if value.abs() < TAIL { 0.0 } else { value };
    vector::reduce([a, b, b], 0.0, |a, b, _| cut(a) * cut(b), |a, b| a + b)
}

impl Sinks {
    pub fn compile<'a, M: Metrics<'a>>(
        cells: &CellBalances<'a, '_, M>,
        conserved: &[usize],
    ) -> (Sinks, SinkArrays<'a>) {
        let arena = cells.grid.arena();
        let volume = cells.grid.volume(Place::CENTRE);
        let mut arrays = SinkArrays::default();
        let mut terms = vec![];
        for &equation in conserved {
            let rest = arena.get(cells.balances[equation].rest);
            let (sign, magnitude) = match rest.node() {
                Node::Unary(Unary::Neg, inner) => (-1.0, arena.get(inner)),
                _ => (1.0, rest),
            };
            if !rest.is_zero() {
                let array = arrays.values.array_of(volume * cells.cell.of(magnitude));
                terms.push(SinkTerm {
                    equation,
                    sign,
                    array,
                    field: None,
                });
            }
            for field in 0..cells.balances.len() {
                let slope = volume * cells.cell.of(magnitude.derivative_by(Symbol::Field(field)));
                if !slope.is_zero() {
                    let array = arrays.slopes.array_of(slope.unary(Unary::FiniteOrZero));
                    terms.push(SinkTerm {
                        equation,
                        sign,
                        array,
                        field: Some(field),
                    });
                }
            }
        }
        terms.sort_by_key(|term| (term.array.0, term.field));
        (Sinks { terms }, arrays)
    }

    /// The sources of `count` equations, with `share` of the correction taken.
    pub fn transfers(&self, store: &Store, layout: &Layout, count: usize, share: f64) -> Transfers {
        let mut transfers = Transfers::from_elem(Transfer::default(), count);
        for alike in self
            .terms
            .chunk_by(|a, b| (a.array, a.field) == (b.array, b.field))
        {
            let SinkTerm { array, field, .. } = alike[0];
            let total = match field {
                None => vector::sum(&store[array]),
                Some(_) if share == 0.0 => continue,
                Some(field) => {
                    -share * dot_without_tails(&store[array], &store[layout.residual[field]])
                }
            };
            for term in alike {
                transfers[term.equation].source -= term.sign * total;
            }
        }
        for transfer in &mut transfers {
            transfer.gross = transfer.source.abs();
        }
        transfers
    }
}
