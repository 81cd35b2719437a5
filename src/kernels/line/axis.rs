//! Radial equations that are written out on a plane interval, as `∂²u/∂x² + (2 / x) ∂u/∂x`.
//!
//! At `x = 0` the gradient is that of the first face, so its factor is taken there too. That gives
//! the limit `2 ∂²u/∂x²` exactly for a parabola.

use crate::expr::{Arena, Binary, Expr, Id, Node, Symbol, Uses};
use crate::kernels::grid::{LineMetrics, Metrics, Place};
use crate::model::{Balance, Condition, Continuum, Domain};

/// Whether the interval starts at 0, with no value or flux there that an axis could not take.
pub fn has_free_axis(arena: &Arena, problem: &Continuum) -> bool {
    let Domain::Interval(interval) = &problem.domain else {
        return false;
    };
    let is_free = |condition: &Condition| {
        condition
            .formula()
            .is_none_or(|formula| formula == Id::ZERO)
            && !condition.is_value()
    };
    arena.get(interval.range.0).is_zero()
        && !problem.boundaries.is_empty()
        && problem
            .conditions_on(0)
            .is_none_or(|conditions| conditions.by_field.iter().all(is_free))
}

/// Whether `formula` divides by something that is zero at `x = 0`.
fn has_pole(formula: Expr) -> bool {
    let arena = formula.arena();
    let vanishes = |id: Id| arena.get(id).with(Symbol::Coord(0), arena.zero()).is_zero();
    let nodes = arena.graph().reach(&[formula.id()], |_| true);
    nodes.into_iter().any(|id| match arena.get(id).node() {
        Node::Binary(Binary::Div, _, divisor) => vanishes(divisor),
        Node::Binary(Binary::Pow, base, power) => {
            arena.get(power).value().is_some_and(|power| power < 0.0) && vanishes(base)
        }
        _ => false,
    })
}

/// Mends the factors of derivatives that have a pole on the axis. That of a divergence is one over
/// a weight such as `x²`, and the half cell takes the mean of that weight, by Simpson's rule.
pub fn step_off_axis<'a>(grid: &LineMetrics<'a>, balance: &mut Balance) {
    let arena = grid.arena();
    let x = arena.symbol(Symbol::Coord(0));
    let face = grid.coordinate(0, Place::face(0));
    let off_axis =
        |formula: Expr<'a>, share: f64| formula.with(Symbol::Coord(0), x.select(x, share * face));
    for term in &mut balance.fluxes {
        let factor = arena.get(term.factor);
        if has_pole(factor) {
            let mean_weight = (4.0 / off_axis(factor, 0.5) + 1.0 / off_axis(factor, 1.0)) / 6.0;
            term.factor = x.select(off_axis(factor, 1.0), 1.0 / mean_weight).id();
        }
    }
    let rest = arena.get(balance.rest);
    let gradients = rest.symbols(Uses::GRADIENT);
    if has_pole(rest) && rest.is_affine_in(|symbol| gradients.contains(&symbol)) {
        let mut moved = rest.substitute(Uses::GRADIENT, |symbol| {
            matches!(symbol, Symbol::Gradient(..)).then(|| arena.zero())
        });
        for &gradient in gradients
            .iter()
            .filter(|symbol| matches!(symbol, Symbol::Gradient(..)))
        {
            moved += off_axis(rest.derivative_by(gradient), 1.0) * arena.symbol(gradient);
        }
        balance.rest = moved.id();
    }
}
