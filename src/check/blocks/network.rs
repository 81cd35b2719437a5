//! `domain network`: its edges and nodes.

use super::extent::LENGTHS;
use super::members::gather_members;
use super::nodes::{gather_nodes, node_positions};
use crate::check::reporter::MOST_LISTED;
use crate::check::schema::Keys;
use crate::check::scope::{EntityTable, NetworkNode, Site, Space};
use crate::check::typing::Typer;
use crate::diagnostics::Code;
use crate::expr::{Id, Node, Symbol};
use crate::model::{BoundarySelector, Network};
use crate::units::Dimension;

/// Formulas are tried at about this many points in all, and at no more than so many on one edge.
const SITES: usize = 4096;
const MOST_SITES_ON_EDGE: usize = 16;

/// A key of the edges that sizes them.
struct Size {
    local: usize,
    dimension: Dimension,
    values: Vec<f64>,
}

pub fn check_network<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>) -> Option<Network> {
    let entities = gather_members(
        typer,
        keys,
        "edge",
        &["name", "from", "to", "length", "area"],
        &["from", "to"],
    );
    typer.space.is_network = typer.scope.entities.kind == "edge";
    let entities = entities?;
    let length = size(typer, "length", None);
    let area = size(typer, "area", Some(Id::ONE));

    let mut edges = vec![];
    let mut mistakes = 0;
    for edge in 0..entities.count() {
        match ["from", "to"].map(|key| node_at(typer, &entities, edge, key)) {
            [Some(from), Some(to)] => edges.push([from, to]),
            _ if mistakes == MOST_LISTED => break,
            _ => mistakes += 1,
        }
    }
    let nodes = gather_nodes(typer, keys, mistakes == 0);
    let length = length?;
    let area = area?;

    let space = &mut typer.space;
    space.length = length.dimension;
    space.section = area.dimension;
    space.bounds = vec![(0.0, length.values.iter().copied().fold(0.0, f64::max))];
    lay_out_sites(space, &edges, &length.values, &area.values);
    nodes?;
    Some(Network {
        positions: node_positions(typer),
        edges,
        length: length.local,
        area: area.local,
    })
}

fn size(typer: &mut Typer, key: &str, fallback: Option<Id>) -> Option<Size> {
    let quantity = typer.local(key, fallback)?;
    let Node::Symbol(Symbol::Local(local)) = quantity.formula.node() else {
        unreachable!("a key of the members is a local");
    };
    let values = typer.formulas.constants().locals[local].clone();
    typer.require_of_members(
        key,
        &values,
        |value| value > 0.0 && value.is_finite(),
        "positive",
    )?;
    typer.require_of_members(
        key,
        &values,
        |value| LENGTHS.contains(&value),
        "between 1e-50 and 1e50",
    )?;
    Some(Size {
        local,
        dimension: quantity.dimension.unwrap_or_default(),
        values,
    })
}

/// The node that an edge names as its `from` or `to`. It comes into being where it is first named.
fn node_at(typer: &mut Typer, entities: &EntityTable, edge: usize, key: &str) -> Option<usize> {
    let written = entities
        .entry(edge, key)
        .and_then(|entry| entry.value.as_word());
    let Some(name) = entities.cell(edge, key).or(written.as_ref()) else {
        let message = format!(
            "the edge `{}` names no node as its `{key}`",
            typer.formulas.members.names[edge]
        );
        return typer.fail(
            Code::Missing
                .at(entities.span(edge, key), message)
                .help("give the node's name, in quotes if it is no identifier"),
        );
    };
    let space = &mut typer.space;
    if let Some(node) = space.nodes.get(&name.text) {
        return Some(node.boundary);
    }
    let boundary = space.add_boundary(&name.text, BoundarySelector::Node);
    space.nodes.insert(
        name.text.clone(),
        NetworkNode {
            boundary,
            span: name.span,
        },
    );
    Some(boundary)
}

fn lay_out_sites(space: &mut Space, edges: &[[usize; 2]], lengths: &[f64], areas: &[f64]) {
    let count = (SITES / lengths.len()).clamp(1, MOST_SITES_ON_EDGE);
    for (edge, &[from, to]) in edges.iter().enumerate() {
        let site = |x: f64, normal: f64, weight: f64| Site {
            member: edge,
            ..Site::on_line(x, normal, weight)
        };
        let width = lengths[edge] / count as f64;
        for i in 0..count {
            space
                .interior
                .push(site((i as f64 + 0.5) * width, 0.0, areas[edge] * width));
        }
        space.surface[from].push(site(0.0, -1.0, areas[edge]));
        space.surface[to].push(site(lengths[edge], 1.0, areas[edge]));
    }
}
