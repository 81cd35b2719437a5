//! Works out definitions and parameters, in the order in which they need each other.

use super::names::{Declared, NameState};
use super::value::{Context, Quantity, Value};
use super::{Checker, schema};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Symbol};
use crate::model::Param;
use crate::syntax::{Definer, Definition, Expression};

impl<'a> Checker<'a> {
    /// Works out a definition after all that it needs. The walk keeps its own stack, so a chain may be any length.
    pub fn resolve(&mut self, root: usize) {
        let mut path: Vec<(usize, Vec<(usize, Span)>)> = vec![];
        let mut next = Some(root);
        loop {
            if let Some((declared, Some(definition))) =
                next.map(|i| (i, self.names.declared[i].definition))
            {
                match self.names.declared[declared].state {
                    NameState::Waiting => {
                        self.names.declared[declared].state = NameState::Open;
                        path.push((
                            declared,
                            self.mentions(&definition.value, &definition.arguments),
                        ));
                    }
                    NameState::Open => self.cycle(declared, &path),
                    _ => {}
                }
            }
            let Some((declared, needs)) = path.last_mut() else {
                return;
            };
            next = needs.pop().map(|need| need.0);
            if next.is_none() {
                let declared = *declared;
                path.pop();
                self.define(declared);
            }
        }
    }

    fn cycle(&mut self, start: usize, path: &[(usize, Vec<(usize, Span)>)]) {
        let Some(position) = path.iter().rposition(|step| step.0 == start) else {
            return;
        };
        let members: Vec<usize> = path[position..].iter().map(|step| step.0).collect();
        let name = |&i: &usize| self.names.declared[i].name.text.as_str();
        let shown: Vec<&str> = members
            .iter()
            .take(12)
            .map(name)
            .chain((members.len() > 12).then_some("…"))
            .chain([name(&start)])
            .collect();
        let cycle = Diagnostic::new(
            Code::Cycle,
            self.names.declared[start].name.span,
            format!(
                "`{}` depends on itself: {}",
                name(&start),
                shown.join(" → ")
            ),
        );
        let cycle = members[1..].iter().take(4).fold(cycle, |cycle, &i| {
            cycle.also(self.names.declared[i].name.span, "part of the cycle")
        });
        self.report(cycle.help("give one of them a value that does not use the others"));
        members
            .iter()
            .for_each(|&i| self.names.declared[i].state = NameState::Failed);
    }

    fn define(&mut self, declared: usize) {
        let Some(definition) = self.names.declared[declared].definition else {
            return;
        };
        if matches!(self.names.declared[declared].state, NameState::Failed) {
            return self.skim([&definition.value]);
        }
        let unknown_arguments = definition
            .arguments
            .iter()
            .map(|word| (word, None))
            .collect();
        let (errors, poisoned) = (self.errors, self.poisoned);
        let members_first =
            definition.definer == Definer::Let && self.is_network() && !self.space.is_forming;
        let outer = std::mem::replace(&mut self.members_first, members_first);
        let value = self.with_arguments(unknown_arguments, |checker| {
            checker.definition_value(definition)
        });
        self.members_first = outer;
        self.names.declared[declared].state = match value {
            _ if !definition.arguments.is_empty() && self.errors == errors => {
                self.poisoned = poisoned;
                NameState::Function
            }
            Some(value) if definition.arguments.is_empty() => NameState::Known(value),
            _ => NameState::Failed,
        };
    }

    fn definition_value(&mut self, definition: &'a Definition) -> Option<Value> {
        let Definition {
            name, arguments, ..
        } = definition;
        let is_param = definition.definer == Definer::Param;
        if let Some((i, _)) = arguments
            .iter()
            .enumerate()
            .take(100)
            .find(|(i, word)| arguments[..*i].iter().any(|other| other.text == word.text))
        {
            return self.fail(
                Diagnostic::new(
                    Code::Duplicate,
                    arguments[i].span,
                    "two arguments have this name",
                )
                .help("rename one of them"),
            );
        }

        if !arguments.is_empty() && definition.definer != Definer::Let {
            return self.fail(
                Diagnostic::new(
                    Code::Misplaced,
                    name.span,
                    "only a `let` can take arguments",
                )
                .help(format!("write `let {}(…) = …`", name.text)),
            );
        }
        if definition.uncertain && !is_param {
            self.skim([&definition.value]);
            return self.fail(
                Diagnostic::new(
                    Code::Misplaced,
                    name.span,
                    "only a `param` can be uncertain",
                )
                .help(format!("write `param {} ~ …`", name.text)),
            );
        }
        if is_param {
            self.parameter(definition)
        } else {
            self.defined_value(definition, &definition.value)
        }
    }

    /// `expr` as the value of `definition`, whose unit it must fit.
    pub fn defined_value(&mut self, definition: &Definition, expr: &Expression) -> Option<Value> {
        let value = self.value(expr);
        self.declared_unit(definition, value, expr.span)
    }

