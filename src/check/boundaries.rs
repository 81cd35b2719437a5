//! The `boundary` blocks: which parts each covers, and the conditions that it sets.

use rustc_hash::FxHashMap;

use super::Checker;
use super::continuum::Unknowns;
use super::keys::Keys;
use super::region::SIDES;
use super::value::{Context, Quantity};
use super::waves::waves;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{Balance, BoundaryConditions, BoundaryKind, Condition, Flow};
use crate::syntax::{Entry, Word};

impl<'a> Checker<'a> {
    pub fn boundaries(
        &mut self,
        blocks: &[Keys<'a>],
        unknowns: &Unknowns,
        balances: Option<&[Balance]>,
        flow: Option<&Flow>,
    ) -> Option<Vec<BoundaryConditions>> {
        let blocks: Vec<&Keys> = blocks
            .iter()
            .filter(|keys| keys.spec.name == "boundary")
            .collect();
        // Blocks that name the same part are laid over each other.
        let mut covering: Vec<Vec<usize>> = vec![vec![]; self.space.parts.len()];
        let mut others = vec![];
        for (i, label) in blocks
            .iter()
            .enumerate()
            .flat_map(|(i, keys)| keys.block.labels.iter().map(move |label| (i, label)))
        {
            match label.text.as_str() {
                "other" if !self.space.nodes.contains_key("other") => others.push(i),
                _ => self
                    .part_named(label)
                    .into_iter()
                    .for_each(|part| covering[part].push(i)),
            }
        }
        let written: Vec<BoundaryConditions> = blocks
            .iter()
            .map(|keys| self.rules(keys, unknowns))
            .collect();
        let (mut rules, mut known): (Vec<BoundaryConditions>, FxHashMap<&[usize], usize>) =
            Default::default();
        for (part, cover) in covering.iter().enumerate() {
            let is_axis = self.space.surface[part]
                .iter()
                .all(|site| site.weight == 0.0);
            let is_unnamed = cover.is_empty() && !is_axis && self.is_outer(part);
            self.space.unnamed.extend(is_unnamed.then_some(part));
            let cover = if is_unnamed { &others } else { cover };
            let Some((&first, rest)) = cover.split_first() else {
                continue;
            };
            let index = *known.entry(cover).or_insert_with(|| {
                let merged = rest.iter().fold(written[first].clone(), |merged, &next| {
                    self.overlay(merged, &written[next], unknowns)
                });
                rules.push(merged);
                rules.len() - 1
            });
            self.space.parts[part].conditions = Some(index);
        }
        if blocks.iter().any(|keys| keys.damaged) || self.may_have_lost("boundary") {
            return self.poison();
        }
        for rules in &mut rules {
            self.apply_kind(rules, balances?);
            flow.inspect(|flow| self.apply_flow_kind(rules, flow));
        }
        Some(rules)
    }

    /// Whether a part is where the domain ends.
    pub fn is_outer(&self, part: usize) -> bool {
        !self.is_network() || self.space.surface[part].len() == 1
    }

    /// The parts that `over` names.
    pub fn parts_named(&mut self, name: &Word) -> Option<Vec<usize>> {
        if name.text == "other" && !self.space.unnamed.is_empty() {
            return Some(self.space.unnamed.clone());
        }
        self.part_named(name).map(|part| vec![part])
    }

    pub fn part_named(&mut self, name: &Word) -> Option<usize> {
        let node = self.space.nodes.get(&name.text).map(|node| node.0);
        if let Some(part) = node.or_else(|| {
            self.space
                .parts
                .iter()
                .position(|part| part.name == name.text)
        }) {
            return Some(part);
        }
        if !self.space.is_known {
            return self.poison();
        }
        let axis = SIDES
            .iter()
            .position(|pair| pair.contains(&name.text.as_str()));
        let mistake = if axis.is_some_and(|axis| self.space.periodic[axis]) {
            Diagnostic::new(
                Code::SurplusCondition,
                name.span,
                format!(
                    "the domain is periodic, so it has no `{}` boundary",
                    name.text
                ),
            )
            .help("remove this, or remove `periodic`")
        } else {
            let unknown = Diagnostic::new(
                Code::UnknownName,
                name.span,
                format!("the domain has no boundary `{}`", name.text),
            );
            unknown.choose(
                &name.text,
                self.space
                    .parts
                    .iter()
                    .map(|part| part.name.as_str())
                    .filter(|&name| name != "other")
                    .chain(["other"]),
            )
        };
        self.fail(mistake)
    }

    fn rules(&mut self, keys: &Keys<'a>, unknowns: &Unknowns) -> BoundaryConditions {
        let kind = self.key_word(keys, "kind").map(|word| match word {
            "wall" => BoundaryKind::Wall,
            "symmetry" => BoundaryKind::Symmetry,
            _ => BoundaryKind::Open,
        });
        if let Some(entry) = keys.get("where").filter(|_| self.space.dimensions == 1) {
            self.report(
                Diagnostic::new(
                    Code::Misplaced,
                    entry.span,
                    "only the boundary of a region can be divided with `where`",
                )
                .help("name the end or the node"),
            );
        }
        let count = unknowns.fields.len();
        let mut rules = BoundaryConditions {
            by_field: vec![Condition::Free; count],
            written: vec![None; count],
            kind,
            span: keys.block.head(),
        };
        for entry in keys.free() {
            for (field, value) in self.fields_given(
                entry.subject.as_ref().unwrap_or(&entry.key),
                &entry.value,
                unknowns,
                &["kind"],
            ) {
                let Some(condition) = self.condition(entry, field, value, unknowns) else {
                    continue;
                };
                self.set_condition(&mut rules, field, (condition, entry.span), unknowns);
            }
        }
        rules
    }

    fn set_condition(
        &mut self,
        rules: &mut BoundaryConditions,
        field: usize,
        (condition, span): (Condition, Span),
        unknowns: &Unknowns,
    ) {
        if let Some(first) = rules.written[field].replace(span) {
            let twice = Diagnostic::new(
                Code::SurplusCondition,
                span,
                format!(
                    "`{}` has two conditions on one boundary",
                    unknowns.fields[field].name
                ),
            );
            self.report(twice.also(first, "the other").help(
                "keep one of them; to mix value and flux, write `flux(T) = h * (T - T_air)`",
            ));
        }
        rules.by_field[field] = condition;
    }

    fn overlay(
        &mut self,
        mut rules: BoundaryConditions,
        next: &BoundaryConditions,
        unknowns: &Unknowns,
    ) -> BoundaryConditions {
        if rules.kind.is_some() && next.kind.is_some() {
            let twice = Diagnostic::new(
                Code::SurplusCondition,
                next.span,
                "this boundary is given a `kind` twice",
            );
            self.report(twice.also(rules.span, "the other").help("keep one of them"));
        }
        rules.kind = rules.kind.or(next.kind);
        for (field, span) in next
            .written
            .iter()
            .enumerate()
            .filter_map(|(field, span)| Some((field, (*span)?)))
        {
            self.set_condition(&mut rules, field, (next.by_field[field], span), unknowns);
        }
        rules
    }

    fn condition(
        &mut self,
        entry: &Entry,
        field: usize,
        value: Quantity,
        unknowns: &Unknowns,
    ) -> Option<Condition> {
        let name = entry.subject.as_ref().unwrap_or(&entry.key);
        let own = unknowns.dimensions[field];
        let (what, dimension, make): (_, _, fn(Id) -> Condition) =
            match entry.subject.as_ref().map(|_| entry.key.text.as_str()) {
                None => (format!("`{}`", name.text), own, Condition::Value),
                Some("dn") => (
                    format!("`dn({})`", name.text),
                    own.filter(|_| self.space.is_known)
                        .map(|own| own / self.space.length),
                    Condition::Slope,
                ),
                Some(_) if field >= unknowns.written => (
                    format!("`flux({})`", name.text),
                    (name.text == "T").then(|| self.schema_dimension("W/m^2")),
                    Condition::Flux,
                ),
                Some(_) => (
                    format!("`flux({})`", name.text),
                    self.flux_dimension(field, entry.span).flatten(),
                    Condition::Flux,
                ),
            };
        let id = self.fit(
            value,
            entry.value.span,
            dimension,
            Context {
                what: &what,
                allowed: Context::STATE,
            },
        )?;
        if entry.subject.is_none() && id == self.graph.symbol(Symbol::Field(field)) {
            return self.fail(
                Diagnostic::new(
                    Code::MissingCondition,
                    entry.span,
                    "this condition says nothing",
                )
                .help("give a value, or write `kind = open`"),
            );
        }
        Some(make(id))
    }

    /// Gives each field with no condition of its own the one that the block's `kind` means.
    fn apply_kind(&mut self, rules: &mut BoundaryConditions, balances: &[Balance]) {
        let Some(kind) = rules.kind else { return };
        if kind != BoundaryKind::Open {
            self.stop_velocities(rules, balances);
        }
        for condition in rules
            .by_field
            .iter_mut()
            .take(balances.len())
            .filter(|condition| **condition == Condition::Free)
        {
            *condition = if kind == BoundaryKind::Open {
                Condition::Slope(Id::ZERO)
            } else {
                Condition::Flux(Id::ZERO)
            };
        }
    }

    /// At a wall, a system such as a gas keeps its pressure, so not every flux is zero: its velocity is. That is the
    /// field whose vanishing stops every flux of the system but that in its own equation.
    fn stop_velocities(&mut self, rules: &mut BoundaryConditions, balances: &[Balance]) {
        for axis in 0..self.space.dimensions {
            for group in waves(&mut self.graph, balances, axis)
                .iter()
                .filter(|group| group.fields.len() > 1 && !group.is_still())
            {
                let mut still_flows = |equation: usize, stopped: usize| {
                    let flux = self
                        .graph
                        .in_arena(|arena| balances[equation].total_flux(arena, axis).id());
                    let stop = |_: &mut _, symbol| {
                        (symbol == Symbol::Field(stopped) || matches!(symbol, Symbol::Gradient(..)))
                            .then_some(Id::ZERO)
                    };
                    self.graph.substitute(flux, Uses::FIELD, stop) != Id::ZERO
                };
                let is_velocity = |&field: &usize| {
                    group
                        .fields
                        .iter()
                        .all(|&equation| still_flows(equation, field) == (equation == field))
                };
                let velocities: Vec<usize> =
                    group.fields.iter().copied().filter(is_velocity).collect();
                let is_free = |field: &usize| rules.by_field[*field] == Condition::Free;
                match velocities[..] {
                    [velocity] if is_free(&velocity) && self.space.dimensions == 1 => {
                        rules.by_field[velocity] = Condition::Value(Id::ZERO)
                    }
                    _ if velocities.is_empty() || !velocities.iter().all(is_free) => {}
                    _ => {
                        let unclear = Diagnostic::new(
                            Code::MissingCondition,
                            rules.span,
                            "it is not clear which field of this system is the velocity that the wall stops",
                        );
                        self.report(unclear.help("give it its own condition, as in `u = 0`"));
                    }
                }
            }
        }
    }
}
