//! Bounds on how fast diffusion and sources act, which limit explicit steps.

use std::array::from_fn;

use crate::expr::{Arena, Expr, Symbol};
use crate::model::Balance;
use crate::numerics::ode::CflRates;
use crate::numerics::{Routine, Store, vector};

/// An explicit step follows a source closely, with this many steps in its shortest time.
const STEPS_PER_SOURCE_TIME: f64 = 10.0;

/// An estimate of the spectral radius of the matrix with these entries over each row's capacity.
/// Pairs of entries enter by their geometric mean, so that it does not depend on the fields' units.
fn spectral_radius<'a>(
    arena: &'a Arena,
    balances: &[Balance],
    entry: impl Fn(&Balance, usize) -> Expr<'a>,
) -> Expr<'a> {
    let scaled = |row: usize, column: usize| {
        entry(&balances[row], column).div_or_zero(balances[row].capacity(arena, row))
    };
    let mut diagonal = arena.zero();
    let mut pairs = arena.zero();
    for row in 0..balances.len() {
        diagonal = diagonal.max(scaled(row, row).abs());
        for column in 0..row {
            pairs += (scaled(row, column) * scaled(column, row)).abs();
        }
    }
    diagonal + pairs.sqrt()
}

pub fn largest_diffusivity<'a>(arena: &'a Arena, balances: &[Balance], axis: usize) -> Expr<'a> {
    spectral_radius(arena, balances, |balance, field| {
        balance.conductivity(arena, field, axis)
    })
}

/// The inverse of the longest step that the sources allow.
pub fn source_rate<'a>(arena: &'a Arena, balances: &[Balance]) -> Expr<'a> {
    STEPS_PER_SOURCE_TIME
        * spectral_radius(arena, balances, |balance, field| {
            arena.get(balance.rest).derivative_by(Symbol::Field(field))
        })
}

/// The largest of what a routine has written to its two targets: the rate of the waves, and the
/// total.
pub fn largest_rates(routine: &Routine, store: &Store) -> CflRates {
    let [waves, total] = from_fn(|i| vector::largest(&store[routine.targets()[i]]));
    CflRates { waves, total }
}
