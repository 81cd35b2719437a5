//! The MUSCL–Hancock scheme (van Leer, 1984) for nonlinear systems `u_t + ∇·F(u) + r(u) = 0`, such
//! as shallow water or a gas. It is of second order in one stage: each cell first moves on by half
//! a step, by its own limited slopes,
//!
//! ```text
//! ū = u − Δt / 2 · (Σ A(u) ∂u/∂x + r(u))
//! ```
//!
//! and Rusanov's flux is then taken between `ū ± Δx / 2 · ∂u/∂x`.

use crate::expr::{Binary, Expr, Id, Node, Program, Symbol, Uses};
use crate::kernels::finite_volume::{CellBalances, FaceStencil, Stash, keeps_speed, moving_groups};
use crate::kernels::grid::{CartesianMetrics, Metrics, Place, STEP};
use crate::model::{Balance, WaveGroup};
use crate::numerics::Assignment;

type Cells<'a, 'b> = CellBalances<'a, 'b, CartesianMetrics<'a>>;

pub struct HancockScheme<'a> {
    /// What is worked out in the cells, and then on the faces across each axis.
    pub in_cells: Vec<Assignment<'a>>,
    pub on_faces: Vec<Vec<Assignment<'a>>>,
    /// By field: `Σ δ(A F) + V r` without the boundary's fluxes, and `V r`.
    pub residuals: Vec<Expr<'a>>,
    pub sinks: Vec<Expr<'a>>,
    /// `ū`, from the state alone.
    pub predictor: Program,
}

/// Whether the balance has that form, given that it stores its own field.
fn is_conservation_law(cells: &Cells, balance: &Balance) -> bool {
    let arena = cells.grid.arena();
    let holds_only = |id: Id, kinds: Uses| arena.get(id).kinds().without(kinds) == Uses::NOTHING;
    balance.storage[0].factor == Id::ONE
        && !arena.get(balance.rest).uses(Uses::GRADIENT)
        && balance.fluxes.iter().all(|term| {
            term.factor == Id::ONE && holds_only(term.flux, Uses::FIELD.or(Uses::PARAM))
        })
}

/// Linear waves, and single fields, are of third order in the other scheme.
fn is_nonlinear_system(group: &WaveGroup) -> bool {
    group.single().is_none() && group.fastest().uses(Uses::FIELD)
}

/// Rusanov's flux of each field of `group`, from `ū` and its half slopes. Where those would make far
/// faster waves, it is between the cells' own states.
fn rusanov<'a>(
    cells: &Cells<'a, '_>,
    stencil: &FaceStencil<'a>,
    group: &WaveGroup<'a>,
    [middles, half_slopes]: [&[Expr<'a>]; 2],
    in_cells: &mut Stash<'a>,
) -> Vec<Expr<'a>> {
    let axis = stencil.axis;
    let fields = 0..middles.len();
    let left: Vec<Expr> = fields
        .clone()
        .map(|i| middles[i] + half_slopes[i])
        .collect();
    let right: Vec<Expr> = fields
        .map(|i| (middles[i] - half_slopes[i]).shifted(axis, 1))
        .collect();
    let speed = in_cells.keep(cells.cell.of(group.fastest()));
    let speed = speed.max(speed.shifted(axis, 1));
    let is_trusted = keeps_speed(stencil, group, [&left, &right], speed);

    // That test has worked out the quotients already, so they are chosen like the fields.
    let quotients = group.mean.quotients();
    let mut on_sides = |formula: Expr<'a>| {
        [(&left, 0), (&right, 1)].map(|(state, steps)| {
            formula.rewrite_outermost(Uses::FIELD, |part| {
                let in_cell = match part.node() {
                    Node::Symbol(_) => cells.cell.of(part),
                    _ if quotients.contains(&part) => in_cells.keep(cells.cell.of(part)),
                    _ => return None,
                };
                Some(is_trusted.select(
                    stencil.face.with_fields(part, state),
                    in_cell.shifted(axis, steps),
                ))
            })
        })
    };
    let flux = |&i: &usize| {
        let arena = stencil.arena();
        let formula = cells.balances[i].total_flux(arena, axis);
        let [f_left, f_right] = on_sides(formula.with_quotients_of(&[group.mean]));
        let [u_left, u_right] = on_sides(arena.symbol(Symbol::Field(i)));
        0.5 * (f_left + f_right - speed * (u_right - u_left))
    };
    group.fields.iter().map(flux).collect()
}

