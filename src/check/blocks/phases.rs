//! The two `phase` blocks of a flow with a free surface.

use super::fields::Unknowns;
use crate::check::reporter::conflict;
use crate::check::schema::{Keys, with_keyword};
use crate::check::typing::{Typer, Usage};
use crate::diagnostics::{Code, Span};
use crate::expr::{Id, Uses};
use crate::model::{Matter, Phase, Phases};
use crate::syntax::Word;
use crate::units::Dimension;

/// In Pa and K.
const ATMOSPHERE: f64 = 101_325.0;
const ROOM_TEMPERATURE: f64 = 293.15;

/// The phases with their names, the liquid or the denser first.
fn ordered_phases<'k, 'a>(
    typer: &mut Typer<'a>,
    flow: &'k Keys<'a>,
) -> Vec<(&'k Keys<'a>, &'a Word)> {
    let mut phases = flow.named_children("phase");
    let mut density = |keys: &Keys| typer.key_number(keys, "density").unwrap_or(0.0);
    if let [(first, _), (second, _), ..] = phases[..]
        && density(first) < density(second)
    {
        phases.swap(0, 1);
    }
    phases
}

fn has_heat(flow: &Keys) -> bool {
    with_keyword(&flow.children, "phase")
        .iter()
        .any(|phase| phase.has("heat_capacity") || phase.has("conductivity"))
}

pub fn declare_phase_fields<'a>(typer: &mut Typer<'a>, flow: &Keys<'a>, unknowns: &mut Unknowns) {
    for (_, name) in ordered_phases(typer, flow) {
        if unknowns.find(&name.text).is_some() {
            typer.log.report(
                Code::Duplicate
                    .at(
                        name.span,
                        format!("there is already a field `{}`", name.text),
                    )
                    .help("give the phase another name"),
            );
        }
        let field = unknowns.provide(typer, &name.text, "1", Some(Id::ZERO), name.span);
        unknowns.fractions.push(field);
    }
    if has_heat(flow) {
        unknowns.provide(typer, "T", "K", None, flow.head());
    }
}

pub fn check_phases<'a>(typer: &mut Typer<'a>, flow: &Keys<'a>) -> Option<Phases> {
    let miscounted = |name: &Word, message: &str| {
        Code::BadPhases
            .at(name.span, message)
            .help("give exactly two, such as water and air")
    };
    let (liquid_keys, other_keys) = match ordered_phases(typer, flow)[..] {
        [(liquid, _), (other, _)] => (liquid, other),
        [_, _, (_, third), ..] => {
            return typer.fail(miscounted(
                third,
                "a flow has at most two phases, and this is a third",
            ));
        }
        [(_, only)] => return typer.fail(miscounted(only, "a free surface needs two phases")),
        [] => unreachable!("a `phase` block has a name"),
    };
    if let Some(span) = single_fluid_setting(flow) {
        let single = Code::BadPhases.at(
            span,
            "this describes a single fluid, but the flow has two phases",
        );
        typer
            .log
            .report(single.help("remove it; each `phase` has its own density and viscosity"));
    }
    let has_heat = has_heat(flow);
    let liquid = check_phase(typer, liquid_keys, has_heat);
    let other = check_phase(typer, other_keys, has_heat);
    if other_keys.has("gas_constant")
        && let Some(gas) = liquid_keys.get("gas_constant")
    {
        return typer.fail(
            Code::BadPhases
                .at(gas.span, "only one phase may be a gas")
                .help("give the other a `density`"),
        );
    }

    let entry = match (liquid_keys.get("fills"), other_keys.get("fills")) {
        (Some(entry), None) | (None, Some(entry)) => entry,
        (None, None) => {
            return typer.missing_key(liquid_keys, "`fills`, to say where it starts", "fills");
        }
        (Some(_), Some(second)) => {
            return typer.fail(
                Code::BadPhases
                    .at(second.span, "both phases have `fills`")
                    .help("leave it out of one, which then takes the rest"),
            );
        }
    };
    let fills = typer.condition(&entry.value, Usage::new("`fills`", Uses::SPACE))?;
    typer.formulas.build_on(fills);
    let atmosphere = if typer.space.length == Dimension::NONE {
        1.0
    } else {
        ATMOSPHERE
    };
    let ambient_pressure = typer
        .key_constant(flow, "ambient_pressure")
        .unwrap_or(typer.arena().constant(atmosphere));
    Some(Phases {
        liquid: liquid?,
        other: other?,
        fills: fills.id(),
        is_liquid_filled: liquid_keys.has("fills"),
        fills_span: entry.span,
        ambient_pressure: ambient_pressure.id(),
        has_heat,
    })
}

fn single_fluid_setting(flow: &Keys) -> Option<Span> {
    match flow.get("density").or(flow.get("viscosity")) {
        Some(entry) => Some(entry.span),
        None => Some(with_keyword(&flow.children, "rheology").first()?.head()),
    }
}

fn check_phase<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>, has_heat: bool) -> Option<Phase> {
    let viscosity = typer.required_constant(keys, "viscosity");
    let [heat_capacity, conductivity] = ["heat_capacity", "conductivity"].map(|key| {
        if has_heat {
            typer.required_constant(keys, key)
        } else {
            Some(typer.arena().zero())
        }
    });
    let matter = match (keys.get("density"), keys.get("gas_constant")) {
        (_, None) => Matter::Density(typer.required_constant(keys, "density")?.id()),
        (Some(density), Some(gas)) => {
            return typer.fail(conflict(
                Code::Duplicate,
                gas.span,
                density.span,
                "`density` and `gas_constant` both set the density",
            ));
        }
        (None, Some(gas)) => {
            let constant = typer.key_constant(keys, "gas_constant")?;
            if has_heat && typer.nominal(heat_capacity?) <= typer.nominal(constant) {
                let above =
                    Code::OutOfRange.at(gas.span, "`gas_constant` must be below `heat_capacity`");
                return typer.fail(above.help(
                    "the heat capacity is that at constant pressure: 1004.5 J/kg/K for air",
                ));
            }
            let temperature = typer
                .key_constant(keys, "temperature")
                .unwrap_or(typer.arena().constant(ROOM_TEMPERATURE));
            Matter::Gas {
                constant: constant.id(),
                temperature: temperature.id(),
            }
        }
    };
    let phase = Phase {
        matter,
        viscosity: viscosity?.id(),
        heat_capacity: heat_capacity?.id(),
        conductivity: conductivity?.id(),
    };
    (!keys.damaged).then_some(phase)
}
