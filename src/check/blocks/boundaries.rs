//! The `boundary` blocks: which boundaries each covers, and the conditions that it sets.

use rustc_hash::FxHashMap;

use super::condition_slots::{Form, Slots, Stated, two_conditions};
use super::fields::Unknowns;
use super::higher_orders::with_rate_fields;
use super::node_conditions::settle_node_keys;
use crate::check::reporter::{Reporter, conflict};
use crate::check::schema::{Keys, with_keyword};
use crate::check::scope::{Quantity, Space};
use crate::check::typing::{STATE, Typer, Usage};
use crate::diagnostics::Code;
use crate::expr::{Expr, Node, Symbol, Uses};
use crate::model::{Balance, BoundaryConditions, BoundaryKind, Condition, DELTA, Field, NODE_KEY};
use crate::syntax::{Entry, Word};
use crate::units::Dimension;

/// The blocks on each boundary. Readings can name `other` once this is known.
pub fn cover_boundaries(typer: &mut Typer, blocks: &[Keys]) -> Vec<Vec<usize>> {
    let covering = blocks_on_each_boundary(
        &mut typer.space,
        &with_keyword(blocks, "boundary"),
        &mut typer.log,
    );
    typer.space.measure_boundaries();
    covering
}

/// Gives each boundary its entry in the list that is returned. Blocks that name the same boundary
/// are laid over each other.
pub fn check_boundaries<'a>(
    typer: &mut Typer<'a>,
    blocks: &[Keys<'a>],
    covering: &[Vec<usize>],
    unknowns: &Unknowns,
    balances: Option<&[Balance]>,
) -> Option<Vec<BoundaryConditions>> {
    let blocks = with_keyword(blocks, "boundary");
    let mut written: Vec<BoundaryConditions> = blocks
        .iter()
        .map(|keys| block_conditions(typer, keys, unknowns, balances))
        .collect();
    if typer.space.is_network {
        settle_node_keys(typer, &mut written, covering);
    }

    let mut merged = vec![];
    let mut entries: FxHashMap<&[usize], usize> = FxHashMap::default();
    for (boundary, cover) in typer.space.boundaries.iter_mut().zip(covering) {
        let Some((&first, others)) = cover.split_first() else {
            continue;
        };
        let entry = *entries.entry(cover).or_insert(merged.len());
        if entry == merged.len() {
            let mut conditions = written[first].clone();
            for &next in others {
                overlay(
                    &mut conditions,
                    &written[next],
                    &unknowns.fields,
                    &mut typer.log,
                );
            }
            merged.push(conditions);
        }
        boundary.conditions = Some(entry);
    }
    if blocks.iter().any(|keys| keys.damaged) || typer.may_have_lost("boundary") {
        return typer.log.poison();
    }
    Some(merged)
}

/// Also notes the boundaries that `other` stands for.
fn blocks_on_each_boundary(
    space: &mut Space,
    blocks: &[&Keys],
    log: &mut Reporter,
) -> Vec<Vec<usize>> {
    let mut covering = vec![vec![]; space.boundaries.len()];
    let mut on_others = vec![];
    let mut on_all_nodes = vec![];
    for (block, keys) in blocks.iter().enumerate() {
        for label in &keys.block.labels {
            if label.text == "other" && !space.nodes.contains_key("other") {
                on_others.push(block);
            } else if label.text == "*" && space.is_network {
                on_all_nodes.push(block);
            } else if let Some(boundary) = space.find_boundary(label, log) {
                covering[boundary].push(block);
            }
        }
    }
    for (boundary, cover) in covering.iter_mut().enumerate() {
        if !cover.is_empty() || !space.has_area(boundary) {
            continue;
        }
        cover.extend(&on_all_nodes);
        if space.is_outer(boundary) {
            space.unnamed.push(boundary);
            cover.extend(&on_others);
            if !space.is_network {
                space.boundaries[boundary].whole = space.unnamed[0];
            }
        }
    }
    covering
}

