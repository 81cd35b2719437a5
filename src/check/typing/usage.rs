//! What a formula may depend on where it stands, and the bounds on its value.

use super::typer::Typer;
use crate::check::blame::what_it_needs;
use crate::check::formulas::is_constant;
use crate::check::schema::Bound;
use crate::check::scope::Quantity;
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Program, Uses};
use crate::model::{DELTA, Guard, NODE_KEY, READING, RESULTS, STATISTIC};
use crate::syntax::Expression;
use crate::units::{Dimension, rounded};

/// A time, and the variables and readings then.
pub const PRESENT: Uses = Uses::TIME.or(Uses::VARIABLE);

/// Those, a place in the domain, and the fields there.
pub const STATE: Uses = PRESENT.or(Uses::SPACE).or(Uses::LOCAL).or(Uses::FIELD);

/// A count may miss a whole number by this share, through rounding.
const WHOLE: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct Usage<'u> {
    /// What to call the formula in a message.
    pub what: &'u str,
    /// Besides parameters.
    pub allowed: Uses,
}

impl Usage<'_> {
    pub fn new(what: &str, allowed: Uses) -> Usage<'_> {
        Usage { what, allowed }
    }

    pub fn constant(what: &str) -> Usage<'_> {
        Usage::new(what, Uses::NOTHING)
    }

    /// The first kind of thing in `kinds` that is not allowed, and what to do about it.
    fn objection(self, kinds: Uses) -> Option<(&'static str, &'static str)> {
        const FROM_PARAMS: &str = "build it from parameters";
        const READ: &str =
            "read one number from it with `at`, `mean`, `integral`, `maximum` or `minimum`";
        let surplus = kinds.without(self.allowed);
        let read_or = |other_help| {
            if self.allowed.any(RESULTS) {
                READ
            } else {
                other_help
            }
        };
        Some(if surplus.any(STATISTIC.uses()) {
            (
                "a statistic",
                "statistics are known only after a study; use them in a `report` or an `expect`, \
                 and not inside one another",
            )
        } else if surplus.any(RESULTS) {
            (
                "a result",
                "results are known only after the run; use them in a `report` or an `expect`",
            )
        } else if surplus.any(DELTA.uses()) {
            (
                "`delta`",
                "it is a term of an equation; `delta(t - a)` may also stand in a `flux`",
            )
        } else if surplus.any(NODE_KEY.uses()) {
            (
                "a key of the nodes",
                "that is known only in a `boundary` block, and in a reading with `node = …`",
            )
        } else if surplus.any(Uses::BOUNDARY) {
            (
                "`flux` or `dn`",
                "they are read on a boundary, as in `mean(flux(T), over = right)`; a condition \
                 has them on its left side",
            )
        } else if surplus.any(Uses::RATE) {
            ("a derivative in time", read_or("put it in an equation"))
        } else if surplus.any(Uses::GRADIENT) {
            (
                "a derivative of a field",
                read_or(
                    "put it in an equation, or state the condition as `dn(…) =` or `flux(…) =`",
                ),
            )
        } else if surplus.any(Uses::FIELD) {
            ("a field", read_or(FROM_PARAMS))
        } else if surplus.any(Uses::SPACE.or(Uses::LOCAL)) {
            ("the position", read_or(FROM_PARAMS))
        } else if surplus.any(Uses::VARIABLE) {
            ("a variable", FROM_PARAMS)
        } else if surplus.any(Uses::TIME) {
            ("the time", FROM_PARAMS)
        } else {
            return None;
        })
    }
}

impl Bound {
    fn holds(self, value: f64) -> bool {
        match self {
            Bound::Any => true,
            Bound::Positive => value > 0.0,
            Bound::NotNegative => value >= 0.0,
            Bound::Share => (0.0..=1.0).contains(&value),
            Bound::Count(least) => {
                value.round() >= f64::from(least) && (value - value.round()).abs() <= WHOLE * value
            }
        }
    }

    /// The same as a formula. A count that is drawn is rounded, so it need not be whole.
    fn condition(self, value: Expr) -> Option<Expr> {
        let arena = value.arena();
        Some(match self {
            Bound::Any => return None,
            Bound::Positive => arena.zero().is_less(value),
            Bound::NotNegative => arena.zero().is_at_most(value),
            Bound::Share => arena.zero().is_at_most(value).min(value.is_at_most(1.0)),
            Bound::Count(least) => arena.constant(f64::from(least)).is_at_most(value),
        })
    }

    fn in_words(self) -> String {
        match self {
            Bound::Any => "a number".into(),
            Bound::Positive => "positive".into(),
            Bound::NotNegative => "zero or more".into(),
            Bound::Share => "between 0 and 1".into(),
            Bound::Count(least) => format!("a whole number, at least {least}"),
        }
    }
}

