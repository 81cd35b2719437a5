//! Gives the grammar's flat sequence of operands and operators its precedence.

use std::iter::Peekable;

use pest::iterators::{Pair, Pairs};

use super::Rule;
use super::parse::{Builder, MAX_NESTING};
use super::tree::{Argument, ExprKind, Expression, Infix};
use crate::diagnostics::{Code, Diagnostic};

type Parts<'i> = Peekable<Pairs<'i, Rule>>;
type Parsed = Result<Expression, Box<Diagnostic>>;

const IF: u8 = 2;
const NOT: u8 = 5;
const NEGATE: u8 = 9;

fn infix(text: &str) -> (Infix, u8) {
    match text {
        ".." => (Infix::Range, 1),
        "or" => (Infix::Or, 3),
        "and" => (Infix::And, 4),
        "<" => (Infix::Less, 6),
        "<=" | "≤" => (Infix::LessEq, 6),
        ">" => (Infix::Greater, 6),
        ">=" | "≥" => (Infix::GreaterEq, 6),
        "==" => (Infix::Equal, 6),
        "!=" | "≠" => (Infix::NotEqual, 6),
        "+" => (Infix::Add, 7),
        "-" | "−" | "–" => (Infix::Sub, 7),
        "/" => (Infix::Div, 8),
        "^" => (Infix::Pow, 10),
        _ => (Infix::Mul, 8),
    }
}

impl Builder {
    pub(super) fn expression(&self, pair: Pair<Rule>, depth: usize) -> Parsed {
        self.binding(&mut pair.into_inner().peekable(), 0, depth)
    }

    /// The longest expression at the head of `parts` whose operators bind at least as tightly as `least`.
    fn binding(&self, parts: &mut Parts, least: u8, depth: usize) -> Parsed {
        let mut left = self.operand(parts, depth)?;
        let next = |parts: &mut Parts| parts.peek().map(|pair| infix(pair.as_str()));
        while let Some((_, level)) = next(parts).filter(|&(_, level)| level >= least) {
            let (mut rest, mut span) = (vec![], left.span);
            while let Some((op, _)) = next(parts).filter(|&(_, next)| next == level) {
                parts.next();
                let right = if op == Infix::Pow {
                    self.binding(parts, level, depth + 1)
                } else {
                    self.binding(parts, level + 1, depth)
                }?;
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

    fn operand(&self, parts: &mut Parts, depth: usize) -> Parsed {
        let pair = parts.next().expect("the grammar puts an operand here");
        let mut span = self.span(&pair);
        if depth > MAX_NESTING {
            return Err(Box::new(super::mistakes::too_deep(span)));
        }
        let mut after = |level: u8| {
            let inner = self.binding(parts, level, depth + 1)?;
            span = span.to(inner.span);
            Ok::<_, Box<Diagnostic>>(inner)
        };
        let kind = match pair.as_rule() {
            Rule::sign if pair.as_str() == "+" => after(NEGATE)?.kind,
            Rule::sign => ExprKind::Negate(Box::new(after(NEGATE)?)),
            Rule::not => ExprKind::Not(Box::new(after(NOT)?)),
            Rule::condition => {
                let mut inner = self.inner_expressions(pair, depth)?.into_iter();
                let (Some(condition), Some(yes)) = (inner.next(), inner.next()) else {
                    unreachable!("the grammar has both")
                };
                ExprKind::If(Box::new([condition, yes, after(IF)?]))
            }
            Rule::number => {
                let digits = pair.as_str().replace('_', "").replace(['−', '–'], "-");
                let value = digits.parse().ok().filter(|value: &f64| value.is_finite());
                let too_large = || {
                    Diagnostic::new(Code::NotFinite, span, "this number is too large")
                        .help("numbers go up to 1.8e308")
                };
                ExprKind::Number(value.ok_or_else(too_large)?)
            }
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

    fn inner_expressions(
        &self,
        pair: Pair<Rule>,
        depth: usize,
    ) -> Result<Vec<Expression>, Box<Diagnostic>> {
        pair.into_inner()
            .filter(|part| part.as_rule() == Rule::loose)
            .map(|part| self.expression(part, depth + 1))
            .collect()
    }

    fn arguments(&self, pair: Pair<Rule>, depth: usize) -> Result<Vec<Argument>, Box<Diagnostic>> {
        let (mut arguments, mut name) = (vec![], None);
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
