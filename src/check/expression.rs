//! Turns an expression of the tree into nodes of the graph, checking sorts and dimensions on the way.

use super::Checker;
use super::value::{Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Binary, Id, Node, Uses};
use crate::syntax::{ExprKind, Expression, Infix, Word};
use crate::units::{Dimension, Unit, parse_unit};

/// Levels of expressions and of the functions that they call, together.
const MAX_DEPTH: usize = 400;
/// Operations in all the expansions of a scenario's functions.
const MAX_EXPANSION: usize = 2_000_000;

type Operand = (Quantity, Span);

impl Checker<'_> {
    /// `None` once a mistake in it, or in something that it uses, has been reported.
    pub fn value(&mut self, expr: &Expression) -> Option<Value> {
        self.expansion += usize::from(!self.arguments.is_empty());
        if self.depth >= MAX_DEPTH || (self.expansion > MAX_EXPANSION && !self.arguments.is_empty())
        {
            if std::mem::replace(&mut self.muted, true) {
                return self.poison();
            }
            let message = if self.depth >= MAX_DEPTH {
                format!("with its functions written out, this is more than {MAX_DEPTH} levels deep")
            } else {
                format!("the functions here expand to more than {MAX_EXPANSION} operations")
            };
            return self.fail(
                Diagnostic::new(Code::TooDeep, expr.span, message)
                    .help("give repeated calls a name with `let`, so that each is made once"),
            );
        }
        self.depth += 1;
        let value = self.unguarded_value(expr);
        self.depth -= 1;
        value
    }

    fn unguarded_value(&mut self, expr: &Expression) -> Option<Value> {
        match &expr.kind {
            ExprKind::Number(number) => {
                let quantity = Quantity::plain(self.graph.constant(*number));
                Some(Value::Number(Quantity {
                    dimension: quantity.dimension.filter(|_| *number != 0.0),
                    ..quantity
                }))
            }
            ExprKind::Text(text) => Some(Value::Text(text.as_str().into())),
            ExprKind::Name(name) => self.name(name, expr.span),
            ExprKind::List(items) => {
                let items: Vec<_> = items.iter().map(|item| self.number(item)).collect();
                items.into_iter().collect::<Option<_>>().map(Value::List)
            }
            ExprKind::WithUnit(inner, unit) => self.with_unit(inner, unit, false),
            ExprKind::Negate(inner) => {
                if let ExprKind::WithUnit(number, unit) = &inner.kind {
                    return self.with_unit(number, unit, true);
                }
                let value = self.value(inner)?;
                self.each(&value, inner.span, |checker, item| {
                    Some(item.with(checker.graph.neg(item.id)))
                })
            }
            ExprKind::Not(inner) => self
                .truth(inner)
                .map(|id| Value::Truth(self.graph.sub(Id::ONE, id))),
            ExprKind::Chain(first, rest) => self.chain(first, rest),
            ExprKind::If(parts) => self.conditional(parts),
            ExprKind::Call(name, arguments) => self.call(name, arguments, expr.span),
        }
    }

    /// `f` of a number, or of each item of a list.
    pub fn each(
        &mut self,
        value: &Value,
        span: Span,
        mut f: impl FnMut(&mut Self, Quantity) -> Option<Quantity>,
    ) -> Option<Value> {
        match value {
            Value::Number(quantity) => f(self, *quantity).map(Value::Number),
            Value::List(items) => items
                .iter()
                .map(|&item| f(self, item))
                .collect::<Option<_>>()
                .map(Value::List),
            other => self.wrong_type(span, "a number", other),
        }
    }

    pub fn unit(&mut self, word: &Word) -> Option<Unit> {
        let error = match parse_unit(&word.text) {
            Ok(unit) => return Some(unit),
            Err(error) => error,
        };
        let inside = word.span.start as usize + 1;
        let is_verbatim = word.text.len() + 2 == word.span.range().len() && !error.range.is_empty();
        let span = if is_verbatim {
            Span::new(
                word.span.file,
                inside + error.range.start,
                inside + error.range.end,
            )
        } else {
            word.span
        };
        let unknown = Diagnostic::new(Code::UnknownUnit, span, error.message);
        self.fail(match error.suggestion {
            Some(unit) => unknown.suggest(&unit),
            None => unknown.help("join SI units, or `min h day week year L bar atm degC deg rpm`, with `*`, `/` and `^`, as in `[W/(m*K)]`"),
        })
    }

    fn with_unit(&mut self, inner: &Expression, word: &Word, negated: bool) -> Option<Value> {
        let (value, unit) = (self.value(inner), self.unit(word));
        let (value, unit) = (value?, unit?);
        self.each(&value, inner.span, |checker, item| {
            let id = if negated {
                checker.graph.neg(item.id)
            } else {
                item.id
            };
            Some(checker.in_unit(item.with(id), unit))
        })
    }

    pub fn in_unit(&mut self, quantity: Quantity, unit: Unit) -> Quantity {
        let (scaled, offset) = (
            self.graph.scale(unit.factor, quantity.id),
            self.graph.constant(unit.offset),
        );
        let dimension = Some(quantity.dimension.unwrap_or_default() * unit.dimension);
        Quantity {
            id: self.graph.add(scaled, offset),
            dimension,
            celsius: unit.offset != 0.0,
        }
    }

    fn chain(&mut self, first: &Expression, rest: &[(Infix, Expression)]) -> Option<Value> {
        let (mut left, mut span) = (self.value(first), first.span);
        for (i, (op, operand)) in rest.iter().enumerate() {
            let right = self.value(operand);
            if i > 0
                && matches!(
                    op,
                    Infix::Less | Infix::LessEq | Infix::Greater | Infix::GreaterEq
                )
            {
                // `a < b < c` means `a < b and b < c`.
                let middle = self.value(&rest[i - 1].1);
                let next = middle
                    .zip(right)
                    .and_then(|(a, b)| self.infix(*op, (a, rest[i - 1].1.span), (b, operand.span)));
                left = left
                    .zip(next)
                    .and_then(|(a, b)| self.infix(Infix::And, (a, span), (b, operand.span)));
            } else {
                left = left
                    .zip(right)
                    .and_then(|(a, b)| self.infix(*op, (a, span), (b, operand.span)));
            }
            span = span.to(operand.span);
        }
        left
    }

    fn infix(
        &mut self,
        op: Infix,
        (left, left_span): (Value, Span),
        (right, right_span): (Value, Span),
    ) -> Option<Value> {
        use Infix::*;
        match (op, &left, &right) {
            (And, Value::Truth(a), Value::Truth(b)) => {
                Some(Value::Truth(self.graph.select(*a, *b, Id::ZERO)))
            }
            (Or, Value::Truth(a), Value::Truth(b)) => {
                Some(Value::Truth(self.graph.select(*a, Id::ONE, *b)))
            }
            (Equal | NotEqual, Value::Truth(a), Value::Truth(b)) => {
                Some(Value::Truth(self.compare(op, *a, *b)))
            }
            (And | Or | Equal | NotEqual, Value::Truth(_), other) => {
                self.wrong_type(right_span, "a truth value", other)
            }
            (And | Or, other, _) => self.wrong_type(left_span, "a truth value", other),
            (Range, Value::Number(a), Value::Number(b)) => {
                let dimension =
                    self.common("make a range of", (*a, left_span), (*b, right_span))?;
                Some(Value::Range(
                    Quantity { dimension, ..*a },
                    Quantity { dimension, ..*b },
                ))
            }
            (
                Less | LessEq | Greater | GreaterEq | Equal | NotEqual,
                Value::Number(a),
                Value::Number(b),
            ) => {
                self.common("compare", (*a, left_span), (*b, right_span))?;
                Some(Value::Truth(self.compare(op, a.id, b.id)))
            }
            (_, Value::Number(a), Value::Number(b)) => self
                .arithmetic(op, (*a, left_span), (*b, right_span))
                .map(Value::Number),
            (Mul | Div, Value::List(_), Value::Number(b)) => {
                self.each(&left, left_span, |checker, a| {
                    checker.arithmetic(op, (a, left_span), (*b, right_span))
                })
            }
            (Mul, Value::Number(a), Value::List(_)) => {
                self.each(&right, right_span, |checker, b| {
                    checker.arithmetic(op, (*a, left_span), (b, right_span))
                })
            }
            (Add | Sub, Value::List(a), Value::List(b)) if a.len() == b.len() => {
                let sums = a
                    .iter()
                    .zip(b.iter())
                    .map(|(&a, &b)| self.arithmetic(op, (a, left_span), (b, right_span)));
                sums.collect::<Option<_>>().map(Value::List)
            }
            (Add | Sub, Value::List(a), other) => {
                self.wrong_type(right_span, &format!("a list of {}", a.len()), other)
            }
            (_, Value::Number(_), other) => self.wrong_type(right_span, "a number", other),
            (_, other, _) => self.wrong_type(left_span, "a number", other),
        }
    }

    fn compare(&mut self, op: Infix, a: Id, b: Id) -> Id {
        match op {
            Infix::Less => self.graph.binary(Binary::Less, a, b),
            Infix::LessEq => self.graph.binary(Binary::LessEq, a, b),
            Infix::Greater => self.graph.binary(Binary::Less, b, a),
            Infix::GreaterEq => self.graph.binary(Binary::LessEq, b, a),
            Infix::Equal => self.graph.binary(Binary::Equal, a, b),
            _ => {
                let equal = self.graph.binary(Binary::Equal, a, b);
                self.graph.sub(Id::ONE, equal)
            }
        }
    }

    /// The dimension that two operands must share.
    pub fn common(
        &mut self,
        verb: &str,
        (a, a_span): Operand,
        (b, b_span): Operand,
    ) -> Option<Option<Dimension>> {
        let Some((left, right)) = a
            .dimension
            .zip(b.dimension)
            .filter(|(left, right)| left != right)
        else {
            return Some(a.dimension.or(b.dimension));
        };
        let message = match verb {
            "equate" => {
                format!(
                    "the sides of this equation differ: left is {}, right is {}",
                    left.describe(),
                    right.describe()
                )
            }
            _ => format!("cannot {verb} {} and {}", left.noun(), right.noun()),
        };
        let mismatch = Diagnostic::new(Code::Dimension, b_span, message)
            .label(right.describe())
            .also(a_span, left.describe());
        let is_literal = |span: Span| self.sources.text(span).parse::<f64>().is_ok();
        self.fail(if is_literal(b_span) {
            self.propose_unit(mismatch, b_span, left)
        } else if is_literal(a_span) {
            self.propose_unit(mismatch, a_span, right)
        } else {
            mismatch.help(right.missing_factor(left, "on the right", "on the left"))
        })
    }

    /// Notes where an operation that can fail was written.
    pub fn traced(&mut self, id: Id, span: Span) -> Id {
        if self.graph.tag_of(id).is_none()
            && !matches!(self.graph.node(id), Node::Constant(_) | Node::Symbol(_))
        {
            self.graph.tag(id, self.origins.len() as u32);
            self.origins.push(span);
        }
        id
    }

    pub fn arithmetic(
        &mut self,
        op: Infix,
        (a, a_span): Operand,
        (b, b_span): Operand,
    ) -> Option<Quantity> {
        let whole = a_span.to(b_span);
        let (id, dimension) = match op {
            Infix::Add => (
                self.graph.add(a.id, b.id),
                self.common("add", (a, a_span), (b, b_span))?,
            ),
            Infix::Sub => (
                self.graph.sub(a.id, b.id),
                self.common("subtract", (a, a_span), (b, b_span))?,
            ),
            Infix::Mul => (
                self.graph.mul(a.id, b.id),
                a.dimension.zip(b.dimension).map(|(a, b)| a * b),
            ),
            Infix::Div => (
                self.graph.div(a.id, b.id),
                a.dimension.map(|a| a / b.dimension.unwrap_or_default()),
            ),
            _ => (
                self.graph.binary(Binary::Pow, a.id, b.id),
                self.power_dimension((a, a_span), (b, b_span))?,
            ),
        };
        if op == Infix::Add && a.celsius && b.celsius && self.sources.text(b_span).ends_with(']') {
            let twice = Diagnostic::new(
                Code::Celsius,
                b_span,
                "this adds two temperatures, each with its 273.15 K",
            );
            self.report(twice.help("write a rise or fall in kelvins: `20 [degC] + 5 [K]`"));
        }
        let celsius = matches!(op, Infix::Add | Infix::Sub)
            && a.celsius != b.celsius
            && (a.celsius || op == Infix::Add);
        Some(Quantity {
            id: self.traced(id, whole),
            dimension,
            celsius,
        })
    }

    fn power_dimension(
        &mut self,
        (base, base_span): Operand,
        (exponent, span): Operand,
    ) -> Option<Option<Dimension>> {
        self.conform(exponent, span, Some(Dimension::NONE), "an exponent")?;
        let Some(dimension) = base
            .dimension
            .filter(|&dimension| dimension != Dimension::NONE)
        else {
            return Some(Some(Dimension::NONE));
        };
        let power = self.nominal(exponent.id);
        if self.graph.uses(exponent.id).without(Uses::PARAM) != Uses::NOTHING || !power.is_finite()
        {
            let varying = Diagnostic::new(
                Code::Dimension,
                span,
                format!(
                    "{} can be raised only to a constant power",
                    dimension.noun()
                ),
            );
            return self.fail(
                varying
                    .also(base_span, dimension.describe())
                    .help("divide the base by a reference value first"),
            );
        }
        Some(Some(dimension.pow(power)))
    }

    fn conditional(&mut self, [condition, yes, no]: &[Expression; 3]) -> Option<Value> {
        let (test, first, second) = (self.truth(condition), self.value(yes), self.value(no));
        let (test, first, second) = (test?, first?, second?);
        let mut choose = |a: Quantity, b: Quantity| {
            let dimension = self.common("choose between", (a, yes.span), (b, no.span))?;
            Some(Quantity {
                id: self.graph.select(test, a.id, b.id),
                dimension,
                celsius: a.celsius && b.celsius,
            })
        };
        match (&first, &second) {
            (Value::Number(a), Value::Number(b)) => choose(*a, *b).map(Value::Number),
            (Value::List(a), Value::List(b)) if a.len() == b.len() => a
                .iter()
                .zip(b.iter())
                .map(|(&a, &b)| choose(a, b))
                .collect::<Option<_>>()
                .map(Value::List),
            (Value::Truth(a), Value::Truth(b)) => {
                Some(Value::Truth(self.graph.select(test, *a, *b)))
            }
            (Value::Number(_) | Value::Truth(_), other) => {
                self.wrong_type(no.span, first.sort(), other)
            }
            (Value::List(a), other) => {
                self.wrong_type(no.span, &format!("a list of {}", a.len()), other)
            }
            (other, _) => self.wrong_type(yes.span, "a number", other),
        }
    }
}
