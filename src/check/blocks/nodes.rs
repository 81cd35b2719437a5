//! What `node` blocks and a table of nodes say about the nodes that the edges name.

use std::rc::Rc;

use super::members::gather_entities;
use crate::check::reporter::MOST_LISTED;
use crate::check::schema::Keys;
use crate::check::scope::EntityTable;
use crate::check::typing::Typer;
use crate::diagnostics::{Code, nearest};
use crate::expr::Uses;
use crate::model::AttributeSource;

/// Brings the nodes' keys into scope.
pub fn gather_nodes<'a>(
    typer: &mut Typer<'a>,
    keys: &Keys<'a>,
    are_edges_sound: bool,
) -> Option<()> {
    let (nodes, is_sound) = gather_entities(typer, keys, "node", &["name", "node", "x", "y"], &[])?;
    typer.scope.nodes = Rc::new(nodes);
    if !is_sound {
        return typer.log.poison();
    }
    if !are_edges_sound {
        return Some(());
    }

    let nodes = &typer.scope.nodes;
    let of_edges = || typer.space.boundaries.iter().map(|node| node.name.as_str());
    let mut is_reached = vec![false; nodes.count()];
    for &entry in of_edges().filter_map(|name| nodes.places.get(name)) {
        is_reached[entry] = true;
    }
    let stray = |entry: usize| {
        let name = &nodes.names[entry];
        let unlisted = of_edges().filter(|&name| !nodes.places.contains_key(name));
        let stray = Code::UnknownName.at(
            nodes.spans[entry],
            format!("no edge starts or ends at the node `{name}`"),
        );
        match nearest(name, unlisted) {
            Some(near) => stray.suggest(near),
            None => stray.help("remove it, or name it as an edge's `from` or `to`"),
        }
    };
    let strays = (0..nodes.count()).filter(|&entry| !is_reached[entry]);
    let mistakes = strays.take(MOST_LISTED).map(stray).collect();
    typer.log.require_none(mistakes)
}

/// One coordinate of each node; NaN where there is none.
fn coordinates<'a>(typer: &mut Typer<'a>, nodes: &EntityTable<'a>, axis: &str) -> Option<Vec<f64>> {
    let (values, _) = typer.given_values(nodes, axis, true, |typer, entry| {
        typer.member_formula(entry, Uses::NOTHING)
    })?;
    let of_node =
        |name: &String| match values.of(nodes.places.get(name).copied().unwrap_or(nodes.count())) {
            AttributeSource::Written(&id) => typer.formulas.nominal_of(id),
            AttributeSource::Listed(value) => value,
            AttributeSource::Nothing => f64::NAN,
        };
    Some(
        typer
            .space
            .boundaries
            .iter()
            .map(|node| of_node(&node.name))
            .collect(),
    )
}

/// `None` unless every node has its `x` and `y`.
pub fn node_positions(typer: &mut Typer) -> Option<Vec<[f64; 2]>> {
    let nodes = typer.scope.nodes.clone();
    if !nodes.has("x") && !nodes.has("y") {
        return None;
    }
    let [x, y] = ["x", "y"].map(|axis| coordinates(typer, &nodes, axis));
    let positions: Vec<[f64; 2]> = x?.into_iter().zip(y?).map(Into::into).collect();
    let Some(unplaced) = positions.iter().position(|[x, y]| (x + y).is_nan()) else {
        return Some(positions);
    };
    let name = &typer.space.boundaries[unplaced].name;
    let message = format!("the node `{name}` lacks its `x` or `y`, so no node is drawn at its own");
    let unused = Code::Unused.at(typer.space.nodes[name].span, message);
    typer.log.report(unused.help("give every node both"));
    None
}
