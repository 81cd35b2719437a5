//! The `interface` blocks: where each lies, and the laws that it gives the fields.

use super::fields::Unknowns;
use crate::check::schema::{Keys, with_keyword};
use crate::check::scope::Interface;
use crate::check::typing::{STATE, Typer, Usage, all_or_none};
use crate::diagnostics::Code;
use crate::expr::{Id, Symbol, Uses};
use crate::model::{AXIS_NAMES, Balance, InterfaceLaw, Law};
use crate::syntax::Entry;

/// Places them, so that readings can name them.
pub fn declare_interfaces<'a>(
    typer: &mut Typer<'a>,
    blocks: &[Keys<'a>],
    unknowns: &Unknowns,
) -> Option<()> {
    all_or_none(with_keyword(blocks, "interface").into_iter().map(|keys| {
        let interface = declare_interface(typer, keys, unknowns);
        if interface.is_none() {
            typer.scope.names.skim(keys.values());
            typer.log.is_muted = true;
        }
        typer.space.interfaces.push(interface?);
        Some(())
    }))
    .map(drop)
}

fn declare_interface<'a>(
    typer: &mut Typer<'a>,
    keys: &Keys<'a>,
    unknowns: &Unknowns,
) -> Option<Interface> {
    if !typer.space.is_known() || typer.space.dimensions == 0 {
        return typer.log.poison();
    }
    let name = &keys.block.labels[0].text;
    let space = &typer.space;
    let is_taken = space.find_interface(name).is_some()
        || name == "other"
        || space
            .boundaries
            .iter()
            .any(|boundary| boundary.name == *name);
    if space.is_network {
        let misplaced = Code::Unsupported.at(keys.head(), "a network has no interfaces");
        return typer.fail(misplaced.help(
            "end the edges at two nodes, and give each a `flux` that reads the other with `at`",
        ));
    }
    if is_taken || keys.block.labels.len() > 1 {
        let shared = Code::Duplicate.at(
            keys.head(),
            "an interface needs one name that no other, and no boundary, has",
        );
        return typer.fail(shared.help("give it a name of its own, such as `joint`"));
    }
    let given: Vec<usize> = (0..3).filter(|&axis| keys.has(AXIS_NAMES[axis])).collect();
    let axis = match given[..] {
        [] => return typer.missing_key(keys, "its place", "x"),
        [axis] if axis < space.dimensions && !space.periodic[axis] => axis,
        _ => {
            let unclear = Code::WrongArguments.at(
                keys.head(),
                "an interface lies across one axis of the domain, which is not periodic",
            );
            return typer.fail(unclear.help("give just one of `x`, `y` and `z`"));
        }
    };
    let key = AXIS_NAMES[axis];
    let position = typer.key_constant(keys, key)?;
    typer.require_inside(axis, position, keys.span_of(key), "this interface")?;
    let is_same = |other: &Interface| {
        other.axis == axis && typer.formulas.nominal_of(other.position) == typer.nominal(position)
    };
    if typer.space.interfaces.iter().any(is_same) {
        let twice = Code::Duplicate.at(keys.span_of(key), "another interface lies here");
        return typer.fail(twice.help("put all the laws in one block"));
    }
    let subjects = keys
        .entries
        .iter()
        .filter_map(|entry| entry.subject.as_ref());
    Some(Interface {
        name: name.clone(),
        axis,
        position: position.id(),
        jumping: subjects
            .filter_map(|subject| unknowns.find(&subject.text))
            .collect(),
    })
}

/// Gives the balances their laws.
pub fn check_interfaces<'a>(
    typer: &mut Typer<'a>,
    blocks: &[Keys<'a>],
    unknowns: &Unknowns,
    balances: &mut [Balance],
) -> Option<()> {
    let arena = typer.arena();
    for (keys, interface) in with_keyword(blocks, "interface")
        .into_iter()
        .zip(typer.space.interfaces.clone())
    {
        let axis = interface.axis;
        let is_behind = arena
            .symbol(Symbol::Coord(axis))
            .is_less(arena.get(interface.position))
            .id();
        if let Some(balance) = balances.first_mut() {
            balance.jumps.marks.push(is_behind);
        }
        for entry in keys.free() {
            let Some((field, law)) = law_of(typer, entry, &interface, unknowns, balances) else {
                continue;
            };
            let laws = &mut balances[field].jumps.laws;
            if laws.iter().any(|other| other.is_behind == is_behind) {
                let twice = Code::SurplusCondition.at(
                    entry.span,
                    format!(
                        "`{}` has two laws on one interface",
                        unknowns.fields[field].name
                    ),
                );
                typer.log.report(twice.help("keep one of them: the flux is the same on both sides, and that is the other condition"));
            }
            laws.push(InterfaceLaw {
                axis,
                is_behind,
                law,
            });
        }
    }
    Some(())
}

fn law_of(
    typer: &mut Typer,
    entry: &Entry,
    interface: &Interface,
    unknowns: &Unknowns,
    balances: &[Balance],
) -> Option<(usize, Law)> {
    let arena = typer.arena();
    let key = &entry.key.text;
    let Some(name) = &entry.subject else {
        typer.scope.names.skim([&entry.value]);
        let bare = Code::UnknownKey.at(
            entry.key.span,
            format!("an interface cannot set `{key}` itself"),
        );
        return typer.fail(bare.help(format!("write `flux({key}) = …` or `ahead({key}) = …`")));
    };
    let (field, value) = *unknowns.given(typer, name, entry, &[])?.first()?;
    let diffuses = |balance: &Balance| {
        balance
            .fluxes_along(interface.axis)
            .all(|term| term.factor == Id::ONE)
            && !balance.conductivity(arena, field, interface.axis).is_zero()
    };
    if field >= unknowns.written || !diffuses(&balances[field]) {
        let message = format!(
            "`{}` cannot jump here: its equation must diffuse it across the interface, under a `div` with no factor that varies",
            name.text
        );
        return typer.fail(
            Code::Unsupported
                .at(entry.span, message)
                .help(format!("write the term as `div(k * grad({}))`", name.text)),
        );
    }
    let dimension = match key.as_str() {
        "flux" => typer.flux_dimension(field, entry.span).flatten(),
        _ => unknowns.dimensions[field],
    };
    let span = entry.value.span;
    let what = format!("`{key}({})`", name.text);
    let formula = typer.fit(
        value,
        span,
        dimension,
        Usage::new(&what, STATE.or(Uses::BOUNDARY)),
    )?;
    if !formula
        .symbols(Uses::BOUNDARY)
        .iter()
        .all(|symbol| matches!(symbol, Symbol::Beside(..)))
    {
        let misplaced = Code::Misplaced.at(span, format!("{what} cannot depend on `flux` or `dn`"));
        return typer.fail(
            misplaced
                .help("solve the law for the flux, as in `flux(T) = h * (behind(T) - ahead(T))`"),
        );
    }
    typer.require_sides(formula, interface, span)?;
    let law = if key == "flux" { Law::Flux } else { Law::Value };
    Some((field, law(formula.id())))
}
