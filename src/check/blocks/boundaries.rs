//! The `boundary` blocks: which boundaries each covers, and the conditions that it sets.

use rustc_hash::FxHashMap;

use super::fields::Unknowns;
use super::node_conditions::settle_node_keys;
use crate::check::reporter::{Reporter, conflict};
use crate::check::schema::{Keys, with_keyword};
use crate::check::scope::{Quantity, Space};
use crate::check::typing::{STATE, Typer, Usage};
use crate::diagnostics::{Code, Span};
use crate::expr::{Node, Symbol};
use crate::model::NODE_KEY;
use crate::model::{BoundaryConditions, BoundaryKind, Condition, Field};
use crate::syntax::{Entry, Word};
use crate::units::Dimension;

/// Gives each boundary its entry in the list that is returned. Blocks that name the same boundary
/// are laid over each other.
pub fn check_boundaries<'a>(
    typer: &mut Typer<'a>,
    blocks: &[Keys<'a>],
    unknowns: &Unknowns,
) -> Option<Vec<BoundaryConditions>> {
    let blocks = with_keyword(blocks, "boundary");
    let covering = blocks_on_each_boundary(&mut typer.space, &blocks, &mut typer.log);
    typer.space.measure_boundaries();
    let mut written: Vec<BoundaryConditions> = blocks
        .iter()
        .map(|keys| block_conditions(typer, keys, unknowns))
        .collect();
    if typer.space.is_network {
        settle_node_keys(typer, &mut written, &covering);
    }

    let mut merged = vec![];
    let mut entries: FxHashMap<&[usize], usize> = FxHashMap::default();
    for (boundary, cover) in typer.space.boundaries.iter_mut().zip(&covering) {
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
    for entry in keys.free() {
        let name = entry.subject.as_ref().unwrap_or(&entry.key);
        for (field, value) in unknowns
            .given(typer, name, entry, &["kind"])
            .unwrap_or_default()
        {
            if let Some(condition) = entry_condition(typer, entry, field, value, unknowns) {
                claim_field(
                    &mut conditions,
                    field,
                    entry.span,
                    &unknowns.fields,
                    &mut typer.log,
                );
                conditions.by_field[field] = condition;
            }
        }
    }
    conditions
}

fn entry_condition<'a>(
    typer: &mut Typer<'a>,
    entry: &Entry,
    field: usize,
    value: Quantity<'a>,
    unknowns: &Unknowns,
) -> Option<Condition> {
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
        "dn" => None,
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
        Usage::new(&what, allowed),
    )?;
    Some(match key {
        "dn" => Condition::Slope(value.id()),
        "flux" => Condition::Flux(value.id()),
        _ => Condition::Flux((value / typer.arena().symbol(Symbol::BoundaryArea)).id()),
    })
}

/// Notes that the entry at `span` sets the condition of `field`, which no other may.
fn claim_field(
    conditions: &mut BoundaryConditions,
    field: usize,
    span: Span,
    fields: &[Field],
    log: &mut Reporter,
) {
    if let Some(first) = conditions.written[field].replace(span) {
        let twice = Code::SurplusCondition.at(
            span,
            format!(
                "`{}` has two conditions on one boundary",
                fields[field].name
            ),
        );
        log.report(
            twice
                .also(first, "the other")
                .help("keep one of them; to mix value and flux, write `flux(T) = h * (T - T_air)`"),
        );
    }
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
    for field in 0..fields.len() {
        if let Some(span) = next.written[field] {
            claim_field(conditions, field, span, fields, log);
            conditions.by_field[field] = next.by_field[field];
        }
    }
}
