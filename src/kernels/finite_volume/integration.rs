//! What the integrators need to know of a problem's balances.

use crate::expr::{Arena, Array, Expr, Symbol, Uses};
use crate::model::{Balance, Continuum, StorageTerm};
use crate::numerics::ode::{Forcing, Layout};
use crate::numerics::{Store, vector};

/// Functions of place and time are watched at these shares of the bounding box's diagonal. They are
/// uneven, so that they do not all fall on the nodes of a wave.
const PROBES: [f64; 7] = [0.0, 0.13, 0.31, 0.5, 0.69, 0.87, 1.0];

pub fn forcing_of<'a>(arena: &'a Arena, problem: &Continuum) -> Forcing {
    let extent = problem.domain.extent();
    let at_probe = |formula: Expr<'a>, share: f64| {
        formula.substitute(Uses::SPACE, |symbol| {
            let Symbol::Coord(axis) = symbol else {
                return None;
            };
            let &(low, high) = extent.get(axis)?;
            Some(arena.get(low).towards(arena.get(high), share))
        })
    };
    Forcing::new(arena, &problem.formulas(), |formula| {
        PROBES.map(|share| at_probe(formula, share)).to_vec()
    })
}

pub fn layout_of(arena: &Arena, problem: &Continuum) -> Layout {
    let terms: Vec<&StorageTerm> = problem
        .balances
        .iter()
        .flat_map(|balance| &balance.storage)
        .collect();
    let is_linear = terms.iter().all(|term| {
        arena
            .get(term.quantity)
            .is_affine_in(|symbol| matches!(symbol, Symbol::Field(_)))
    });
    let has_storage = (0..problem.fields.len())
        .map(|field| problem.balances.get(field).is_none_or(Balance::has_storage))
        .collect();
    let mut layout = Layout::new(
        arena,
        has_storage,
        terms.len(),
        is_linear && !problem.solver.moving_mesh,
    );
    if let Some(flow) = &problem.flow {
        for field in flow.velocities() {
            layout.store_field_itself(arena, field);
        }
        layout.multiplier = Some(flow.pressure);
    }
    layout
}

/// The first of `arrays` that holds a value that is not finite, and where.
pub fn find_not_finite(store: &Store, arrays: &[Array]) -> Option<(usize, usize)> {
    arrays
        .iter()
        .enumerate()
        .find_map(|(i, &array)| Some((i, vector::first_not_finite(&store[array])?)))
}