fn block_conditions<'a>(
    typer: &mut Typer<'a>,
    keys: &Keys<'a>,
    unknowns: &Unknowns,
    balances: Option<&[Balance]>,
) -> BoundaryConditions {
    let kind = typer.key_word(keys, "kind").map(|word| match word {
        "wall" => BoundaryKind::Wall,
        "symmetry" => BoundaryKind::Symmetry,
        _ => BoundaryKind::Open,
    });
    if typer.space.dimensions == 1
        && let Some(entry) = keys.get("where")
    {
        let misplaced = Code::Misplaced.at(
            entry.span,
            "only the boundary of a region can be divided with `where`",
        );
        typer.log.report(misplaced.help("name the end or the node"));
    }
    let mut conditions = BoundaryConditions {
        kind,
        ..BoundaryConditions::free(unknowns.fields.len(), keys.head())
    };
    let setbacks = typer.log.setbacks();
    let mut stated = vec![];
    for entry in keys.free() {
        let name = entry.name();
        for (field, value) in unknowns
            .given(typer, name, entry, &["kind"])
            .unwrap_or_default()
        {
            let found = match entry.subject.as_ref().map(|_| entry.key.text.as_str()) {
                Some("dt") if balances.is_none() => None,
                Some("dt") => rate_condition(typer, entry, field, value, unknowns)
                    .map(|(field, condition)| (field, Form::Plain(condition))),
                Some("laplace") => entry_condition(typer, entry, field, value, unknowns)
                    .and_then(Condition::formula)
                    .map(|given| (field, Form::Laplacian(given))),
                _ => entry_condition(typer, entry, field, value, unknowns)
                    .map(|condition| (field, Form::Plain(condition))),
            };
            stated.extend(found.map(|(field, form)| Stated {
                field,
                form,
                span: entry.span,
            }));
        }
    }
    if let Some(balances) = balances
        && typer.log.setbacks() == setbacks
    {
        let slots = Slots {
            arena: typer.arena(),
            dimensions: typer.space.dimensions,
            unknowns,
            balances,
        };
        slots.fill(typer, &stated, &mut conditions);
    }
    conditions
}

/// `dt(u) = …`, as a condition on the rate; or on the slope, where it holds that.
fn rate_condition<'a>(
    typer: &mut Typer<'a>,
    entry: &Entry,
    field: usize,
    value: Quantity<'a>,
    unknowns: &Unknowns,
) -> Option<(usize, Condition)> {
    const SLOPE: Symbol = Symbol::Setting(0);
    let arena = typer.arena();
    let span = entry.value.span;
    let name = &unknowns.fields[field].name;
    let Some(rate) = unknowns.known_rate(field) else {
        let first = Code::SurplusCondition.at(
            entry.span,
            format!("`{name}` is of first order in time, so its rate cannot be set"),
        );
        return typer.fail(first.help(format!(
            "declare a variable `a` with `equation dt(a) = …`, and write `{name} = a` here"
        )));
    };
    let what = format!("`dt({name})`");
    let allowed = STATE
        .or(NODE_KEY.uses())
        .or(Uses::GRADIENT)
        .or(Uses::BOUNDARY);
    let given = typer.fit(
        value,
        span,
        unknowns.dimensions[rate],
        Usage::new(&what, allowed),
    )?;
    typer.refuse_sides(given, span)?;
    let given: Expr = typer
        .first_order(given, span)?
        .substitute(Uses::GRADIENT, |symbol| match symbol {
            Symbol::Gradient(of, axis) if of == field => {
                Some(arena.symbol(Symbol::Normal(axis)) * arena.symbol(SLOPE))
            }
            _ => None,
        });
    let is_flux = |symbol: &Symbol| matches!(symbol, Symbol::NormalFlux(_));
    if !given.uses(Uses::GRADIENT)
        && !given.symbols(Uses::BOUNDARY).iter().any(is_flux)
        && given.is_affine_in(|symbol| symbol == SLOPE)
    {
        if given.holds(SLOPE) {
            let slope = (arena.symbol(Symbol::Field(rate)) - given.with(SLOPE, arena.zero()))
                / given.derivative_by(SLOPE);
            return Some((field, Condition::Slope(slope.id())));
        }
        if typer.space.dimensions == 1 {
            return Some((rate, Condition::Value(given.id())));
        }
        if let Some(initial) = unknowns.fields[field].initial
            && !given.uses(Uses::TIME.or(Uses::FIELD))
        {
            let value = arena.get(initial).with(Symbol::Time, arena.zero())
                + given * arena.symbol(Symbol::Time);
            return Some((field, Condition::Value(value.id())));
        }
    }
    let unsupported = Code::Unsupported.at(span, format!("{what} must be linear in `dn({name})`, or hold no derivative; in a region it must then be steady"));
    typer.fail(unsupported.help(format!("give the value of `{name}` itself")))
}