impl<'a> Typer<'a> {
    /// A number of the given dimension that depends on no more than `usage` allows.
    pub fn formula(
        &mut self,
        expression: &Expression,
        dimension: Option<Dimension>,
        usage: Usage,
    ) -> Option<Expr<'a>> {
        let quantity = self.number(expression)?;
        self.fit(quantity, expression.span, dimension, usage)
    }

    pub fn plain_constant(&mut self, expression: &Expression, what: &str) -> Option<Expr<'a>> {
        self.formula(expression, Some(Dimension::NONE), Usage::constant(what))
    }

    /// A truth value that depends on no more than `usage` allows.
    pub fn condition(&mut self, expression: &Expression, usage: Usage) -> Option<Expr<'a>> {
        let truth = self.truth(expression)?;
        self.admit(truth, expression.span, usage)
    }

    pub fn fit(
        &mut self,
        quantity: Quantity<'a>,
        span: Span,
        dimension: Option<Dimension>,
        usage: Usage,
    ) -> Option<Expr<'a>> {
        let formula = self.admit(quantity.formula, span, usage)?;
        self.conform(quantity.dimension, span, dimension, usage.what)?;
        Some(formula)
    }

    /// Checks what `formula` depends on, and that it is finite if it is a constant. Only an
    /// equation can use the derivative of a jump; elsewhere it is that on either side.
    ///
    /// During a run a reading is a variable, and after it a variable is a reading.
    pub fn admit(&mut self, formula: Expr<'a>, span: Span, usage: Usage) -> Option<Expr<'a>> {
        let mut formula = formula.between_jumps();
        match (
            usage.allowed.any(READING.uses()),
            usage.allowed.any(Uses::VARIABLE),
        ) {
            (false, true) => formula = self.couple(formula, span, usage.what)?,
            (true, false) if !usage.allowed.any(Uses::TIME) => formula = self.at_end(formula, span),
            _ => {}
        }
        if usage.allowed.any(DELTA.uses()) {
            formula = self.with_pulses(formula)?;
        }
        if !usage.allowed.any(Uses::BOUNDARY) {
            self.refuse_sides(formula, span)?;
        }
        // A study never needs a result at the means of its inputs.
        let is_sampled = usage.allowed.any(RESULTS)
            && formula.uses(Uses::PARAM)
            && self.requests.has_study("uncertainty");
        if is_constant(formula) && !is_sampled && !self.nominal(formula).is_finite() {
            return self.not_finite(formula, span, usage.what);
        }
        match usage.objection(formula.kinds()) {
            Some((noun, help)) => self.fail(
                Code::Misplaced
                    .at(span, format!("{} cannot depend on {noun}", usage.what))
                    .help(help),
            ),
            None => Some(formula),
        }
    }

    fn not_finite<T>(&mut self, constant: Expr, span: Span, what: &str) -> Option<T> {
        let culprit = Program::of(&[constant]).blame(self.formulas.constants().at(0.0));
        let tag = culprit.as_ref().and_then(|culprit| culprit.tag);
        let origin = tag.map_or(span, |tag| self.formulas.origins[tag as usize]);
        // One bad operation is one mistake, however many formulas use it.
        if self
            .log
            .diagnostics
            .iter()
            .any(|known| known.code == Code::NotFinite && known.span == origin)
        {
            return self.log.poison();
        }
        let message = format!(
            "{what} is not a finite number: it needs {}",
            what_it_needs(culprit)
        );
        self.fail(
            Code::NotFinite
                .at(origin, message)
                .help("check the values that go into this expression"),
        )
    }

    /// Checks a constant against a bound; what varies is left to the kernel.
    pub fn bounded(
        &mut self,
        formula: Expr<'a>,
        bound: Bound,
        span: Span,
        what: &str,
        code: Code,
    ) -> Option<Expr<'a>> {
        let value = self.nominal(formula);
        if is_constant(formula) && !bound.holds(value) {
            let wanted = bound.in_words();
            let message = format!("{what} must be {wanted}, but it is {}", rounded(value, 6));
            return self.fail(code.at(span, message).help(format!("make it {wanted}")));
        }
        self.guard(formula, bound, span, what);
        Some(formula)
    }

    /// Notes a bound on a formula of the parameters, to be tested again in each run of a study.
    pub fn guard(&mut self, formula: Expr, bound: Bound, span: Span, what: &str) {
        if !self.requests.studies.is_empty()
            && formula.kinds() == Uses::PARAM
            && let Some(holds) = bound.condition(formula)
        {
            self.requests.guards.push(Guard {
                holds: holds.id(),
                value: formula.id(),
                demand: format!("{what} must be {}", bound.in_words()),
                span,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Arena, Graph};

    #[test]
    fn a_bound_as_a_formula_agrees_with_the_bound_on_a_number() {
        let arena = Arena::new(Graph::default());
        for bound in [
            Bound::Positive,
            Bound::NotNegative,
            Bound::Share,
            Bound::Count(2),
        ] {
            for value in [-1.0, 0.0, 0.5, 1.0, 2.0, 7.0] {
                let condition = bound.condition(arena.constant(value)).unwrap();
                assert_eq!(
                    condition.is_one(),
                    bound.holds(value),
                    "{bound:?} at {value}"
                );
            }
        }
    }
}
