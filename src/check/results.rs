//! Reports and expectations.

use super::Checker;
use super::names::NameState;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Binary, Id};
use crate::model::{Comparison, ExpectationFormula, RESULTS, ReportFormula, STATISTIC};
use crate::syntax::{
    Definer, Definition, Expect, ExprKind, Expression, Infix, Near, Statement, Word,
};
use crate::units::{DisplayUnit, parse_unit};

pub fn display_unit(word: &Word) -> Option<DisplayUnit> {
    parse_unit(&word.text).ok().map(|unit| DisplayUnit {
        name: word.text.trim().into(),
        factor: unit.factor,
        offset: unit.offset,
    })
}

impl Checker<'_> {
    pub fn reports(&mut self) -> Vec<ReportFormula> {
        let mut reports = vec![];
        for declared in 0..self.names.declared.len() {
            let entry = &self.names.declared[declared];
            if let (
                Some(
                    definition @ Definition {
                        definer: Definer::Report,
                        ..
                    },
                ),
                NameState::Known(value),
            ) = (entry.definition, entry.state.clone())
            {
                reports.extend(self.checked_report(definition, value));
            }
        }
        reports
    }

    fn checked_report(&mut self, definition: &Definition, value: Value) -> Option<ReportFormula> {
        let (quantity, span) = match &value {
            Value::Number(quantity) => (*quantity, definition.value.span),
            Value::Truth(id) => (Quantity::plain(*id), definition.value.span),
            other => return self.wrong_type(definition.value.span, "a number", other),
        };
        self.admit(
            quantity.id,
            span,
            Context {
                what: "a report",
                allowed: RESULTS.or(STATISTIC.uses()),
            },
        )?;
        let unit = definition
            .unit
            .as_ref()
            .and_then(display_unit)
            .unwrap_or_else(|| quantity.si_unit());
        if unit.offset != 0.0 && self.is_difference(&definition.value) {
            let word = definition.unit.as_ref()?;
            let shifted = Diagnostic::new(
                Code::Celsius,
                word.span,
                "this looks like a difference of temperatures, and `degC` will take 273.15 from it",
            );
            self.report(shifted.help("show a difference in `[K]`").fix(
                "Show it in kelvins",
                word.span,
                "[K]",
            ));
        }
        Some(ReportFormula {
            name: definition.name.text.clone(),
            value: quantity.id,
            unit,
            is_truth: matches!(value, Value::Truth(_)),
            span: definition.span,
        })
    }

    /// `a - b`, where `b` is a temperature that was read or given in `degC`.
    fn is_difference(&mut self, expr: &Expression) -> bool {
        if matches!(&expr.kind, ExprKind::Call(name, _) if name.text == "sd" || name.text == "error")
        {
            return true;
        }
        let ExprKind::Chain(_, rest) = &expr.kind else {
            return false;
        };
        let [(Infix::Sub, subtracted)] = &rest[..] else {
            return false;
        };
        self.number(subtracted)
            .is_some_and(|quantity| quantity.celsius || self.graph.uses(quantity.id).any(RESULTS))
    }

    pub fn expectations(&mut self) -> Vec<ExpectationFormula> {
        let statements = &self.document.statements;
        let expect = |statement: &Statement| match statement {
            Statement::Expect(expect) => self.expectation(expect),
            _ => None,
        };

        statements.iter().filter_map(expect).collect()
    }

    fn expectation(&mut self, expect: &Expect) -> Option<ExpectationFormula> {
        let (holds, sides) = match (&expect.near, &expect.value.kind) {
            (Some(near), _) => (
                self.nearness(&expect.value, near)?,
                Some((&expect.value, &near.target)),
            ),
            (None, ExprKind::Chain(left, rest)) if rest.len() == 1 => {
                (self.truth(&expect.value)?, Some((&**left, &rest[0].1)))
            }
            _ => (self.truth(&expect.value)?, None),
        };
        self.admit(
            holds,
            expect.span,
            Context {
                what: "an expectation",
                allowed: RESULTS.or(STATISTIC.uses()),
            },
        )?;
        let sides = sides.and_then(
            |(left, right)| match (self.value(left)?, self.value(right)?) {
                (Value::Number(a), Value::Number(b)) => {
                    let written = if let ExprKind::WithUnit(_, unit) = &right.kind {
                        display_unit(unit)
                    } else {
                        None
                    };
                    Some(Comparison {
                        left: a.id,
                        right: b.id,
                        unit: written.unwrap_or_else(|| a.si_unit()),
                    })
                }
                _ => None,
            },
        );
        Some(ExpectationFormula {
            holds,
            comparison: sides,
            span: expect.span,
        })
    }

    fn nearness(&mut self, value: &Expression, near: &Near) -> Option<Id> {
        let (found, target, tolerance) = (
            self.number(value),
            self.number(&near.target),
            self.difference(&near.tolerance),
        );
        let (found, target, tolerance) = (found?, target?, tolerance?);
        let dimension = self.common("compare", (found, value.span), (target, near.target.span))?;
        let wanted = if near.percent {
            Some(Default::default())
        } else {
            dimension
        };
        let mut allowed = self.conform(tolerance, near.tolerance.span, wanted, "the tolerance")?;
        self.bounded(
            allowed,
            super::schema::Bound::NotNegative,
            near.tolerance.span,
            "the tolerance",
            Code::OutOfRange,
        )?;
        if near.percent {
            let (size, share) = (self.graph.abs(target.id), self.graph.scale(0.01, allowed));
            allowed = self.graph.mul(size, share);
        }
        let difference = self.graph.sub(found.id, target.id);
        let distance = self.graph.abs(difference);
        Some(self.graph.binary(Binary::LessEq, distance, allowed))
    }
}
