//! The value of a name.

use std::f64::consts::PI;

use super::typer::Typer;
use crate::check::schema::{FUNCTIONS, find_function};
use crate::check::scope::{DomainState, NameState, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span, look_alike_note};

/// What other languages call the built-in functions.
const SYNONYMS: [(&str, &str); 9] = [
    ("sum", "integral"),
    ("divergence", "div"),
    ("laplacian", "laplace"),
    ("average", "mean"),
    ("avg", "mean"),
    ("integrate", "integral"),
    ("gradient", "grad"),
    ("tg", "tan"),
    ("ddt", "dt"),
];

fn did_you_mean(unknown: Diagnostic, typed: &str, meant: &str) -> Diagnostic {
    unknown.suggest(meant).help(format!(
        "did you mean `{meant}`?{}",
        look_alike_note(typed, meant)
    ))
}

impl<'a> Typer<'a> {
    pub fn name(&mut self, name: &str, span: Span) -> Option<Value<'a>> {
        if let Some((word, value)) = self
            .scope
            .arguments
            .iter()
            .find(|(word, _)| word.text == name)
        {
            self.scope
                .names
                .argument_uses
                .entry(word.span)
                .or_default()
                .push(span);
            return value.clone().or_else(|| self.log.poison());
        }
        if self.scope.means_local(name) {
            let quantity = if self.scope.is_node_key(name) {
                self.node_key(name, span)
            } else {
                self.local(name, None)
            };
            return quantity.map(Value::Number);
        }
        if let Some(place) = self.scope.names.mention(name, span) {
            self.resolve(place);
            return match self.scope.names.declared[place].state.clone() {
                NameState::Known(value) => Some(value),
                NameState::Function => self.fail(
                    Code::WrongType
                        .at(span, format!("`{name}` is a function"))
                        .help(format!("call it, as in `{name}(…)`")),
                ),
                NameState::Waiting => self.too_early(name, span),
                NameState::Open | NameState::Failed => self.log.poison(),
            };
        }
        if let Some(value) = self.scope.names.built_in.get(name) {
            return value.clone().or_else(|| self.log.poison());
        }
        match name {
            "pi" | "π" => Some(Value::Number(Quantity::plain(self.arena().constant(PI)))),
            "true" => Some(Value::Truth(self.arena().one())),
            "false" => Some(Value::Truth(self.arena().zero())),
            "x" | "y" | "z" | "t" if self.space.state == DomainState::Forming => {
                self.too_early(name, span)
            }
            _ => self.unknown_name(name, span),
        }
    }

    fn too_early<T>(&mut self, name: &str, span: Span) -> Option<T> {
        let early = Code::Misplaced.at(
            span,
            format!("the domain and the end time cannot depend on `{name}`"),
        );
        self.fail(early.help("build them from parameters"))
    }

    fn unknown_name<T>(&mut self, name: &str, span: Span) -> Option<T> {
        if self.log.is_muted {
            return self.log.poison();
        }
        let mut others = self.scope.keys();
        others.extend(self.scope.names.built_in.keys().cloned());
        others.extend(
            self.scope
                .arguments
                .iter()
                .map(|(word, _)| word.text.clone()),
        );
        others.extend(["pi", "true", "false"].map(String::from));
        let unknown = Code::UnknownName.at(span, format!("unknown name `{name}`"));
        if let Some(meant) = self.scope.names.near_miss(name, &others) {
            return self.fail(did_you_mean(unknown, name, &meant));
        }
        let help = match name {
            _ if find_function(name).is_some() => {
                format!("`{name}` is a function; call it, as in `{name}(…)`")
            }
            "x" | "y" | "z" | "t" => {
                "coordinates and time exist only in a `domain` that has them".into()
            }
            "e" => "for the exponential, write `exp(…)`".into(),
            _ => format!("if it is a number of your own, declare it, as in `param {name} = …`"),
        };
        self.fail(unknown.help(help))
    }

    pub fn unknown_function<T>(&mut self, name: &str, span: Span) -> Option<T> {
        let names = &mut self.scope.names;
        let place = names.mention(name, span);
        if self.log.is_muted || place.is_some_and(|place| names.declared[place].has_failed()) {
            return self.log.poison();
        }
        let is_argument = self
            .scope
            .arguments
            .iter()
            .any(|(word, _)| word.text == name);
        if place.is_some() || names.built_in.contains_key(name) || is_argument {
            let called = Code::WrongType.at(span, format!("`{name}` is not a function"));
            return self.fail(called.help(format!(
                "multiply with `{name} * (…)`, or read a field with `at({name}, x = …)`"
            )));
        }
        let built_in: Vec<String> = FUNCTIONS
            .iter()
            .map(|function| function.name.into())
            .collect();
        let meant = match SYNONYMS.iter().find(|(foreign, _)| *foreign == name) {
            Some((_, ours)) => Some(ours.to_string()),
            None => names.near_miss(name, &built_in),
        };
        let unknown = Code::UnknownName.at(span, format!("unknown function `{name}`"));
        self.fail(match meant {
            Some(meant) => did_you_mean(unknown, name, &meant),
            None => unknown.help(format!("if it is a function of your own, define it, as in `let {name}(a) = …`; `scn explain` lists those built in")),
        })
    }
}
