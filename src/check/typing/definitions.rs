//! Works out definitions, in the order in which they need each other.

use rustc_hash::FxHashSet;

use super::typer::Typer;
use crate::check::formulas::is_constant;
use crate::check::scope::{DomainState, NameState, Quantity, Value};
use crate::diagnostics::{Code, Span};
use crate::syntax::{Definer, Definition, Expression, Word};
use crate::units::{Dimension, Unit};

/// Of the names in a cycle, those that its message lists and those that it points at.
const CYCLE_LISTED: usize = 12;
const CYCLE_MARKED: usize = 4;

/// A definition on the path of the walk, with the names that it still waits for.
struct OpenDefinition {
    place: usize,
    needs: Vec<(usize, Span)>,
}

impl<'a> Typer<'a> {
    /// Works out a definition after all that it needs. The walk keeps its own stack, so a chain may
    /// be any length.
    pub fn resolve(&mut self, root: usize) {
        let mut path = vec![];
        self.enter_definition(root, &mut path);
        while let Some(open) = path.last_mut() {
            if let Some((needed, _)) = open.needs.pop() {
                self.enter_definition(needed, &mut path);
            } else {
                let place = open.place;
                path.pop();
                self.define(place);
            }
        }
    }

    fn enter_definition(&mut self, place: usize, path: &mut Vec<OpenDefinition>) {
        let names = &mut self.scope.names;
        let Some(definition) = names.declared[place].definition else {
            return;
        };
        match names.declared[place].state {
            NameState::Waiting => {
                names.declared[place].state = NameState::Open;
                path.push(OpenDefinition {
                    place,
                    needs: names.mentions(&definition.value, &definition.arguments),
                });
            }
            NameState::Open => {
                if let Some(start) = path.iter().rposition(|open| open.place == place) {
                    self.report_cycle(&path[start..]);
                }
            }
            _ => {}
        }
    }

    fn report_cycle(&mut self, cycle: &[OpenDefinition]) {
        let declared = &mut self.scope.names.declared;
        let words: Vec<&Word> = cycle.iter().map(|open| declared[open.place].name).collect();
        let first = &words[0].text;
        let mut shown: Vec<&str> = words
            .iter()
            .take(CYCLE_LISTED)
            .map(|word| word.text.as_str())
            .collect();
        if words.len() > CYCLE_LISTED {
            shown.push("…");
        }
        let message = format!(
            "`{first}` depends on itself: {} → {first}",
            shown.join(" → ")
        );
        let mut diagnostic = Code::Cycle.at(words[0].span, message);
        for word in words.iter().skip(1).take(CYCLE_MARKED) {
            diagnostic = diagnostic.also(word.span, "part of the cycle");
        }
        self.log
            .report(diagnostic.help("give one of them a value that does not use the others"));
        for open in cycle {
            declared[open.place].state = NameState::Failed;
        }
    }

    /// A function's body is tried once with unknown arguments, for the mistakes that do not depend
    /// on them.
    fn define(&mut self, place: usize) {
        let declared = &self.scope.names.declared[place];
        let Some(definition) = declared.definition else {
            return;
        };
        if declared.has_failed() {
            return self.scope.names.skim([&definition.value]);
        }
        let errors = self.log.errors();
        let poisoned = self.log.poisoned;
        let members_first = definition.definer == Definer::Let
            && self.space.is_network
            && self.space.state != DomainState::Forming;
        let unknown_arguments = definition
            .arguments
            .iter()
            .map(|word| (word, None))
            .collect();
        let read_boundaries = self.scope.read_boundaries.take();
        let value = self.with_members_first(members_first, |typer| {
            typer.with_arguments(unknown_arguments, |typer| {
                typer.definition_value(definition)
            })
        });
        self.scope.read_boundaries = read_boundaries;
        self.scope.names.declared[place].state = if definition.arguments.is_empty() {
            value.map_or(NameState::Failed, NameState::Known)
        } else if self.log.errors() == errors {
            self.log.poisoned = poisoned;
            NameState::Function
        } else {
            NameState::Failed
        };
    }

    fn definition_value(&mut self, definition: &Definition) -> Option<Value<'a>> {
        let Word { text: name, span } = &definition.name;
        let mut seen = FxHashSet::default();
        if let Some(repeated) = definition
            .arguments
            .iter()
            .find(|word| !seen.insert(&word.text))
        {
            return self.fail(
                Code::Duplicate
                    .at(repeated.span, "two arguments have this name")
                    .help("rename one of them"),
            );
        }
        if !definition.arguments.is_empty() && definition.definer != Definer::Let {
            return self.fail(
                Code::Misplaced
                    .at(*span, "only a `let` can take arguments")
                    .help(format!("write `let {name}(…) = …`")),
            );
        }
        if definition.definer == Definer::Param {
            return self.parameter(definition);
        }
        if definition.uncertain {
            self.scope.names.skim([&definition.value]);
            return self.fail(
                Code::Misplaced
                    .at(*span, "only a `param` can be uncertain")
                    .help(format!("write `param {name} ~ …`")),
            );
        }
        self.defined_value(definition, &definition.value)
    }

    /// `expression` as the value of `definition`, whose unit it must fit.
    pub fn defined_value(
        &mut self,
        definition: &Definition,
        expression: &Expression,
    ) -> Option<Value<'a>> {
        let value = self.value(expression);
        self.in_declared_unit(definition, value, expression)
    }

    /// Whether `item`, which is written as `expression`, is a constant that has no unit yet.
    pub fn takes_unit(&self, item: Quantity, expression: &Expression, unit: Unit) -> bool {
        item.dimension.unwrap_or_default() == Dimension::NONE
            && is_constant(item.formula)
            && !self.log.sources.text(expression.span).contains('[')
            && !(unit.dimension == Dimension::NONE && self.has_plain_unit(expression, unit))
    }

    /// Such a constant takes the unit that follows the name; anything else must have its dimension.
    pub fn in_declared_unit(
        &mut self,
        definition: &Definition,
        value: Option<Value<'a>>,
        expression: &Expression,
    ) -> Option<Value<'a>> {
        let Some(word) = &definition.unit else {
            return value;
        };
        let span = expression.span;
        let unit = self.unit(word)?;
        self.each(&value?, span, |typer, item| {
            if definition.definer != Definer::Report && typer.takes_unit(item, expression, unit) {
                return Some(item.in_unit(unit));
            }
            let dimension = Some(unit.dimension);
            typer.conform(
                item.dimension,
                span,
                dimension,
                &format!("`{}`", definition.name.text),
            )?;
            Some(Quantity { dimension, ..item })
        })
    }
}
