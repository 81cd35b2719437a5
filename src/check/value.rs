//! What an expression stands for, and the checks that it is the right sort of thing for its place.

use std::sync::Arc;

use super::Checker;
use super::blame::what_it_needs;
use super::schema::Bound;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Program, Symbol, Uses};
use crate::model::{RESULTS, STATISTIC};
use crate::syntax::{ExprKind, Expression};
use crate::units::{Dimension, DisplayUnit, rounded};

#[derive(Clone, Copy, Debug)]
pub struct Quantity {
    pub id: Id,
    /// `None` for a bare zero, which fits any.
    pub dimension: Option<Dimension>,
    /// Set for a temperature given in `degC`, as opposed to a difference of two.
    pub celsius: bool,
}

impl Quantity {
    pub fn new(id: Id, dimension: Dimension) -> Quantity {
        Quantity {
            id,
            dimension: Some(dimension),
            celsius: false,
        }
    }

    pub fn plain(id: Id) -> Quantity {
        Quantity::new(id, Dimension::NONE)
    }

    pub fn with(self, id: Id) -> Quantity {
        Quantity {
            id,
            celsius: false,
            ..self
        }
    }

    pub fn si_unit(self) -> DisplayUnit {
        DisplayUnit {
            name: self.dimension.unwrap_or_default().unit(),
            factor: 1.0,
            offset: 0.0,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Value {
    Number(Quantity),
    Truth(Id),
    List(Arc<[Quantity]>),
    Range(Quantity, Quantity),
    Text(Arc<str>),
    /// Its file among the sources.
    Table(u32),
}

impl Value {
    pub fn sort(&self) -> &'static str {
        match self {
            Value::Number(_) => "a number",
            Value::Truth(_) => "a truth value",
            Value::List(_) => "a list",
            Value::Range(..) => "a range",
            Value::Text(_) => "text",
            Value::Table(_) => "a table",
        }
    }

    pub fn ids(&self) -> Vec<Id> {
        match self {
            Value::Number(quantity) => vec![quantity.id],
            Value::Truth(id) => vec![*id],
            Value::List(items) => items.iter().map(|item| item.id).collect(),
            Value::Range(low, high) => vec![low.id, high.id],
            Value::Text(_) | Value::Table(_) => vec![],
        }
    }
}

/// What a formula may depend on, besides parameters, and what to call it in a message.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub what: &'a str,
    pub allowed: Uses,
}

impl Context<'_> {
    pub const POSITION: Uses = Uses::SPACE.or(Uses::LOCAL).or(Uses::TIME);
    pub const STATE: Uses = Context::POSITION.or(Uses::FIELD);

    pub fn constant(what: &str) -> Context<'_> {
        Context {
            what,
            allowed: Uses::NOTHING,
        }
    }
}

