//! The domain, and the coordinates and time that come with it.

use super::interval::check_interval;
use super::network::check_network;
use super::region::check_region;
use crate::check::formulas::is_constant;
use crate::check::schema::Keys;
use crate::check::scope::{DomainState, NameState, Quantity, Site, Value};
use crate::check::typing::Typer;
use crate::diagnostics::{Code, nearest};
use crate::expr::Symbol;
use crate::model::{AXIS_NAMES, Domain};
use crate::syntax::{Entry, ExprKind, Token, TokenKind, tokens};
use crate::units::Dimension;

/// Checks the domain and the unit of the end time, and brings the coordinates and `t` into being.
pub fn check_domain<'a>(
    typer: &mut Typer<'a>,
    keys: &Keys<'a>,
    solver: Option<&Keys<'a>>,
) -> Option<Domain> {
    typer.space.state = DomainState::Forming;
    typer.space.dimensions = 1;
    let shape = typer.whole(|typer| match keys.spec.name {
        "domain region" => check_region(typer, keys).map(Domain::Region),
        "domain network" => check_network(typer, keys).map(Domain::Network),
        _ => check_interval(typer, keys).map(Domain::Interval),
    });
    let time = time_dimension(typer, solver, typer.space.length != Dimension::NONE);
    typer.space.time = time.unwrap_or_default();
    if shape.is_some() && time.is_some() && !keys.damaged {
        typer.space.state = DomainState::Known;
        typer.space.shape = shape;
    } else {
        typer.space.state = DomainState::Failed;
    }

    for (axis, name) in AXIS_NAMES[..typer.space.dimensions].iter().enumerate() {
        provide_symbol(
            typer,
            name,
            Symbol::Coord(axis),
            typer.space.length,
            "a coordinate",
        );
    }
    provide_symbol(typer, "t", Symbol::Time, typer.space.time, "the time");
    typer.space.shape.clone()
}

/// For variables alone. Towards a steady state, time has seconds if anything has a unit.
pub fn check_point<'a>(typer: &mut Typer<'a>, solver: Option<&Keys<'a>>) -> Option<Domain> {
    typer.space.state = DomainState::Forming;
    let is_unit = |token: &Token| token.kind == TokenKind::Unit;
    let has_units = typer
        .log
        .sources
        .files
        .iter()
        .any(|file| tokens(&file.text).iter().any(is_unit));
    let time = time_dimension(typer, solver, has_units);
    let space = &mut typer.space;
    space.time = time.unwrap_or_default();
    space.interior.push(Site::on_line(0.0, 0.0, 1.0));
    space.shape = time.and(Some(Domain::Point));
    space.state = if time.is_some() {
        DomainState::Known
    } else {
        DomainState::Failed
    };
    provide_symbol(typer, "t", Symbol::Time, typer.space.time, "the time");
    typer.space.shape.clone()
}

/// Gives a name to something that exists only if the domain is sound.
pub fn provide_symbol<'a>(
    typer: &mut Typer<'a>,
    name: &str,
    symbol: Symbol,
    dimension: Dimension,
    meaning: &str,
) -> Quantity<'a> {
    let quantity = Quantity::new(typer.arena().symbol(symbol), dimension);
    typer.provide(
        name,
        typer.space.is_known().then_some(Value::Number(quantity)),
        meaning,
    );
    quantity
}

/// That of `until`. Where it is no number, time has seconds if the scenario `has_units`.
fn time_dimension<'a>(
    typer: &mut Typer<'a>,
    solver: Option<&Keys<'a>>,
    has_units: bool,
) -> Option<Dimension> {
    let length = typer.space.length;
    let usual = if has_units {
        Dimension::TIME
    } else {
        Dimension::NONE
    };
    let Some(Entry { value: until, .. }) = solver.and_then(|keys| keys.get("until")) else {
        return Some(usual);
    };
    if let ExprKind::Name(name) = &until.kind {
        if name == "steady" {
            return Some(usual);
        }
        if typer.scope.names.find(name).is_none() && nearest(name, ["steady"]).is_some() {
            return typer.fail(
                Code::UnknownName
                    .at(until.span, format!("unknown name `{name}`"))
                    .suggest("steady"),
            );
        }
    }
    let end = typer.number(until)?;
    typer.space.end = is_constant(end.formula).then(|| end.formula.id());
    let written = end.dimension.unwrap_or_default();
    // A bare number in a scenario with lengths is a forgotten unit, and `until` is blamed for it.
    Some(if length == Dimension::LENGTH {
        Dimension::TIME
    } else {
        written
    })
}

/// Blames the first field, equation or block that makes sense only in a domain. `needy` are the
/// keywords of such blocks.
pub fn check_without_domain(typer: &mut Typer, blocks: &[Keys], needy: &[&str]) -> Option<()> {
    let names = &mut typer.scope.names;
    let fields = names
        .fields
        .iter()
        .map(|(_, field)| (field.name.span, "a field"));
    let equations = typer
        .document
        .equations()
        .map(|equation| (equation.span, "an equation"));
    let blocks = blocks
        .iter()
        .filter(|keys| needy.contains(&keys.spec.name))
        .map(|keys| (keys.head(), "this block"));
    let variables = names
        .variables
        .iter()
        .map(|(_, variable)| (variable.name.span, "a variable"));
    let first = if names.fields.is_empty() {
        variables.chain(equations).chain(blocks).min()
    } else {
        fields.chain(equations).chain(blocks).min()
    };
    let Some((span, what)) = first else {
        return Some(());
    };
    for &(place, _) in names.fields.iter().chain(&names.variables) {
        names.declared[place].state = NameState::Failed;
    }
    if typer.log.is_muted {
        return typer.log.poison();
    }
    typer.log.fail_and_mute(
        Code::Missing
            .at(span, format!("{what} needs a domain"))
            .help("add one, such as `domain interval { x = 0 .. 1 }`; unknowns that are single numbers need none, and are declared with `variable`"),
    )
}
