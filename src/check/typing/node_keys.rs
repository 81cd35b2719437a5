//! The keys of a network's nodes. Each is a `NODE_KEY` until it is known where it is used. It then
//! becomes two locals of the edges: its values at their `from` and at their `to`.

use super::typer::Typer;
use crate::check::reporter::MOST_LISTED;
use crate::check::scope::{NodeKey, Quantity};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Expr, Id, Symbol};
use crate::model::{Attribute, AttributeSource, Domain, NODE_KEY};

/// The keys that `formula` holds.
pub fn node_keys_in(formula: Expr) -> Vec<usize> {
    let key = |symbol| match symbol {
        Symbol::External(NODE_KEY, key) => Some(key),
        _ => None,
    };
    formula
        .symbols(NODE_KEY.uses())
        .into_iter()
        .filter_map(key)
        .collect()
}

impl<'a> Typer<'a> {
    /// What a key of the nodes stands for in expressions.
    pub fn node_key(&mut self, name: &str, span: Span) -> Option<Quantity<'a>> {
        if self.scope.entities.has(name) || matches!(name, "length" | "area") {
            let both =
                Code::Duplicate.at(span, format!("both the edges and the nodes have `{name}`"));
            return self.fail(both.help("rename one of them"));
        }
        if let Some(&known) = self.scope.locals.get(name) {
            return known.or_else(|| self.log.poison());
        }
        let nodes = self.scope.nodes.clone();
        let found = self.within_key(name, |typer| {
            typer.given_values(&nodes, name, true, |typer, entry| {
                typer.member_formula(entry, NODE_KEY.uses())
            })
        });
        let quantity = found.map(|(values, like)| {
            let symbol = Symbol::External(NODE_KEY, self.scope.node_keys.len());
            self.scope.node_keys.push(NodeKey {
                name: name.into(),
                values,
                at_end: None,
            });
            Quantity {
                formula: self.arena().symbol(symbol),
                ..like
            }
        });
        self.scope.locals.insert(name.into(), quantity);
        quantity
    }

    /// A key's value at a node, in terms of the parameters. The error is a key that the node lacks.
    pub fn value_at_node(&self, key: usize, node: usize) -> Result<Expr<'a>, usize> {
        let arena = self.arena();
        let nodes = &self.scope.nodes;
        let listed = nodes.places.get(&self.space.boundaries[node].name);
        // Past the last entry, there is only the default.
        let entry = listed.copied().unwrap_or(nodes.count());
        let mut value = match self.scope.node_keys[key].values.of(entry) {
            AttributeSource::Written(&id) => arena.get(id),
            AttributeSource::Listed(value) => arena.constant(value),
            AttributeSource::Nothing => return Err(key),
        };
        for inner in node_keys_in(value) {
            value = value.with(
                Symbol::External(NODE_KEY, inner),
                self.value_at_node(inner, node)?,
            );
        }
        Ok(value)
    }

    fn missing_at_node(&self, key: usize, node: usize, used_at: Span) -> Diagnostic {
        let key = &self.scope.node_keys[key].name;
        let name = &self.space.boundaries[node].name;
        let nodes = &self.scope.nodes;
        let span = match nodes.places.get(name) {
            Some(&entry) => nodes.span(entry, key),
            None => self.space.nodes[name].span,
        };
        Code::Missing
            .at(span, format!("the node `{name}` has no `{key}`"))
            .also(used_at, "needed here")
            .help(format!(
                "give it one, or a default in `node * {{ {key} = … }}`"
            ))
    }

    /// `formula` as it is at the ends of edges. Each of `nodes` must have the keys in it.
    pub fn at_nodes(
        &mut self,
        mut formula: Expr<'a>,
        nodes: &[usize],
        span: Span,
    ) -> Option<Expr<'a>> {
        for key in node_keys_in(formula) {
            let at_end = self.key_at_end(key)?;
            let missing = |&node: &usize| {
                let lacked = self.value_at_node(key, node).err()?;
                Some(self.missing_at_node(lacked, node, span))
            };
            let mistakes = nodes.iter().filter_map(missing).take(MOST_LISTED).collect();
            self.log.require_none(mistakes)?;
            formula = formula.with(Symbol::External(NODE_KEY, key), at_end);
        }
        Some(formula)
    }

    fn key_at_end(&mut self, key: usize) -> Option<Expr<'a>> {
        if let Some(known) = self.scope.node_keys[key].at_end {
            return Some(known);
        }
        let Some(Domain::Network(network)) = &self.space.shape else {
            return self.log.poison();
        };
        let values: Vec<Id> = (0..self.space.boundaries.len())
            .map(|node| self.value_at_node(key, node).map_or(Id::ZERO, Expr::id))
            .collect();
        let sides = [0, 1].map(|side| Attribute {
            written: network
                .edges
                .iter()
                .map(|ends| values[ends[side]])
                .enumerate()
                .collect(),
            listed: vec![],
            default: None,
        });
        let [at_from, at_to] = sides.map(|side| self.formulas.add_local(side));
        let normal = self.arena().symbol(Symbol::Normal(0));
        let at_end = normal.is_positive().select(at_to, at_from);
        self.scope.node_keys[key].at_end = Some(at_end);
        Some(at_end)
    }
}
