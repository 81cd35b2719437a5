//! `domain network`: its edges and nodes.

use super::Checker;
use super::keys::Keys;
use super::roster::MAX_LISTED;
use super::sites::Site;
use super::value::Value;
use crate::diagnostics::{Code, Diagnostic, nearest};
use crate::expr::{Id, Node, Symbol, Uses};
use crate::model::{Boundary, BoundarySelector, Continuum, Domain, Field, Network};
use crate::syntax::{Expression, Word};
use crate::units::rounded;

impl<'a> Checker<'a> {
    pub fn network(&mut self, keys: &Keys<'a>) -> Option<Domain> {
        let roster = self.enrol(keys, "edge", &["name", "from", "to", "length", "area"], 3)?;
        let [length, area] = [("length", None), ("area", Some(Id::ONE))].map(|(key, fallback)| {
            let Value::Number(quantity) = self.local(key, fallback)? else {
                return None;
            };
            let Node::Symbol(Symbol::Local(local)) = self.graph.node(quantity.id) else {
                return None;
            };
            self.nominal(Id::ONE);
            self.require_of_members(
                key,
                &self.constants.locals[local].clone(),
                |_, value| value > 0.0 && value.is_finite(),
                "positive",
            )?;
            Some((local, quantity.dimension.unwrap_or_default()))
        });
        let mut edges = vec![];
        for edge in 0..roster.spans.len() {
            let ends = ["from", "to"].map(|key| self.node_of(edge, key));
            edges.extend(ends[0].zip(ends[1]).map(<[usize; 2]>::from));
            if edges.len() + MAX_LISTED <= edge {
                break;
            }
        }
        self.space.surface = vec![vec![]; self.space.parts.len()];
        let ((length, length_dimension), (area, area_dimension)) = (length?, area?);
        let (lengths, areas, space) = (
            &self.constants.locals[length],
            &self.constants.locals[area],
            &mut self.space,
        );
        let samples = (4096 / lengths.len()).clamp(1, 16);
        for (edge, ends) in edges.iter().enumerate() {
            let site = |share: f64, normal: f64, weight: f64| Site {
                point: [share * lengths[edge], 0.0, 0.0],
                normal: [normal, 0.0, 0.0],
                weight: weight * areas[edge],
                member: edge,
            };
            space.interior.extend((0..samples).map(|i| {
                site(
                    (i as f64 + 0.5) / samples as f64,
                    0.0,
                    lengths[edge] / samples as f64,
                )
            }));
            space.surface[ends[0]].push(site(0.0, -1.0, 1.0));
            space.surface[ends[1]].push(site(1.0, 1.0, 1.0));
        }
        (space.length, space.section, space.bounds) = (
            length_dimension,
            area_dimension,
            vec![(0.0, lengths.iter().copied().fold(0.0, f64::max))],
        );
        Some(Domain::Network(Network {
            edges,
            length,
            area,
        }))
    }

    fn node_of(&mut self, edge: usize, key: &str) -> Option<usize> {
        let roster = self.roster.clone();
        let written = roster
            .entry(edge, key)
            .and_then(|entry| entry.value.as_word());
        let Some(name) = roster.cell(edge, key).or(written.as_ref()) else {
            let absent = Diagnostic::new(
                Code::Missing,
                roster.span(edge, key),
                format!(
                    "the edge `{}` names no node as its `{key}`",
                    self.members.names[edge]
                ),
            );
            return self
                .fail(absent.help("give the node's name, in quotes if it is no identifier"));
        };
        Some(
            self.space
                .nodes
                .get(&name.text)
                .map(|node| node.0)
                .unwrap_or_else(|| {
                    self.space
                        .nodes
                        .insert(name.text.clone(), (self.space.parts.len(), name.span));
                    self.space.parts.push(Boundary {
                        name: name.text.clone(),
                        selector: BoundarySelector::Node,
                        conditions: None,
                    });
                    self.space.parts.len() - 1
                }),
        )
    }

    pub fn is_network(&self) -> bool {
        self.roster.kind == "edge"
    }

    /// An end with no condition is often a misspelt junction.
    pub fn report_open_ends(&mut self, field: &Field, parts: &[usize]) {
        for &part in parts.iter().take(MAX_LISTED) {
            let name = &self.space.parts[part].name;
            let absent = Diagnostic::new(
                Code::MissingCondition,
                self.space.nodes[name].1,
                format!(
                    "the network ends at the node `{name}`, where `{}` has no condition",
                    field.name
                ),
            );
            let add = format!(
                "add `boundary {name} {{ {} = … }}`, or a `flux` or a `kind`",
                field.name
            );
            let others = self
                .space
                .parts
                .iter()
                .enumerate()
                .filter(|(other, own)| own.conditions.is_none() || !self.is_outer(*other))
                .map(|(_, own)| own.name.as_str());
            let absent = match nearest(name, others) {
                Some(near) => absent
                    .suggest(near)
                    .help(format!("did you mean `{near}`? If not, {add}")),
                None => absent.help(add),
            };
            self.report(absent);
        }
    }

    /// Warns where known speeds bring more to a junction than they take from it.
    pub fn check_junctions(&mut self, problem: &Continuum) {
        let junctions: Vec<usize> = (0..problem.boundaries.len())
            .filter(|&part| !self.is_outer(part) && problem.boundaries[part].conditions.is_none())
            .collect();
        let sites: Vec<Site> = junctions
            .iter()
            .flat_map(|&part| &self.space.surface[part])
            .copied()
            .collect();
        let mut warned = vec![];
        for (field, balance) in problem.balances.iter().enumerate() {
            let speed = self
                .graph
                .in_arena(|arena| balance.advection(arena, field, field, 0).id());
            if speed == Id::ZERO || self.graph.uses(speed).any(Uses::FIELD) {
                continue;
            }
            let mut flows = self
                .sample(speed, &sites, 0.0)
                .into_iter()
                .zip(&sites)
                .map(|(speed, site)| speed * site.normal[0] * site.weight);
            for &part in &junctions {
                let (arriving, leaving) = flows
                    .by_ref()
                    .take(self.space.surface[part].len())
                    .fold((0.0, 0.0), |sums: (f64, f64), flow| {
                        (sums.0 + flow.max(0.0), sums.1 - flow.min(0.0))
                    });
                if (arriving - leaving).abs() > 1e-3 * arriving.max(leaving)
                    && warned.len() < MAX_LISTED
                    && !warned.contains(&part)
                {
                    let name = &problem.boundaries[part].name;
                    let message = format!(
                        "the speeds do not balance at `{name}`: speed times area is {} arriving and {} leaving",
                        rounded(arriving, 4),
                        rounded(leaving, 4)
                    );
                    let help = format!(
                        "`{}` will pile up or thin out there; check each `area`, and that a positive speed runs from `from` to `to`",
                        problem.fields[field].name
                    );
                    self.report(
                        Diagnostic::new(Code::Unbalanced, self.space.nodes[name].1, message)
                            .help(help),
                    );
                    warned.push(part);
                }
            }
        }
    }

    /// The names that an argument lists.
    pub fn words(&mut self, expr: &Expression, what: &str) -> Option<Vec<Word>> {
        let word = |item: &Expression| {
            item.as_word().or_else(|| {
                self.fail(
                    Diagnostic::new(
                        Code::WrongType,
                        item.span,
                        format!("expected the name of {what}"),
                    )
                    .help("write the name itself, in quotes if it is no identifier"),
                )
            })
        };
        expr.items().iter().map(word).collect()
    }
}