impl Checker<'_> {
    pub fn wrong_type<T>(&mut self, span: Span, wanted: &str, found: &Value) -> Option<T> {
        let help = match (found, wanted) {
            (Value::Truth(_), "a number") => "turn it into one with `if … then 1 else 0`".into(),
            (Value::Number(_), "a truth value") => {
                "compare it with something, as in `a > 0`".into()
            }
            (Value::List(_), "a number") => {
                "for a vector, use `dot` or `div`; a decimal fraction takes a point, not a comma"
                    .into()
            }
            (_, "a range") => "write it as `low .. high`".into(),
            _ => format!("put {wanted} here"),
        };
        self.fail(
            Diagnostic::new(
                Code::WrongType,
                span,
                format!("expected {wanted}, found {}", found.sort()),
            )
            .help(help),
        )
    }

    pub fn number(&mut self, expr: &Expression) -> Option<Quantity> {
        match self.value(expr)? {
            Value::Number(quantity) => Some(quantity),
            other => self.wrong_type(expr.span, "a number", &other),
        }
    }

    pub fn truth(&mut self, expr: &Expression) -> Option<Id> {
        match self.value(expr)? {
            Value::Truth(id) => Some(id),
            other => self.wrong_type(expr.span, "a truth value", &other),
        }
    }

    /// A list, or a number as a list of one.
    pub fn list(&mut self, expr: &Expression) -> Option<Arc<[Quantity]>> {
        match self.value(expr)? {
            Value::List(items) => Some(items),
            Value::Number(quantity) => Some(Arc::new([quantity])),
            other => self.wrong_type(expr.span, "a list of numbers", &other),
        }
    }

    /// A difference of temperatures, such as a tolerance or a spread, in which `degC` is a kelvin.
    pub fn difference(&mut self, expr: &Expression) -> Option<Quantity> {
        let quantity = self.number(expr)?;
        if !quantity.celsius {
            return Some(quantity);
        }
        let offset = self.graph.constant(273.15);
        Some(quantity.with(self.graph.sub(quantity.id, offset)))
    }

    /// A number of the given dimension that depends on no more than `context` allows.
    pub fn formula(
        &mut self,
        expr: &Expression,
        dimension: Option<Dimension>,
        context: Context,
    ) -> Option<Id> {
        let quantity = self.number(expr)?;
        self.fit(quantity, expr.span, dimension, context)
    }

    pub fn fit(
        &mut self,
        quantity: Quantity,
        span: Span,
        dimension: Option<Dimension>,
        context: Context,
    ) -> Option<Id> {
        self.admit(quantity.id, span, context)?;
        self.conform(quantity, span, dimension, context.what)
    }

    /// Checks the dimension alone. `None` accepts any.
    pub fn conform(
        &mut self,
        quantity: Quantity,
        span: Span,
        wanted: Option<Dimension>,
        what: &str,
    ) -> Option<Id> {
        let Some((found, wanted)) = quantity
            .dimension
            .zip(wanted)
            .filter(|(found, wanted)| found != wanted)
        else {
            return Some(quantity.id);
        };
        let mismatch = Diagnostic::new(
            Code::Dimension,
            span,
            format!(
                "{what} must be {}, but this is {}",
                wanted.describe(),
                found.describe()
            ),
        );
        self.fail(if found == Dimension::NONE {
            self.propose_unit(mismatch, span, wanted)
        } else if wanted == Dimension::NONE {
            mismatch.help(format!(
                "divide it by {}, or give the rest of the scenario its units too",
                found.noun()
            ))
        } else {
            mismatch.help(found.missing_factor(wanted, "from it", "from its denominator"))
        })
    }

    /// Advice for a plain number at `span` that should have a unit.
    pub fn propose_unit(
        &self,
        diagnostic: Diagnostic,
        span: Span,
        wanted: Dimension,
    ) -> Diagnostic {
        let text = self.sources.text(span);
        if self
            .roster
            .table
            .as_ref()
            .is_some_and(|table| table.header.file == span.file)
        {
            return diagnostic.help(format!(
                "give the column its unit, as in `{text} [{}]`",
                wanted.unit()
            ));
        }
        if text.replace('_', "").parse::<f64>().is_err() {
            return diagnostic.help(Dimension::NONE.missing_factor(
                wanted,
                "from it",
                "from its denominator",
            ));
        }
        let mended = format!("{text} [{}]", wanted.unit());
        diagnostic
            .help(format!("give it a unit, such as `{mended}`"))
            .fix(format!("Write `{mended}`"), span, mended)
    }

    /// Checks what `id` depends on, and that it is finite if it is a constant.
    pub fn admit(&mut self, id: Id, span: Span, context: Context) -> Option<()> {
        let uses = self.graph.uses(id).without(Uses::PARAM);
        if uses == Uses::NOTHING && !self.nominal(id).is_finite() {
            return self.not_finite(id, span, context.what, |_| f64::NAN);
        }
        let surplus = uses.without(context.allowed);
        let reading =
            "read one number from it with `at`, `mean`, `integral`, `maximum` or `minimum`";
        let reads = context.allowed.any(RESULTS);
        let kinds = [
            (
                STATISTIC.uses(),
                "a statistic",
                "statistics are known only after a study; use them in a `report` or an `expect`, and not inside one another",
            ),
            (
                RESULTS,
                "a result",
                "results are known only after the run; use them in a `report` or an `expect`",
            ),
            (
                Uses::BOUNDARY,
                "`flux` or `dn`",
                "they are read on a boundary, as in `mean(flux(T), over = right)`; a condition has them on its left side",
            ),
            (
                Uses::RATE,
                "a derivative in time",
                if reads {
                    reading
                } else {
                    "put it in an equation"
                },
            ),
            (
                Uses::GRADIENT,
                "a derivative of a field",
                if reads {
                    reading
                } else {
                    "put it in an equation, or state the condition as `dn(…) =` or `flux(…) =`"
                },
            ),
            (
                Uses::FIELD,
                "a field",
                if reads {
                    reading
                } else {
                    "build it from parameters"
                },
            ),
            (
                Uses::SPACE.or(Uses::LOCAL),
                "the position",
                if reads {
                    reading
                } else {
                    "build it from parameters"
                },
            ),
            (Uses::TIME, "the time", "build it from parameters"),
        ];
        match kinds.into_iter().find(|kind| surplus.any(kind.0)) {
            Some((_, noun, help)) => self.fail(
                Diagnostic::new(
                    Code::Misplaced,
                    span,
                    format!("{} cannot depend on {noun}", context.what),
                )
                .help(help),
            ),
            None => Some(()),
        }
    }

    /// Reports that `id` is not finite where the symbols other than parameters have the given values.
    pub fn not_finite<T>(
        &mut self,
        id: Id,
        span: Span,
        what: &str,
        symbol: impl Fn(Symbol) -> f64,
    ) -> Option<T> {
        self.nominal(id);
        let value = |name| {
            if let Symbol::Param(param) = name {
                self.constants.params[param]
            } else {
                symbol(name)
            }
        };
        let culprit = Program::compile(&self.graph, &[id]).blame(value);
        let origin = culprit
            .as_ref()
            .and_then(|culprit| culprit.tag)
            .map_or(span, |tag| self.origins[tag as usize]);
        // One bad operation is one mistake, however many formulas use it.
        if self
            .diagnostics
            .iter()
            .any(|known| known.code == Code::NotFinite && known.span == origin)
        {
            return self.poison();
        }
        let reason = what_it_needs(culprit);
        let diagnostic = Diagnostic::new(
            Code::NotFinite,
            origin,
            format!("{what} is not a finite number: it needs {reason}"),
        );
        self.fail(diagnostic.help("check the values that go into this expression"))
    }

    /// The value of a constant with the parameters as they stand.
    pub fn nominal(&mut self, id: Id) -> f64 {
        self.constants
            .extend(&self.graph, &self.params, |param, _| {
                self.chosen.get(param).copied()
            });
        self.constants.extend_locals(&self.graph, &self.members);
        self.constants.of(id)
    }

    pub fn is_constant(&self, id: Id) -> bool {
        self.graph.uses(id).without(Uses::PARAM) == Uses::NOTHING
    }

    /// Checks a constant against a bound; what varies is left to the kernel.
    pub fn bounded(
        &mut self,
        id: Id,
        bound: Bound,
        span: Span,
        what: &str,
        code: Code,
    ) -> Option<Id> {
        let value = self.nominal(id);
        let (holds, wanted) = match bound {
            Bound::Any => return Some(id),
            Bound::Positive => (value > 0.0, "positive".into()),
            Bound::NotNegative => (value >= 0.0, "zero or more".into()),
            Bound::Share => ((0.0..=1.0).contains(&value), "between 0 and 1".into()),
            Bound::Count(least) => (
                value.round() >= f64::from(least) && (value - value.round()).abs() <= 1e-9 * value,
                format!("a whole number, at least {least}"),
            ),
        };
        if holds || !self.is_constant(id) {
            self.guard(id, bound, || format!("{what} must be {wanted}"), span);
            return Some(id);
        }
        self.fail(
            Diagnostic::new(
                code,
                span,
                format!("{what} must be {wanted}, but it is {}", rounded(value, 6)),
            )
            .help(format!("make it {wanted}")),
        )
    }

    /// `low .. high` of constants, rising.
    pub fn range(
        &mut self,
        expr: &Expression,
        dimension: Option<Dimension>,
        context: Context,
    ) -> Option<(Quantity, Quantity)> {
        let (low, high) = match self.value(expr)? {
            Value::Range(low, high) => (low, high),
            other => return self.wrong_type(expr.span, "a range", &other),
        };
        let spans = match &expr.kind {
            ExprKind::Chain(first, rest) => [first.span, rest[0].1.span],
            _ => [expr.span; 2],
        };
        self.fit(low, spans[0], dimension, context)?;
        self.fit(high, spans[1], dimension, context)?;
        if self.nominal(high.id) <= self.nominal(low.id) {
            return self.fail(
                Diagnostic::new(Code::OutOfRange, expr.span, "this range is empty")
                    .help("put the lower end first, and make the ends differ"),
            );
        }
        if !self.study_kinds.is_empty() {
            let width = self.graph.sub(high.id, low.id);
            self.guard(
                width,
                Bound::Positive,
                || "the length of this range must be positive".into(),
                expr.span,
            );
        }
        Some((low, high))
    }
}
