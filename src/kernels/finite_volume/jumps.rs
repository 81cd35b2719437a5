//! Derivatives of things that jump at a known place. The chain rule would lose the jump, so there
//! the whole operand is differenced.
//!
//! Across such a face the two half cells conduct in series, and what is carried takes the weights
//! of Scharfetter and Gummel (1969), which are exact for a drift against diffusion, however strong.

use super::face::{FaceFluxes, FaceStencil};
use crate::expr::{Arena, Expr, Node, Operator, Symbol, Unary, Uses};
use crate::kernels::grid::{GridPoint, Metrics, Place};
use crate::model::{Balance, StepTerm};

/// A function is taken this share of a cell to each side of a face, and so sees a jump that lies on
/// it.
const BESIDE_FACE: f64 = 1e-7;

/// Below this, `coth z − 1 / z` would cancel.
const SMALL_ARGUMENT: f64 = 1e-3;

/// Stands for a conductivity of zero in a quotient.
pub const TINY: f64 = 1e-150;

/// Whether one of `switches` has another sign at `to` than at `from`.
pub fn has_flipped<'a>(
    arena: &'a Arena,
    switches: &[Expr<'a>],
    from: impl Fn(Expr<'a>) -> Expr<'a>,
    to: impl Fn(Expr<'a>) -> Expr<'a>,
) -> Expr<'a> {
    let flips = switches
        .iter()
        .map(|&switch| (from(switch).unary(Unary::Sign) - to(switch).unary(Unary::Sign)).abs());
    arena.sum(flips)
}

/// `1 / Pe − 1 / (exp(Pe) − 1)`: how far the carried value lies from the one behind towards the one
/// ahead.
fn fitted_weight(peclet: Expr) -> Expr {
    let z = 0.5 * peclet;
    let langevin = z
        .abs()
        .is_less(SMALL_ARGUMENT)
        .select(z / 3.0, 1.0 / z.unary(Unary::Tanh) - 1.0 / z);
    0.5 * (1.0 - langevin)
}

/// The points on the two sides of a face, each with its own coefficients.
pub fn sides_of<'a>(grid: &impl Metrics<'a>, stencil: &FaceStencil<'a>) -> [GridPoint<'a>; 2] {
    let centre = grid.coordinate(stencil.axis, Place::CENTRE);
    [0, 1].map(|steps| {
        stencil
            .face
            .moved(stencil.axis, centre.shifted(stencil.axis, steps))
    })
}

/// `flux`, whose derivatives are untaken, through a face across which something jumps.
fn differenced_flux<'a>(
    grid: &impl Metrics<'a>,
    stencil: &FaceStencil<'a>,
    flux: Expr<'a>,
    field: usize,
) -> Expr<'a> {
    let arena = flux.arena();
    let axis = stencil.axis;
    let sides = sides_of(grid, stencil);
    let differenced = |formula: Expr<'a>| {
        formula.rewrite_outermost(Uses::GRADIENT, |part| match part.node() {
            Node::Apply(Operator::Partial(along), operand) if along == axis => {
                let operand = arena.get(operand);
                Some(
                    (sides[1].with_fields(operand, &stencil.ahead)
                        - sides[0].with_fields(operand, &stencil.behind))
                        * stencil.inverse_spacing,
                )
            }
            Node::Apply(..) => part.expand(),
            _ => None,
        })
    };

    // The factor of the differences that hold the field, and the conductivity that follows from it.
    let unknown = Symbol::Field(field);
    let is_own = |part: &Expr| {
        matches!(part.node(), Node::Apply(Operator::Partial(along), _) if along == axis)
            && part.holds(unknown)
    };
    let permeability = differenced(
        arena.sum(
            flux.operators()
                .into_iter()
                .filter(is_own)
                .map(|part| flux.derivative(part)),
        ),
    );
    let expanded = flux.expand().expect("the checker has expanded it");
    let conductivity = expanded.derivative_by(Symbol::Gradient(field, axis));
    let drift = differenced(flux.derivative_by(unknown));

    let mut weighted = arena.zero();
    let mut total = arena.zero();
    for (side, steps) in sides.iter().zip([0, 1]) {
        let peclet =
            side.of(drift) / (side.of(conductivity).abs().max(TINY) * stencil.inverse_spacing);
        let mut carried = side.fields.clone();
        carried[field] =
            stencil.behind[field].towards(stencil.ahead[field], fitted_weight(peclet).frozen());

        let width = grid.half_width(axis, steps);
        let resistance = (width / side.of(permeability).abs().max(TINY)).frozen();
        weighted += resistance * side.with_fields(differenced(flux), &carried);
        total += resistance;
    }
    weighted / total
}

/// Replaces `fluxes` on the faces across which a derivative's operand jumps.
pub fn difference_jumps<'a>(
    grid: &impl Metrics<'a>,
    balances: &[Balance],
    stencil: &FaceStencil<'a>,
    fluxes: &mut FaceFluxes<'a>,
) {
    let arena = stencil.arena();
    for (field, balance) in balances.iter().enumerate() {
        let switches = balance.differenced_switches(arena);
        if switches.is_empty() {
            continue;
        }
        let [behind, ahead] = sides_of(grid, stencil);
        let is_across = has_flipped(
            arena,
            &switches,
            |switch| behind.of(switch),
            |switch| ahead.of(switch),
        );
        let whole_fluxes = || {
            balance
                .jumps
                .fluxes
                .iter()
                .filter(|term| term.axis == stencil.axis)
        };
        for term in whole_fluxes() {
            fluxes.add(field, term.factor, arena.zero());
        }
        for smooth in &mut fluxes.terms[field] {
            let across = match whole_fluxes().find(|term| term.factor == smooth.factor) {
                Some(term) => differenced_flux(grid, stencil, arena.get(term.flux), field),
                None => arena.zero(),
            };
            smooth.flux = is_across.select(across, smooth.flux);
        }
    }
}

/// What the jumps of known functions add to the `r` of a balance, as a formula of the model. A jump
/// on a face is shared by the cells on its two sides. `extent` is that of the domain along each
/// axis.
pub fn step_sources<'a>(
    grid: &impl Metrics<'a>,
    balance: &Balance,
    extent: &[(Expr<'a>, Expr<'a>)],
) -> Expr<'a> {
    let arena = grid.arena();
    arena.sum(balance.jumps.steps.iter().map(
        |&StepTerm {
             factor,
             axis,
             function,
         }| {
            let function = arena.get(function);
            let x = Symbol::Coord(axis);
            let width = grid.spacing(axis, Place::CENTRE);
            let offset = BESIDE_FACE * width;
            let (low, high) = extent[axis];
            let at = |formula: Expr<'a>, position: Expr<'a>| {
                formula.with(x, position.max(low + offset).min(high - offset))
            };
            let on_face =
                |face: Expr<'a>| at(function, face - offset).midpoint(at(function, face + offset));

            let ahead = grid.coordinate(axis, Place::face(axis));
            let behind = ahead - width;
            let is_across = has_flipped(
                arena,
                &function.jumps(Uses::SPACE),
                |switch| at(switch, behind - offset),
                |switch| at(switch, ahead + offset),
            );
            let lost =
                (on_face(ahead) - on_face(behind)).div_or_zero(width) - function.derivative_by(x);
            is_across.select(arena.get(factor) * lost, 0.0)
        },
    ))
}
