//! The `report` and `expect` statements.

use crate::check::schema::Bound;
use crate::check::scope::{NameState, Quantity, Value};
use crate::check::typing::{Typer, Usage};
use crate::diagnostics::Code;
use crate::expr::{Expr, Uses};
use crate::model::{Comparison, ExpectationFormula, RESULTS, ReportFormula, STATISTIC};
use crate::syntax::{Definer, Definition, Expect, ExprKind, Expression, Infix, Near};
use crate::units::{Dimension, rounded};

/// What a report or an expectation may depend on.
const OUTCOME: Uses = RESULTS.or(STATISTIC.uses());

/// Their definitions must have been worked out.
pub fn check_reports(typer: &mut Typer) -> Vec<ReportFormula> {
    let mut reports = vec![];
    for place in 0..typer.scope.names.declared.len() {
        let declared = &typer.scope.names.declared[place];
        if let Some(definition) = declared.definition
            && definition.definer == Definer::Report
            && let NameState::Known(value) = declared.state.clone()
        {
            reports.extend(check_report(typer, definition, value));
        }
    }
    reports
}

fn check_report<'a>(
    typer: &mut Typer<'a>,
    definition: &Definition,
    value: Value<'a>,
) -> Option<ReportFormula> {
    let span = definition.value.span;
    let quantity = match value {
        Value::Number(quantity) => quantity,
        Value::Truth(truth) => Quantity::plain(truth),
        _ => return typer.wrong_type(span, "a number", &value),
    };
    let formula = typer.admit(quantity.formula, span, Usage::new("a report", OUTCOME))?;

    let unit = definition
        .unit
        .as_ref()
        .and_then(|word| typer.display_unit(word))
        .unwrap_or_else(|| quantity.si_unit());
    typer.check_reported_heat(definition, quantity);
    if let Some(word) = &definition.unit {
        typer.check_turns(word, &definition.value);
    }
    if let Some(word) = &definition.unit
        && unit.offset != 0.0
        && is_difference(typer, &definition.value)
    {
        let shifted = Code::Celsius.at(
            word.span,
            format!(
                "this looks like a difference of temperatures, and `{}` will take {} from it",
                unit.name,
                rounded(unit.offset / unit.factor, 5)
            ),
        );
        typer
            .log
            .report(shifted.help("show a difference in `[K]`").fix(
                "Show it in kelvins",
                word.span,
                "[K]",
            ));
    }
    Some(ReportFormula {
        name: definition.name.text.clone(),
        value: formula.id(),
        unit,
        is_truth: matches!(value, Value::Truth(_)),
        span: definition.span,
    })
}

/// A spread; or `a - b`, where `b` is a temperature that was read or given in `degC`.
fn is_difference(typer: &mut Typer, expression: &Expression) -> bool {
    match &expression.kind {
        ExprKind::Call(name, _) => matches!(name.text.as_str(), "sd" | "error"),
        ExprKind::Chain(_, rest) => match &rest[..] {
            [(Infix::Sub, b)] => typer.number(b).is_some_and(|b| {
                b.thermal.is_given() || b.formula.uses(RESULTS.or(Uses::VARIABLE))
            }),
            _ => false,
        },
        _ => false,
    }
}

pub fn check_expectations(typer: &mut Typer) -> Vec<ExpectationFormula> {
    typer
        .document
        .expectations()
        .filter_map(|expect| check_expectation(typer, expect))
        .collect()
}

fn check_expectation(typer: &mut Typer, expect: &Expect) -> Option<ExpectationFormula> {
    let holds = match &expect.near {
        Some(near) => nearness(typer, &expect.value, near)?,
        None => typer.truth(&expect.value)?,
    };
    let holds = typer.admit(holds, expect.span, Usage::new("an expectation", OUTCOME))?;

    let comparison = match (&expect.near, &expect.value.kind) {
        (Some(near), _) => comparison(typer, &expect.value, &near.target),
        (None, ExprKind::Chain(left, rest)) if rest.len() == 1 => {
            comparison(typer, left, &rest[0].1)
        }
        _ => None,
    };
    Some(ExpectationFormula {
        holds: holds.id(),
        comparison,
        span: expect.span,
    })
}

/// The two sides, if they are numbers, to be shown in the unit that the right one is written in.
fn comparison(typer: &mut Typer, left: &Expression, right: &Expression) -> Option<Comparison> {
    let (Value::Number(a), Value::Number(b)) = (typer.value(left)?, typer.value(right)?) else {
        return None;
    };
    let written_unit = match &right.kind {
        ExprKind::WithUnit(_, unit) => typer.display_unit(unit),
        _ => None,
    };
    Some(Comparison {
        left: typer.at_end(a.formula.between_jumps(), left.span).id(),
        right: typer.at_end(b.formula.between_jumps(), right.span).id(),
        unit: written_unit.unwrap_or_else(|| a.si_unit()),
    })
}

/// `|value − target| ≤ tolerance`
fn nearness<'a>(typer: &mut Typer<'a>, value: &Expression, near: &Near) -> Option<Expr<'a>> {
    let found = typer.number(value);
    let target = typer.number(&near.target);
    let tolerance = typer.difference(&near.tolerance)?;
    let found = found?;
    let target = target?;
    let dimension = typer.common("compare", found.at(value.span), target.at(near.target.span))?;

    let span = near.tolerance.span;
    let wanted = if near.percent {
        Some(Dimension::NONE)
    } else {
        dimension
    };
    typer.conform(tolerance.dimension, span, wanted, "the tolerance")?;
    let mut allowed = typer.bounded(
        tolerance.formula,
        Bound::NotNegative,
        span,
        "the tolerance",
        Code::OutOfRange,
    )?;
    if near.percent {
        allowed = target.formula.abs() * (0.01 * allowed);
    }
    Some((found.formula - target.formula).abs().is_at_most(allowed))
}
