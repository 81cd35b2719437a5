//! A flux that is not linear in its field's gradient `g`, such as a pipe's `−sign(g) √|g|`, whose
//! slope is infinite where nothing flows.
//!
//! - Where `g` is lost in rounding, the flux is made linear, and so has a slope.
//! - From `g`, the tangent of a root aims at `−g` and the secant through the origin at zero. So the
//!   Jacobian takes the steeper of the two (Kachanov, 1959) until `g` has nearly settled.

use crate::expr::{Arena, Array, Expr, Symbol, Unary};
use crate::kernels::grid::{LineMetrics, Metrics, Operators, Place, SHIFT};
use crate::model::{Balance, FluxTerm};
use crate::numerics::ode::Layout;
use crate::numerics::{Store, vector};

/// Neighbours that differ by less than this share of the field's largest value differ by rounding.
const LEAST_JUMP: f64 = 1e-14;

/// A gradient has settled if it has moved by less than this share.
const SETTLED: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct GradientLaw {
    pub field: usize,
    /// Holds the least jump between neighbours that counts.
    least_jump: Array,
}

fn is_curved(arena: &Arena, term: &FluxTerm, field: usize) -> bool {
    !arena
        .get(term.flux)
        .is_affine_in(|symbol| symbol == Symbol::Gradient(field, 0))
}

impl GradientLaw {
    /// Rewrites each such flux of `balances`.
    pub fn soften(
        grid: &LineMetrics,
        layout: &Layout,
        balances: &mut [Balance],
    ) -> Vec<GradientLaw> {
        let arena = grid.arena();
        let mut laws = vec![];
        for (field, balance) in balances.iter_mut().enumerate() {
            let mut law = None;
            for term in balance
                .fluxes
                .iter_mut()
                .filter(|term| is_curved(arena, term, field))
            {
                let law = law.get_or_insert_with(|| GradientLaw {
                    field,
                    least_jump: arena.new_array(),
                });
                let diffusive = law.softened(grid, layout, term.diffusive(arena, field));
                term.flux = (term.advective(arena, field) + diffusive).id();
            }
            laws.extend(law);
        }
        laws
    }

    fn softened<'a>(self, grid: &LineMetrics<'a>, layout: &Layout, flux: Expr<'a>) -> Expr<'a> {
        let arena = grid.arena();
        let gradient = Symbol::Gradient(self.field, 0);
        let g = arena.symbol(gradient);
        let least = arena.load(self.least_jump) * grid.inverse_spacing(0, Place::face(0));
        let raised = g.is_less(0.0).select(g.min(-least), g.max(least)).frozen();
        let secant = flux.with(gradient, raised) / raised;
        let tangent = flux.derivative(g).with(gradient, raised);

        let gradient_in = |array: Array| grid.difference(grid.load(array, Place::CENTRE), 0).expr();
        let before = arena.symbol(SHIFT).select(
            gradient_in(layout.start[self.field]),
            gradient_in(layout.last_iterate[self.field]),
        );
        let has_settled = ((g - before).abs() + least).is_less(SETTLED * g.abs());
        let takes_tangent = has_settled.max(secant.abs().is_less(tangent.abs()));
        let extra_slope = takes_tangent
            .select(tangent - secant, 0.0)
            .unary(Unary::FiniteOrZero)
            .frozen();
        secant * g + extra_slope * (g - g.frozen())
    }

    pub fn follow_field(self, store: &mut Store, layout: &Layout) {
        let largest = vector::largest(&store[layout.state[self.field]]);
        let size = if largest > 1e-100 { largest } else { 1.0 };
        store.allocate(self.least_jump);
        store[self.least_jump].fill(LEAST_JUMP * size);
    }
}
