//! Finds the interfaces of the fields on a region, and the weights there.

use crate::expr::{Arena, Expr, Symbol, Uses};
use crate::kernels::finite_volume::has_flipped;
use crate::kernels::grid::{Discretisation, Interfaces, Metrics, TWO_VALUED};
use crate::model::{Balance, Continuum, Fluid};
use crate::numerics::Routine;

/// How a field's fluxes along `axis` follow its gradient. A factor outside the divergence makes no
/// kink.
fn conductivity<'a>(arena: &'a Arena, balance: &Balance, field: usize, axis: usize) -> Expr<'a> {
    let fluxes = arena.sum(balance.fluxes_along(axis).map(|term| arena.get(term.flux)));
    fluxes
        .derivative_by(Symbol::Gradient(field, axis))
        .substitute(Uses::GRADIENT, |symbol| {
            matches!(symbol, Symbol::Gradient(..)).then(|| arena.one())
        })
}

pub fn find_interfaces(arena: &Arena, problem: &Continuum) -> Vec<Interfaces> {
    let mut found = vec![];
    for field in problem.written_fields() {
        let balance = &problem.balances[field];
        for axis in 0..problem.domain.dimensions() {
            let mut switches = conductivity(arena, balance, field, axis).jumps(Uses::SPACE);
            switches.extend(balance.two_valued_switches(arena));
            if switches
                .iter()
                .any(|switch| switch.holds(Symbol::Coord(axis)))
            {
                found.push(Interfaces {
                    field,
                    axis,
                    conductivity: conductivity(arena, balance, field, axis).id(),
                    weights: arena.new_array(),
                });
            }
        }
    }
    if let Some(flow) = &problem.flow
        && let Fluid::Single { viscosity, .. } = flow.fluid
        && !arena.get(viscosity).uses(Uses::GRADIENT)
    {
        let switches = arena.get(viscosity).jumps(Uses::SPACE);
        for axis in (0..problem.domain.dimensions()).filter(|&axis| {
            switches
                .iter()
                .any(|switch| switch.holds(Symbol::Coord(axis)))
        }) {
            for field in flow
                .velocities()
                .filter(|&field| field != flow.velocity + axis)
            {
                found.push(Interfaces {
                    field,
                    axis,
                    conductivity: viscosity,
                    weights: arena.new_array(),
                });
            }
        }
    }
    found
}

/// Writes one array of weights.
pub struct InterfaceWeights {
    pub axis: usize,
    pub routine: Routine,
    /// They follow the fields or the time.
    pub may_change: bool,
}

impl InterfaceWeights {
    /// The weight of the cell ahead is `(k₁ / d₁) / (k₀ / d₀ + k₁ / d₁)`.
    pub fn compile(
        arena: &Arena,
        fields: Discretisation,
        balances: &[Balance],
        interfaces: &Interfaces,
    ) -> InterfaceWeights {
        let Interfaces {
            field,
            axis,
            conductivity,
            weights,
        } = *interfaces;
        let grid = fields.mesh.metrics(arena);
        let centre = fields.at_centres(arena);
        let flips = |switches: &[_]| {
            has_flipped(
                arena,
                switches,
                |switch| centre.of(switch),
                |switch| centre.of(switch).shifted(axis, 1),
            )
        };

        let formula = arena.get(conductivity);
        let [behind, ahead] = [0, 1]
            .map(|steps| centre.of(formula).shifted(axis, steps) / grid.half_width(axis, steps));
        let kink = flips(&formula.jumps(Uses::SPACE)).select(
            ahead.div_or_zero(behind + ahead).max(f64::MIN_POSITIVE),
            0.0,
        );
        let differenced = balances
            .get(field)
            .map(|balance| balance.two_valued_switches(arena));
        let weight = flips(&differenced.unwrap_or_default()).select(TWO_VALUED, kink);
        InterfaceWeights {
            axis,
            routine: Routine::single(weights, weight),
            may_change: formula.uses(Uses::FIELD.or(Uses::TIME)),
        }
    }
}
