//! What the conductivities say of a solution: whether it may jump, and whether it is well posed.

use crate::expr::{Arena, Program, Symbol};
use crate::model::Balance;
use crate::numerics::ode::{Cause, StepError};
use crate::numerics::vector;

/// A conductivity may dip this share of its largest value below zero, as an undershoot makes it.
const UNDERSHOOT: f64 = 1e-3;

/// Each field's conductivity, summed over the axes.
pub struct Conductivities(Vec<Program>);

impl Conductivities {
    pub fn new(arena: &Arena, balances: &[Balance]) -> Conductivities {
        let compile = |(field, balance): (usize, &Balance)| {
            Program::of(&[arena.sum((0..3).map(|axis| balance.conductivity(arena, field, axis)))])
        };
        Conductivities(balances.iter().enumerate().map(compile).collect())
    }

    /// Whether a field does not diffuse at a point. It may then truly jump there, as at a shock or
    /// a melting front.
    pub fn vanishes(&self, field: usize, at_point: impl Fn(Symbol) -> f64) -> bool {
        let on_a_slope = |symbol| match symbol {
            Symbol::Gradient(..) => 1.0,
            _ => at_point(symbol),
        };
        self.0[field].at(on_a_slope)[0] == 0.0
    }
}

/// Refuses `conductivities` of `field` that have turned negative.
pub fn check_forward_diffusion(
    conductivities: &[f64],
    field: usize,
    time: f64,
) -> Result<(), StepError> {
    let (low, high) = vector::bounds(conductivities);
    if low < -UNDERSHOOT * high {
        let point = conductivities.iter().position(|&value| value == low);
        return Err(StepError::new(Cause::BackwardDiffusion, time).at(field, point));
    }
    Ok(())
}
