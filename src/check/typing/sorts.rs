//! Asks for a value of one sort.

use std::rc::Rc;

use super::typer::Typer;
use super::usage::Usage;
use crate::check::schema::Bound;
use crate::check::scope::{Quantity, Thermal, Value};
use crate::diagnostics::{Code, Span};
use crate::expr::Expr;
use crate::syntax::{ExprKind, Expression, Word};
use crate::units::Dimension;

impl<'a> Typer<'a> {
    pub fn wrong_type<T>(&mut self, span: Span, wanted: &str, found: &Value) -> Option<T> {
        let help = match (found, wanted) {
            (Value::Truth(_), "a number") => "turn it into one with `if … then 1 else 0`".into(),
            (Value::Number(_), "a truth value") => {
                "compare it with something, as in `a > 0`".into()
            }
            (Value::List(_), "a number") => "for a vector, use `dot` or `div`; a decimal fraction \
                                             takes a point, not a comma"
                .into(),
            (_, "a range") => "write it as `low .. high`".into(),
            _ => format!("put {wanted} here"),
        };
        self.fail(
            Code::WrongType
                .at(span, format!("expected {wanted}, found {}", found.sort()))
                .help(help),
        )
    }

    pub fn number(&mut self, expression: &Expression) -> Option<Quantity<'a>> {
        match self.value(expression)? {
            Value::Number(quantity) => Some(quantity),
            other => self.wrong_type(expression.span, "a number", &other),
        }
    }

    pub fn truth(&mut self, expression: &Expression) -> Option<Expr<'a>> {
        match self.value(expression)? {
            Value::Truth(truth) => Some(truth),
            other => self.wrong_type(expression.span, "a truth value", &other),
        }
    }

    pub fn text(&mut self, expression: &Expression) -> Option<Rc<str>> {
        match self.value(expression)? {
            Value::Text(text) => Some(text),
            other => self.wrong_type(expression.span, "text in double quotes", &other),
        }
    }

    /// A list, or a number as a list of one.
    pub fn list(&mut self, expression: &Expression) -> Option<Rc<[Quantity<'a>]>> {
        match self.value(expression)? {
            Value::List(items) => Some(items),
            Value::Number(quantity) => Some(Rc::new([quantity])),
            other => self.wrong_type(expression.span, "a list of numbers", &other),
        }
    }

    /// A difference of temperatures, such as a tolerance or a spread, in which a degree has no
    /// offset.
    pub fn difference(&mut self, expression: &Expression) -> Option<Quantity<'a>> {
        let quantity = self.number(expression)?;
        Some(match quantity.thermal {
            Thermal::Given { zero } => quantity.with(quantity.formula - zero),
            _ => quantity,
        })
    }

    /// The names that an argument lists.
    pub fn words(&mut self, expression: &Expression, what: &str) -> Option<Vec<Word>> {
        let mut words = vec![];
        for item in expression.items() {
            let Some(word) = item.as_word() else {
                let unnamed = Code::WrongType.at(item.span, format!("expected the name of {what}"));
                return self
                    .fail(unnamed.help("write the name itself, in quotes if it is no identifier"));
            };
            words.push(word);
        }
        Some(words)
    }

    /// `f` of a number, or of each item of a list.
    pub fn each(
        &mut self,
        value: &Value<'a>,
        span: Span,
        mut f: impl FnMut(&mut Self, Quantity<'a>) -> Option<Quantity<'a>>,
    ) -> Option<Value<'a>> {
        match value {
            Value::Number(quantity) => f(self, *quantity).map(Value::Number),
            Value::List(items) => {
                let items = items.iter().map(|&item| f(self, item));
                items.collect::<Option<_>>().map(Value::List)
            }
            other => self.wrong_type(span, "a number", other),
        }
    }

    /// `low .. high`, rising.
    pub fn range(
        &mut self,
        expression: &Expression,
        dimension: Option<Dimension>,
        usage: Usage,
    ) -> Option<(Quantity<'a>, Quantity<'a>)> {
        let span = expression.span;
        let (low, high) = match self.value(expression)? {
            Value::Range(ends) => (ends[0], ends[1]),
            other => return self.wrong_type(span, "a range", &other),
        };
        let (low_span, high_span) = match &expression.kind {
            ExprKind::Chain(first, rest) => (first.span, rest[0].1.span),
            _ => (span, span),
        };
        let start = self.fit(low, low_span, dimension, usage)?;
        let end = self.fit(high, high_span, dimension, usage)?;
        if self.nominal(end) <= self.nominal(start) {
            return self.fail(
                Code::OutOfRange
                    .at(span, "this range is empty")
                    .help("put the lower end first, and make the ends differ"),
            );
        }
        self.guard(
            end - start,
            Bound::Positive,
            span,
            "the length of this range",
        );
        Some((
            Quantity {
                formula: start,
                ..low
            },
            Quantity {
                formula: end,
                ..high
            },
        ))
    }
}