    /// A plain constant takes the unit that follows the name; anything else must have its dimension.
    fn declared_unit(
        &mut self,
        definition: &Definition,
        value: Option<Value>,
        span: Span,
    ) -> Option<Value> {
        let Some(word) = &definition.unit else {
            return value;
        };
        let unit = self.unit(word);
        let (unit, value) = (unit?, value?);
        self.each(&value, span, |checker, item| {
            if definition.definer != Definer::Report
                && item.dimension.unwrap_or_default() == Default::default()
                && checker.is_constant(item.id)
                && !checker.sources.text(span).contains('[')
            {
                return Some(checker.in_unit(item, unit));
            }
            checker.conform(
                item,
                span,
                Some(unit.dimension),
                &format!("`{}`", definition.name.text),
            )?;
            Some(Quantity {
                dimension: Some(unit.dimension),
                ..item
            })
        })
    }

    fn parameter(&mut self, definition: &'a Definition) -> Option<Value> {
        let what = format!("the parameter `{}`", definition.name.text);
        let setting = self
            .document
            .overrides
            .iter()
            .rev()
            .find(|setting| setting.0.text == definition.name.text)
            .map(|setting| &setting.1);
        let uncertain = definition
            .uncertain
            .then(|| self.distribution(&definition.value))
            .flatten();
        let written = if definition.uncertain {
            self.declared_unit(
                definition,
                uncertain.as_ref().map(|own| own.mean.clone()),
                definition.value.span,
            )
        } else {
            self.defined_value(definition, &definition.value)
        };
        let is_converted = uncertain
            .as_ref()
            .zip(written.as_ref())
            .is_some_and(|(own, written)| own.mean.ids() != written.ids());
        let unit = definition
            .unit
            .as_ref()
            .filter(|_| is_converted)
            .and_then(|unit| self.unit(unit));
        let distribution = uncertain
            .filter(|_| setting.is_none())
            .map(|own| unit.map_or(own.distribution.clone(), |unit| own.in_unit(unit)));
        let (value, span) = match setting {
            Some(setting) => (
                self.overridden(definition, written, setting, &what)?,
                setting.span,
            ),
            None => (written?, definition.value.span),
        };
        if definition.uncertain && setting.is_none() && !self.has_study("uncertainty") {
            let used = if matches!(value, Value::Truth(_)) {
                "likelier value"
            } else {
                "mean"
            };
            let note = Diagnostic::new(
                Code::MeanUsed,
                definition.name.span,
                format!(
                    "`{}` is uncertain; this run uses its {used}",
                    definition.name.text
                ),
            );
            self.report(note.help("add `study uncertainty { }` to see what its spread does"));
        }
        for id in value.ids() {
            self.admit(id, span, Context::constant(&what))?;
        }
        let unit = if let Value::Number(quantity) = value {
            quantity
        } else {
            Quantity::plain(Id::ZERO)
        }
        .si_unit();
        let bind = |value: Id| {
            self.params.push(Param {
                value,
                name: definition.name.text.clone(),
                unit,
                distribution,
            });
            self.graph.symbol(Symbol::Param(self.params.len() - 1))
        };
        Some(match value {
            Value::Number(quantity) => Value::Number(Quantity {
                id: bind(quantity.id),
                ..quantity
            }),
            Value::Truth(id) => Value::Truth(bind(id)),
            other => other,
        })
    }

    fn overridden(
        &mut self,
        definition: &Definition,
        written: Option<Value>,
        setting: &Expression,
        what: &str,
    ) -> Option<Value> {
        if let Some((_, span)) = self
            .mentions(setting, &[])
            .into_iter()
            .find(|&(i, _)| matches!(self.names.declared[i].state, NameState::Open))
        {
            let circular = Diagnostic::new(
                Code::Cycle,
                span,
                format!(
                    "the new value of `{}` depends on itself",
                    definition.name.text
                ),
            );
            return self.fail(circular.help("give the value as a number"));
        }
        let value = self.defined_value(definition, setting)?;
        match (written?, &value) {
            (Value::Number(old), Value::Number(new)) => {
                self.conform(*new, setting.span, old.dimension, what)?;
                Some(Value::Number(Quantity {
                    dimension: new.dimension.or(old.dimension),
                    ..*new
                }))
            }
            (old, new) if old.sort() != new.sort() => {
                self.wrong_type(setting.span, old.sort(), new)
            }
            _ => Some(value),
        }
    }

    pub fn check_overrides(&mut self) {
        let is_param = |declared: &&Declared| {
            declared
                .definition
                .is_some_and(|definition| definition.definer == Definer::Param)
        };
        for (name, _) in &self.document.overrides {
            let params: Vec<&str> = self
                .names
                .declared
                .iter()
                .filter(is_param)
                .map(|declared| declared.name.text.as_str())
                .collect();
            if !params.contains(&name.text.as_str()) && !self.muted {
                let unknown = Diagnostic::new(
                    Code::UnknownName,
                    name.span,
                    format!("the scenario has no parameter `{}`", name.text),
                );
                let unknown = match schema::find_block("", "solver", "")
                    .and_then(|solver| solver.key(&name.text))
                {
                    Some(key) => unknown.suggest(&format!("solver.{}", key.name)),
                    None if self.names.index.contains_key(name.text.as_str()) => {
                        unknown.help("only a `param` can be set; declare it as one")
                    }
                    None => unknown.choose(&name.text, params),
                };
                self.report(unknown);
            }
        }
    }
}
