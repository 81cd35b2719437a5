//! Gives the grammar's flat sequence of operands and operators its precedence, by precedence
//! climbing.

use std::iter::Peekable;

use pest::iterators::{Pair, Pairs};

use super::builder::{Parsed, TreeBuilder};
use super::grammar::Rule;
use super::nesting::{MOST_NESTING, too_deep};
use super::tree::{Argument, ExprKind, Expression, Infix};
use crate::diagnostics::{Code, Span};

type Parts<'i> = Peekable<Pairs<'i, Rule>>;

/// How tightly an operator binds, the loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Range,
    If,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

fn infix(text: &str) -> (Infix, Binding) {
    match text {
        ".." => (Infix::Range, Binding::Range),
        "or" => (Infix::Or, Binding::Or),
        "and" => (Infix::And, Binding::And),
        "<" => (Infix::Less, Binding::Comparison),
        "<=" | "≤" => (Infix::LessEq, Binding::Comparison),
        ">" => (Infix::Greater, Binding::Comparison),
        ">=" | "≥" => (Infix::GreaterEq, Binding::Comparison),
        "==" => (Infix::Equal, Binding::Comparison),
        "!=" | "≠" => (Infix::NotEqual, Binding::Comparison),
        "+" => (Infix::Add, Binding::Sum),
        "-" | "−" | "–" => (Infix::Sub, Binding::Sum),
        "/" => (Infix::Div, Binding::Product),
        "^" => (Infix::Pow, Binding::Power),
        _ => (Infix::Mul, Binding::Product),
    }
}

fn next_infix(parts: &mut Parts) -> Option<(Infix, Binding)> {
    parts.peek().map(|pair| infix(pair.as_str()))
}

fn number(text: &str, span: Span) -> Parsed<f64> {
    match text
        .replace('_', "")
        .replace(['−', '–'], "-")
        .parse::<f64>()
    {
        Ok(value) if value.is_finite() => Ok(value),
        _ => Err(Code::NotFinite
            .at(span, "this number is too large")
            .help("numbers go up to 1.8e308")
            .into()),
    }
}

impl TreeBuilder {
    pub fn expression(&self, pair: Pair<Rule>, depth: usize) -> Parsed<Expression> {
        self.tighter_than(None, &mut pair.into_inner().peekable(), depth)
    }

    /// The longest expression at the head of `parts` whose operators bind more tightly than
    /// `outer`.
    fn tighter_than(
        &self,
        outer: Option<Binding>,
        parts: &mut Parts,
        depth: usize,
    ) -> Parsed<Expression> {
        let mut left = self.operand(parts, depth)?;
        while let Some((_, binding)) = next_infix(parts)
            && Some(binding) > outer
        {
            let mut rest = vec![];
            let mut span = left.span;
            while let Some((op, next)) = next_infix(parts)
                && next == binding
            {
                parts.next();
                let right = match op {
                    // Powers group from the right.
                    Infix::Pow => self.tighter_than(Some(Binding::Sign), parts, depth + 1)?,
                    _ => self.tighter_than(Some(binding), parts, depth)?,
                };
                span = span.to(right.span);
                rest.push((op, right));
            }
            left = Expression {
                kind: ExprKind::Chain(Box::new(left), rest),
                span,
            };
        }
        Ok(left)
    }

    fn operand(&self, parts: &mut Parts, depth: usize) -> Parsed<Expression> {
        let pair = parts.next().expect("the grammar puts an operand here");
        let mut span = self.span(&pair);
        if depth > MOST_NESTING {
            return Err(too_deep(span));
        }
        let mut after = |prefix: Binding| -> Parsed<Expression> {
            let inner = self.tighter_than(Some(prefix), parts, depth + 1)?;
            span = span.to(inner.span);
            Ok(inner)
        };

        let kind = match pair.as_rule() {
            Rule::sign if pair.as_str() == "+" => after(Binding::Sign)?.kind,
            Rule::sign => ExprKind::Negate(Box::new(after(Binding::Sign)?)),
            Rule::not => ExprKind::Not(Box::new(after(Binding::Not)?)),
            Rule::condition => {
                let [condition, yes] = self
                    .inner_expressions(pair, depth)?
                    .try_into()
                    .expect("the grammar has both");
                ExprKind::If(Box::new([condition, yes, after(Binding::If)?]))
            }
            Rule::number => ExprKind::Number(number(pair.as_str(), span)?),
            Rule::string => ExprKind::Text(self.word(&pair).text),
            Rule::group => {
                let mut items = self.inner_expressions(pair, depth)?;
                if items.len() == 1 {
                    items.remove(0).kind
                } else {
                    ExprKind::List(items)
                }
            }
            _ => match parts.next_if(|next| next.as_rule() == Rule::call_arguments) {
                Some(arguments) => {
                    span = span.to(self.span(&arguments));
                    ExprKind::Call(self.word(&pair), self.arguments(arguments, depth)?)
                }
                None => ExprKind::Name(self.word(&pair).text),
            },
        };
        let value = Expression { kind, span };
        Ok(match parts.next_if(|next| next.as_rule() == Rule::unit) {
            Some(unit) => Expression {
                span: span.to(self.span(&unit)),
                kind: ExprKind::WithUnit(Box::new(value), self.word(&unit)),
            },
            None => value,
        })
    }

    fn inner_expressions(&self, pair: Pair<Rule>, depth: usize) -> Parsed<Vec<Expression>> {
        pair.into_inner()
            .filter(|part| part.as_rule() == Rule::loose)
            .map(|part| self.expression(part, depth + 1))
            .collect()
    }

    fn arguments(&self, pair: Pair<Rule>, depth: usize) -> Parsed<Vec<Argument>> {
        let mut arguments = vec![];
        let mut name = None;
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::keyword_name => name = Some(self.word(&part)),
                Rule::loose => arguments.push(Argument {
                    name: name.take(),
                    value: self.expression(part, depth + 1)?,
                }),
                _ => {}
            }
        }
        Ok(arguments)
    }
}
