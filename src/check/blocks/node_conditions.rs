//! The keys of the nodes in the conditions of a network.

use crate::check::typing::{Typer, node_keys_in};
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Symbol};
use crate::model::{BoundaryConditions, Condition, NODE_KEY};

/// Gives the keys in each block's conditions their values at the nodes. `covering` has the blocks
/// on each node.
pub fn settle_node_keys(
    typer: &mut Typer,
    blocks: &mut [BoundaryConditions],
    covering: &[Vec<usize>],
) {
    let mut covered = vec![vec![]; blocks.len()];
    for (node, cover) in covering.iter().enumerate() {
        for &block in cover {
            covered[block].push(node);
        }
    }
    // A node with a condition of its own for a field may well have keys that it does not use.
    let has_own = |node: usize, field: usize, blocks: &[BoundaryConditions]| {
        covering[node]
            .iter()
            .any(|&block| blocks[block].written[field].is_some())
    };
    for (block, nodes) in covered.iter().enumerate() {
        for field in 0..blocks[block].by_field.len() {
            let condition = blocks[block].by_field[field];
            let Some((formula, span)) = condition.formula().zip(blocks[block].written[field])
            else {
                continue;
            };
            let formula = typer.arena().get(formula);
            if let Condition::Flux(_) = condition {
                let free = (0..covering.len()).filter(|&node| !has_own(node, field, blocks));
                warn_of_lost_demand(typer, formula, free, span);
            }
            if let Some(settled) = typer.at_nodes(formula, nodes, span) {
                blocks[block].by_field[field] = condition.with_formula(settled.id());
            }
        }
    }
}

/// A key that is a factor of `flux` is a demand. Warns of one of the `free` nodes that has such a
/// demand.
fn warn_of_lost_demand(
    typer: &mut Typer,
    flux: Expr,
    free: impl Iterator<Item = usize> + Clone,
    span: Span,
) {
    for key in node_keys_in(flux) {
        if !flux
            .with(Symbol::External(NODE_KEY, key), flux.arena().zero())
            .is_zero()
        {
            continue;
        }
        let name = &typer.scope.node_keys[key].name;
        let nodes = &typer.scope.nodes;
        let lost = free.clone().find_map(|node| {
            let entry = *nodes.places.get(&typer.space.boundaries[node].name)?;
            let is_own = typer.scope.node_keys[key].values.is_own(entry);
            (is_own && !typer.value_at_node(key, node).ok()?.is_zero()).then_some(entry)
        });
        if let Some(entry) = lost {
            let message = format!(
                "the `{name}` of the node `{}` is never used",
                nodes.names[entry]
            );
            let unused = Code::Unused
                .at(nodes.span(entry, name), message)
                .also(span, "this does not hold there");
            typer.log.report(unused.help(
                "name the node in that block, or write `boundary *` for all nodes that no block \
                 names; `other` leaves out junctions",
            ));
        }
    }
}
