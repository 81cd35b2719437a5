//! Matches a call's arguments to the names of a function's parameters.

use crate::check::schema::{Function, FunctionFamily};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::syntax::{Argument, Expression, Word};

pub struct Signature<'s> {
    /// As a message shows it: `f(a, b)`.
    pub shown: String,
    pub names: Vec<&'s str>,
    /// The first this many must be given.
    pub required: usize,
    /// The first this many may go unnamed.
    pub positional: usize,
}

/// A call's arguments, by the names of the parameters that they fill.
pub struct Matched<'e> {
    filled: Vec<(String, &'e Expression)>,
}

impl<'e> Matched<'e> {
    pub fn get(&self, name: &str) -> Option<&'e Expression> {
        self.iter()
            .find(|&(filled, _)| filled == name)
            .map(|(_, value)| value)
    }

    /// A required argument.
    pub fn of(&self, name: &str) -> &'e Expression {
        self.get(name).expect("required arguments were checked")
    }

    /// In the order written.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &'e Expression)> {
        self.filled
            .iter()
            .map(|(name, value)| (name.as_str(), *value))
    }
}

impl Signature<'_> {
    pub fn of(function: &Function) -> Signature<'static> {
        let names: Vec<&str> = function.names().collect();
        let required = function.required().count();
        // The place and the time of a reading must be named.
        let positional = if function.family == FunctionFamily::Reading {
            required
        } else {
            names.len()
        };
        Signature {
            shown: function.signature(),
            names,
            required,
            positional,
        }
    }

    pub fn fill<'e>(
        &self,
        arguments: &'e [Argument],
        span: Span,
    ) -> Result<Matched<'e>, Box<Diagnostic>> {
        let shown = &self.shown;
        let wrong = |span: Span, message: String| {
            Code::WrongArguments
                .at(span, message)
                .help(format!("write `{shown}`"))
        };
        let mut matched = Matched { filled: vec![] };
        for (position, Argument { name, value }) in arguments.iter().enumerate() {
            let name = match name {
                Some(Word { text, .. }) if self.names.contains(&text.as_str()) => text.as_str(),
                Some(Word { text, span }) => {
                    let unknown = wrong(*span, format!("`{shown}` has no argument `{text}`"));
                    return Err(unknown.choose(text, self.names.iter().copied()).into());
                }
                None if position < self.positional => self.names[position],
                None if self.positional < self.names.len() => {
                    let unnamed = wrong(value.span, "this argument needs a name".into());
                    return Err(unnamed
                        .help(format!(
                            "name it, as in `{} = …`",
                            self.names[self.positional]
                        ))
                        .into());
                }
                None => {
                    return Err(wrong(
                        value.span,
                        format!("this is one argument too many for `{shown}`"),
                    )
                    .into());
                }
            };
            if matched.get(name).is_some() {
                return Err(wrong(value.span, format!("`{name}` is given twice")).into());
            }
            matched.filled.push((name.into(), value));
        }
        match self.names[..self.required]
            .iter()
            .find(|name| matched.get(name).is_none())
        {
            Some(name) => Err(wrong(span, format!("the argument `{name}` is missing")).into()),
            None => Ok(matched),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::schema::find_function;
    use crate::syntax::{ExprKind, parse_value};

    /// The text that fills each of `names`, or the message.
    fn filled(call: &str, names: &[&str]) -> Result<Vec<String>, String> {
        let tree = parse_value(call, 0, 0).unwrap();
        let ExprKind::Call(function, arguments) = &tree.kind else {
            panic!("{call} is no call")
        };
        let signature = Signature::of(find_function(&function.text).unwrap());
        let matched = signature
            .fill(arguments, tree.span)
            .map_err(|mistake| mistake.message)?;
        Ok(names
            .iter()
            .map(|name| call[matched.of(name).span.range()].to_owned())
            .collect())
    }

    #[test]
    fn named_arguments_may_come_in_any_order() {
        assert_eq!(
            filled("clamp(1, max = 3, min = 2)", &["x", "min", "max"]).unwrap(),
            ["1", "2", "3"]
        );
    }

    #[test]
    fn an_argument_that_is_repeated_missing_or_unnamed_is_refused() {
        assert_eq!(
            filled("clamp(1, 2, min = 3)", &[]).unwrap_err(),
            "`min` is given twice"
        );
        assert_eq!(
            filled("clamp(1, 2)", &[]).unwrap_err(),
            "the argument `max` is missing"
        );
        assert_eq!(
            filled("at(T, 0.5)", &[]).unwrap_err(),
            "this argument needs a name"
        );
    }
}
