//! The keys of edges, recipients and tasks, which have a value for each member.

use super::tables::missing_column;
use super::typer::Typer;
use super::usage::Usage;
use crate::check::reporter::MOST_LISTED;
use crate::check::scope::{EntityTable, Quantity};
use crate::diagnostics::{Code, Diagnostic, nearest};
use crate::expr::{Id, Uses};
use crate::model::{Attribute, AttributeSource};
use crate::syntax::{Entry, Word};
use crate::units::rounded;

impl<'a> Typer<'a> {
    pub fn member_named(&mut self, name: &Word) -> Option<usize> {
        let entities = &self.scope.entities;
        if let Some(&member) = entities.places.get(&name.text) {
            return Some(member);
        }
        let unknown = Code::UnknownName.at(
            name.span,
            format!("there is no {} `{}`", entities.kind, name.text),
        );
        let choices = self.formulas.members.names.iter().map(String::as_str);
        self.log
            .fail_unless_muted(unknown.choose(&name.text, choices))
    }

    /// A key's values for all the members, and a quantity of the dimension that they share. `read`
    /// checks an entry, and gives its value and such a quantity.
    pub fn attribute<T>(
        &mut self,
        key: &str,
        fallback: Option<T>,
        read: impl FnMut(&mut Self, &'a Entry) -> Option<(T, Quantity<'a>)>,
    ) -> Option<(Attribute<T>, Quantity<'a>)> {
        let entities = self.scope.entities.clone();
        let may_have_gaps = entities.default_entry(key).is_some() || entities.is_estimate(key);
        let (mut attribute, like) = self.given_values(&entities, key, may_have_gaps, read)?;
        attribute.default = attribute.default.or(fallback);
        let lacks = |&member: &usize| matches!(attribute.of(member), AttributeSource::Nothing);
        let lacking = (0..entities.count()).filter(lacks).take(MOST_LISTED);
        let mistakes = lacking.map(|member| self.missing_attribute(member, key));
        self.log.require_none(mistakes.collect())?;
        Some((attribute, like))
    }

    /// Likewise for those of `entities` that have a value.
    pub fn given_values<T>(
        &mut self,
        entities: &EntityTable<'a>,
        key: &str,
        may_have_gaps: bool,
        mut read: impl FnMut(&mut Self, &'a Entry) -> Option<(T, Quantity<'a>)>,
    ) -> Option<(Attribute<T>, Quantity<'a>)> {
        let zero = self.arena().zero();
        let mut attribute = Attribute {
            written: vec![],
            listed: vec![],
            default: None,
        };
        let mut like: Option<Quantity> = None;
        if let Some((table, column)) = entities.column(key) {
            let default = entities.default_entry(key);
            let numbers = self.column_numbers(table, column, may_have_gaps)?;
            self.doubt_codes(table, &numbers);
            if let Some(entry) = default
                && numbers.values.iter().all(|value| !value.is_nan())
                && entities.blocks.iter().all(|keys| keys.has(key))
                && (entities.kind != "node" || entities.count() == self.space.nodes.len())
            {
                self.log.report(
                    Code::Unused
                        .at(
                            entry.span,
                            format!(
                                "this is never used: the table gives every {} its `{key}`",
                                entities.kind
                            ),
                        )
                        .also(table.columns[column].span, "this column comes first")
                        .help("remove one of them, or empty the cells for which this should hold"),
                );
            }
            like = Some(numbers.quantity(zero));
            attribute.listed = [vec![f64::NAN; entities.blocks.len()], numbers.values].concat();
        }

        let what = format!("like the other values of `{key}`, this");
        let mut is_sound = true;
        for (member, keys) in entities.all_blocks().enumerate() {
            let Some(entry) = keys.get(key) else { continue };
            let Some((value, quantity)) = read(self, entry) else {
                is_sound = false;
                continue;
            };
            match like.and_then(|like| like.dimension) {
                None => like = Some(quantity),
                shared => {
                    is_sound &= self
                        .conform(quantity.dimension, entry.value.span, shared, &what)
                        .is_some()
                }
            }
            if member < entities.blocks.len() {
                attribute.written.push((member, value));
            } else {
                attribute.default = Some(value);
            }
        }
        is_sound.then_some((attribute, like.unwrap_or(Quantity::plain(zero))))
    }

    fn missing_attribute(&self, member: usize, key: &str) -> Diagnostic {
        let entities = &self.scope.entities;
        if let Some(table) = &entities.table
            && member >= entities.blocks.len()
        {
            return missing_column(table, key, table.header);
        }
        let kind = entities.kind;
        let written = entities.blocks[member]
            .free()
            .map(|entry| entry.key.text.as_str());
        let help = match nearest(key, written) {
            Some(near) => format!("it has `{near}`; is that misspelt?"),
            None => format!("give it one, or a default in `{kind} * {{ {key} = … }}`"),
        };
        let name = &self.formulas.members.names[member];
        Code::Missing
            .at(
                entities.spans[member],
                format!("the {kind} `{name}` has no `{key}`"),
            )
            .help(help)
    }

    /// Does `work` in the scope that the values of `key` are written in.
    pub fn within_key<T>(&mut self, key: &str, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.open_locals.push(key.into());
        let result = self.with_members_first(false, |typer| typer.with_arguments(vec![], work));
        self.scope.open_locals.pop();
        result
    }

    pub fn member_formula(&mut self, entry: &Entry, allowed: Uses) -> Option<(Id, Quantity<'a>)> {
        let quantity = self.number(&entry.value)?;
        let what = format!("`{}`", entry.key.text);
        let formula = self.admit(
            quantity.formula,
            entry.value.span,
            Usage::new(&what, allowed),
        )?;
        Some((formula.id(), quantity))
    }

    /// What a key of the members stands for in expressions.
    pub fn local(&mut self, key: &str, fallback: Option<Id>) -> Option<Quantity<'a>> {
        if let Some(&known) = self.scope.locals.get(key) {
            return known.or_else(|| self.log.poison());
        }
        let fallback = fallback.or(self.scope.entities.is_estimate(key).then_some(Id::ZERO));
        let found = self.within_key(key, |typer| {
            typer.attribute(key, fallback, |typer, entry| {
                typer.member_formula(entry, Uses::LOCAL)
            })
        });

        let quantity = found.map(|(attribute, like)| Quantity {
            formula: self.formulas.add_local(attribute),
            ..like
        });
        self.scope.locals.insert(key.into(), quantity);
        quantity
    }

    /// Reports the members whose value of `key` is not as `wanted` says.
    pub fn require_of_members(
        &mut self,
        key: &str,
        values: &[f64],
        holds: impl Fn(f64) -> bool,
        wanted: &str,
    ) -> Option<()> {
        let entities = &self.scope.entities;
        let wrong: Vec<usize> = (0..values.len())
            .filter(|&member| !holds(values[member]))
            .take(MOST_LISTED)
            .collect();
        for &member in &wrong {
            let name = &self.formulas.members.names[member];
            let message = format!(
                "the `{key}` of the {} `{name}` must be {wanted}, but it is {}",
                entities.kind,
                rounded(values[member], 6)
            );
            self.log.report(
                Code::OutOfRange
                    .at(entities.span(member, key), message)
                    .help(format!("make it {wanted}")),
            );
        }
        wrong.is_empty().then_some(())
    }
}
