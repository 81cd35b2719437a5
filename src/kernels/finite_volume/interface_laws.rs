//! The flux `F` through an interface. On each side it is what is carried there, `A`, and what the
//! half cell conducts through its resistance `R`. So the values at the interface are
//!
//! ```text
//! behind = u₀ − (F − A₀) R₀,   ahead = u₁ + (F − A₁) R₁
//! ```
//!
//! and the interface's law is an equation for `F`.

use super::face::{FaceFluxes, FaceStencil};
use super::jumps::{TINY, has_flipped, sides_of};
use crate::expr::{Expr, Id, Side, Sided, Symbol, Uses};
use crate::kernels::grid::Metrics;
use crate::model::{Balance, InterfaceLaw, Law};

/// Of Newton's method, where one iteration is not exact.
const ITERATIONS: usize = 8;

/// A field that has a law at the interface. The pairs are by side.
struct Crossing<'a> {
    field: usize,
    law: Law,
    values: [Expr<'a>; 2],
    carried: [Expr<'a>; 2],
    /// How the value at the interface follows `F`.
    slopes: [Expr<'a>; 2],
    flux: Expr<'a>,
}

fn beside(side: Side, field: usize) -> Symbol {
    Symbol::Beside(side, Sided::Field(field))
}

impl<'a> Crossing<'a> {
    fn value_on(&self, side: Side) -> Expr<'a> {
        let side = side as usize;
        self.values[side] + (self.flux - self.carried[side]) * self.slopes[side]
    }

    fn is_linear(&self) -> bool {
        let formula = self.flux.arena().get(self.law.formula());
        let is_its = |symbol| matches!(symbol, Symbol::Beside(_, Sided::Field(field)) if field == self.field);
        let is_of_field = |symbol: &Symbol| matches!(symbol, Symbol::Beside(_, Sided::Field(_)));
        formula.is_affine_in(is_its)
            && formula
                .symbols(Uses::FIELD)
                .into_iter()
                .filter(is_of_field)
                .all(is_its)
    }

    /// `at` puts a formula of the two sides in its place.
    fn next_flux(&self, at: impl Fn(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        let formula = self.flux.arena().get(self.law.formula());
        let slope_through = |side: Side| {
            at(formula.derivative_by(beside(side, self.field))) * self.slopes[side as usize]
        };
        let (given, slope_of_given) = match self.law {
            Law::Flux(_) => (self.flux, self.flux.arena().one()),
            Law::Value(_) => (
                self.value_on(Side::Ahead),
                self.slopes[Side::Ahead as usize],
            ),
        };
        let slope = slope_of_given - slope_through(Side::Behind) - slope_through(Side::Ahead);
        self.flux - (given - at(formula)).div_or_zero(slope.frozen())
    }
}

fn impose_one<'a>(
    grid: &impl Metrics<'a>,
    balances: &[Balance],
    stencil: &FaceStencil<'a>,
    is_behind: Id,
    fluxes: &mut FaceFluxes<'a>,
) {
    let arena = stencil.arena();
    let axis = stencil.axis;
    let sides = sides_of(grid, stencil);
    let states = [&stencil.behind, &stencil.ahead];
    let mut crossings = vec![];
    for (field, balance) in balances.iter().enumerate() {
        let Some(&InterfaceLaw { law, .. }) = balance
            .jumps
            .laws
            .iter()
            .find(|law| law.is_behind == is_behind)
        else {
            continue;
        };
        let on_side =
            |formula: Expr<'a>, side: usize| sides[side].with_fields(formula, states[side]);
        let resistance = |side: usize| {
            grid.half_width(axis, side as i8)
                / on_side(balance.conductivity(arena, field, axis), side).max(TINY)
        };
        let carried = [0, 1].map(|side| on_side(balance.advective_flux(arena, field, axis), side));
        crossings.push(Crossing {
            field,
            law,
            values: states.map(|state| state[field]),
            carried,
            slopes: [-resistance(0), resistance(1)],
            flux: carried[0].midpoint(carried[1]),
        });
    }

    let iterations = if crossings.iter().all(Crossing::is_linear) {
        1
    } else {
        ITERATIONS
    };
    for _ in 0..iterations {
        // The last iteration alone then gives the derivatives of the solution.
        for crossing in &mut crossings {
            crossing.flux = crossing.flux.frozen();
        }
        let at = |formula: Expr<'a>| {
            stencil
                .face
                .of(formula)
                .substitute(Uses::BOUNDARY, |symbol| {
                    let Symbol::Beside(side, sided) = symbol else {
                        return None;
                    };
                    let crossing = crossings
                        .iter()
                        .find(|crossing| sided == Sided::Field(crossing.field));
                    Some(match crossing {
                        Some(crossing) => crossing.value_on(side),
                        None => sides[side as usize].of(arena.symbol(sided.symbol())),
                    })
                })
        };
        let next: Vec<Expr> = crossings
            .iter()
            .map(|crossing| crossing.next_flux(at))
            .collect();
        for (crossing, flux) in crossings.iter_mut().zip(next) {
            crossing.flux = flux;
        }
    }

    let switches = arena.get(is_behind).jumps(Uses::SPACE);
    let is_across = has_flipped(
        arena,
        &switches,
        |switch| sides[0].of(switch),
        |switch| sides[1].of(switch),
    );
    for Crossing { field, flux, .. } in crossings {
        for term in fluxes.terms[field]
            .iter_mut()
            .filter(|term| term.factor == Id::ONE)
        {
            term.flux = is_across.select(flux, term.flux);
        }
    }
}

/// Replaces `fluxes` on the faces that are interfaces.
pub fn impose_laws<'a>(
    grid: &impl Metrics<'a>,
    balances: &[Balance],
    stencil: &FaceStencil<'a>,
    fluxes: &mut FaceFluxes<'a>,
) {
    let laws = balances.iter().flat_map(|balance| &balance.jumps.laws);
    let mut interfaces: Vec<Id> = laws
        .filter(|law| law.axis == stencil.axis)
        .map(|law| law.is_behind)
        .collect();
    interfaces.sort_unstable();
    interfaces.dedup();
    for is_behind in interfaces {
        impose_one(grid, balances, stencil, is_behind, fluxes);
    }
}
