//! What the editor needs to know about each name.

use super::Checker;
use super::names::NameState;
use super::value::Value;
use crate::diagnostics::Span;
use crate::syntax::Definer;
use crate::units::rounded;

#[derive(Debug, Default)]
pub struct Index {
    pub names: Vec<Named>,
    /// Names that the problem brings, each with a description of its value.
    pub built_in: Vec<(String, String)>,
    pub boundaries: Vec<String>,
    /// The first edges, recipients or tasks, and the keys of theirs that are names, each with a description.
    pub members: Vec<String>,
    pub member_keys: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Named {
    pub name: String,
    pub role: Role,
    pub span: Span,
    pub statement: Span,
    pub uses: Vec<Span>,
    known: Option<(Value, Vec<f64>)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Param,
    Let,
    Function,
    Argument,
    Report,
    Field,
}

impl Named {
    /// Its dimension and, if it is a constant, its value.
    pub fn description(&self) -> String {
        self.known
            .as_ref()
            .map(|(value, numbers)| describe(value, numbers))
            .unwrap_or_default()
    }
}

fn describe(value: &Value, numbers: &[f64]) -> String {
    let dimension = match value {
        Value::Number(quantity) | Value::Range(quantity, _) => quantity.dimension,
        Value::List(items) => items.iter().find_map(|item| item.dimension),
        _ => None,
    };
    let sort = match value {
        Value::Number(_) => dimension.unwrap_or_default().describe(),
        _ => value.sort().into(),
    };
    if numbers.is_empty() || numbers.iter().any(|number| number.is_nan()) {
        return sort;
    }
    let shown: Vec<String> = numbers
        .iter()
        .take(10)
        .map(|&number| rounded(number, 7))
        .collect();
    let shown = match value {
        Value::Truth(_) => (numbers[0] != 0.0).to_string(),
        Value::Range(..) => shown.join(" .. "),
        _ => shown.join(", "),
    };
    format!("{sort} = {shown} {}", dimension.unwrap_or_default().unit())
        .trim_end()
        .into()
}

impl Checker<'_> {
    pub fn index(&mut self) -> Index {
        let mut names = vec![];
        let sorted = |mut uses: Vec<Span>| {
            uses.sort_unstable();
            uses.dedup();
            uses
        };
        for declared in std::mem::take(&mut self.names.declared) {
            let role = match declared.definition {
                None => Role::Field,
                Some(definition) if !definition.arguments.is_empty() => Role::Function,
                Some(definition) if definition.definer == Definer::Param => Role::Param,
                Some(definition) if definition.definer == Definer::Report => Role::Report,
                Some(_) => Role::Let,
            };
            let statement = declared
                .definition
                .map_or(declared.name.span, |definition| definition.span);
            for argument in declared
                .definition
                .iter()
                .flat_map(|definition| &definition.arguments)
            {
                let uses = sorted(
                    self.names
                        .arguments
                        .remove(&argument.span)
                        .unwrap_or_default(),
                );
                names.push(Named {
                    name: argument.text.clone(),
                    role: Role::Argument,
                    span: argument.span,
                    statement,
                    uses,
                    known: None,
                });
            }
            let known = match declared.state {
                NameState::Known(value) => Some((
                    value.clone(),
                    value
                        .ids()
                        .into_iter()
                        .take(10)
                        .map(|id| self.nominal(id))
                        .collect(),
                )),
                _ => None,
            };
            names.push(Named {
                name: declared.name.text,
                role,
                span: declared.name.span,
                statement,
                uses: sorted(declared.uses),
                known,
            });
        }
        let described = |(name, value): (&String, &Option<Value>)| {
            (
                name.clone(),
                value
                    .as_ref()
                    .map(|value| describe(value, &[]))
                    .unwrap_or_default(),
            )
        };
        let boundaries = self
            .space
            .parts
            .iter()
            .take(1000)
            .map(|part| part.name.clone())
            .collect();
        let of_members = self
            .roster
            .keys()
            .into_iter()
            .filter(|key| self.is_local(key))
            .map(|key| {
                (
                    self.locals
                        .get(&key)
                        .copied()
                        .flatten()
                        .map(|quantity| describe(&Value::Number(quantity), &[]))
                        .unwrap_or_default(),
                    key,
                )
            });
        let members = self.members.names.iter().take(1000).cloned().collect();
        Index {
            names,
            built_in: self.names.built_in.iter().map(described).collect(),
            boundaries,
            member_keys: of_members
                .map(|(description, key)| (key, description))
                .collect(),
            members,
        }
    }
}

impl Index {
    /// The fields that a block declares, such as a flow's velocity.
    pub fn built_in_fields(&self) -> impl Iterator<Item = &str> {
        self.built_in
            .iter()
            .map(|(name, _)| name.as_str())
            .filter(|name| !matches!(*name, "x" | "y" | "z" | "t" | "velocity"))
    }
}