fn entry_condition<'a>(
    typer: &mut Typer<'a>,
    entry: &Entry,
    field: usize,
    mut value: Quantity<'a>,
    unknowns: &Unknowns,
) -> Option<Condition> {
    value.formula = with_rate_fields(value.formula, unknowns);
    let key = entry.key.text.as_str();
    let span = entry.value.span;
    let of_field = unknowns.dimensions[field];
    let allowed = STATE.or(NODE_KEY.uses());
    let Some(Word { text: name, .. }) = &entry.subject else {
        let value = typer.fit(
            value,
            span,
            of_field,
            Usage::new(&format!("`{key}`"), allowed),
        )?;
        if value.node() == Node::Symbol(Symbol::Field(field)) {
            return typer.fail(
                Code::MissingCondition
                    .at(entry.span, "this condition says nothing")
                    .help("give a value, or write `kind = open`"),
            );
        }
        return Some(Condition::Value(value.id()));
    };
    let dimension = match key {
        "dn" if typer.space.is_known() => of_field.map(|dimension| dimension / typer.space.length),
        "laplace" if typer.space.is_known() => {
            of_field.map(|dimension| dimension / typer.space.length.pow(2.0))
        }
        "dn" | "laplace" => None,
        _ if field < unknowns.written => typer.flux_dimension(field, entry.span).flatten(),
        // Of a flow's fields, only the temperature may be given a flux.
        _ => (name == "T").then(|| typer.space.dimension_of("W/m^2")),
    };
    let per = if key == "outflow" {
        typer.space.area_dimension()
    } else {
        Dimension::NONE
    };
    let what = format!("`{key}({name})`");
    let value = typer.fit(
        value,
        span,
        dimension.map(|dimension| dimension * per),
        Usage::new(
            &what,
            if key == "laplace" {
                allowed
            } else {
                allowed.or(DELTA.uses())
            },
        ),
    )?;
    let value = typer.refuse_point_sources(value, span)?;
    Some(match key {
        "laplace" => Condition::Value(value.id()),
        "dn" => Condition::Slope(value.id()),
        "flux" => Condition::Flux(value.id()),
        _ => Condition::Flux((value / typer.arena().symbol(Symbol::BoundaryArea)).id()),
    })
}

fn overlay(
    conditions: &mut BoundaryConditions,
    next: &BoundaryConditions,
    fields: &[Field],
    log: &mut Reporter,
) {
    if conditions.kind.is_some() && next.kind.is_some() {
        log.report(conflict(
            Code::SurplusCondition,
            next.span,
            conditions.span,
            "this boundary is given a `kind` twice",
        ));
    }
    conditions.kind = conditions.kind.or(next.kind);
    for (field, Field { name, .. }) in fields.iter().enumerate() {
        if let Some(span) = next.written[field] {
            if let Some(first) = conditions.written[field].replace(span) {
                log.report(two_conditions(name, span, first));
            }
            conditions.by_field[field] = next.by_field[field];
        }
    }
}