impl<'a> HancockScheme<'a> {
    /// `None` for any other equations. The grid is uniform, and each equation stores its own field.
    pub fn new(cells: &Cells<'a, '_>, stencils: &[&FaceStencil<'a>]) -> Option<HancockScheme<'a>> {
        let CellBalances {
            grid,
            balances,
            cell,
            ..
        } = *cells;
        let arena = grid.arena();
        let groups: Vec<Vec<WaveGroup>> = stencils
            .iter()
            .map(|stencil| moving_groups(balances, stencil))
            .collect();
        let is_moved = |field: usize, axis: usize| {
            balances[field].total_flux(arena, axis).is_zero()
                || groups[axis]
                    .iter()
                    .any(|group| group.fields.contains(&field))
        };
        if cells.layout.has_switches
            || !balances
                .iter()
                .all(|balance| is_conservation_law(cells, balance))
            || !groups.iter().flatten().all(is_nonlinear_system)
            || !(0..balances.len()).all(|field| (0..groups.len()).all(|axis| is_moved(field, axis)))
        {
            return None;
        }

        let half_slopes_along = |axis: usize| -> Vec<Expr> {
            let limited = |&u: &Expr<'a>| {
                (u - u.shifted(axis, -1)).binary(Binary::Central, u.shifted(axis, 1) - u)
            };
            cell.fields.iter().map(limited).collect()
        };
        let half_slopes: Vec<Vec<Expr>> = (0..stencils.len()).map(half_slopes_along).collect();
        let step = arena.symbol(STEP);
        let mut middles = vec![];
        for (i, balance) in balances.iter().enumerate() {
            let mut middle = cell.fields[i] - (0.5 * step) * cell.of_id(balance.rest);
            for (axis, half_slopes) in half_slopes.iter().enumerate() {
                let carried = |k: usize| {
                    cell.of(balance.advection(arena, i, k, axis).in_quotients()) * half_slopes[k]
                };
                middle = middle
                    - (step * stencils[axis].inverse_spacing)
                        * arena.sum((0..balances.len()).map(carried));
            }
            middles.push(middle);
        }
        let predictor = Program::of(&middles);

        let mut in_cells = Stash::default();
        let middles = in_cells.keep_all(&middles);
        let sink = |balance: &Balance| {
            grid.volume(Place::CENTRE) * cell.with_fields(arena.get(balance.rest), &middles)
        };
        let sinks: Vec<Expr> = balances.iter().map(sink).collect();
        let mut residuals = sinks.clone();
        let mut on_faces = vec![];
        for (axis, groups) in groups.iter().enumerate() {
            let half_slopes = in_cells.keep_all(&half_slopes[axis]);
            let mut fluxes = Stash::default();
            for group in groups {
                for (&field, flux) in group.fields.iter().zip(rusanov(
                    cells,
                    stencils[axis],
                    group,
                    [&middles, &half_slopes],
                    &mut in_cells,
                )) {
                    let flux = fluxes.keep(flux);
                    residuals[field] +=
                        grid.area(axis, Place::face(axis)) * (flux - flux.shifted(axis, -1));
                }
            }
            on_faces.push(fluxes.assignments);
        }
        Some(HancockScheme {
            in_cells: in_cells.assignments,
            on_faces,
            residuals,
            sinks,
            predictor,
        })
    }
}
