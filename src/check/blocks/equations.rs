//! The `equation` statements: one balance for each field that the scenario declares.

use super::balance_form::balance_form;
use super::fields::Unknowns;
use super::pairing::pair_with_fields;
use crate::check::formulas::Formulas;
use crate::check::scope::Space;
use crate::check::typing::{STATE, Typer, Usage, all_or_none};
use crate::diagnostics::{Code, Diagnostic, counted, listed};
use crate::expr::{Symbol, Uses};
use crate::model::{Balance, Field, StorageTerm};
use crate::syntax::Equation;
use crate::units::Dimension;

pub fn check_equations(typer: &mut Typer, unknowns: &Unknowns) -> Option<Vec<Balance>> {
    let arena = typer.arena();
    let equations: Vec<&Equation> = typer.document.equations().collect();
    let fields = &unknowns.fields[..unknowns.written];
    let found = all_or_none(
        equations
            .iter()
            .map(|equation| check_equation(typer, equation)),
    );
    if typer.may_have_lost("equation") {
        return typer.log.poison();
    }
    if let Some(extra) = equations.get(fields.len()) {
        let surplus = Code::EquationCount.at(
            extra.span,
            format!("too many equations: {}", counts(equations.len(), fields)),
        );
        return typer.fail(
            surplus.help(
                "remove one, or declare its unknown with `field`; a plain formula is a `let`",
            ),
        );
    }
    let (as_written, dimensions): (Vec<Balance>, Vec<Option<Dimension>>) =
        found?.into_iter().unzip();

    let pairs = pair_with_fields(&arena.graph(), &as_written, fields.len());
    if let Some(field) = pairs.iter().position(Option::is_none) {
        return typer.fail(without_equation(&fields[field], fields, equations.len()));
    }
    let pairs: Vec<usize> = pairs.into_iter().flatten().collect();
    let length = typer.space.length;
    typer.space.flux_dimensions = Some(
        pairs
            .iter()
            .map(|&equation| Some(dimensions[equation]? * length))
            .collect(),
    );

    let is_of_flow = |symbol| matches!(symbol, Symbol::Field(field) if field >= fields.len());
    let stores_flow = |term: &StorageTerm| {
        arena
            .get(term.quantity)
            .symbols(Uses::FIELD)
            .into_iter()
            .any(is_of_flow)
    };
    if let Some(balance) = as_written
        .iter()
        .find(|balance| balance.storage.iter().any(stores_flow))
    {
        let foreign = Code::Unsupported.at(
            balance.span,
            "an equation cannot take `dt` of a field of the flow",
        );
        return typer.fail(foreign.help("keep `dt` for the fields that you declare"));
    }

    let mut balances = vec![];
    for (field, equation) in pairs.into_iter().enumerate() {
        let mut balance = as_written[equation].clone();
        if leading_sign(
            &typer.formulas,
            &typer.space,
            &balance,
            field,
            &unknowns.fields,
        ) < 0.0
        {
            balance.negate(arena);
        }

        balances.push(balance);
    }
    Some(balances)
}

/// Its balance, and the dimension of its sides.
fn check_equation(typer: &mut Typer, equation: &Equation) -> Option<(Balance, Option<Dimension>)> {
    let left = typer.number(&equation.left);
    let right = typer.number(&equation.right)?;
    let left = left?;
    let dimension = typer.common(
        "equate",
        left.at(equation.left.span),
        right.at(equation.right.span),
    )?;
    let residual = left.formula - right.formula;
    typer.admit(
        residual,
        equation.span,
        Usage::new("an equation", STATE.or(Uses::UNKNOWNS)),
    )?;
    if !residual.uses(Uses::FIELD) {
        let idle = Code::EquationCount.at(equation.span, "this equation holds no field");
        return typer.fail(idle.help("a plain formula is a `let`, and a check is an `expect`"));
    }
    Some((balance_form(typer, residual, equation.span)?, dimension))
}

fn counts(equations: usize, fields: &[Field]) -> String {
    format!(
        "{} for {}",
        counted(equations, "equation"),
        counted(fields.len(), "field")
    )
}

fn without_equation(field: &Field, fields: &[Field], equations: usize) -> Diagnostic {
    let name = &field.name;
    if equations < fields.len() {
        let few = Code::EquationCount.at(
            field.span,
            format!(
                "`{name}` has no equation: there is only {}",
                counts(equations, fields)
            ),
        );
        return few.help(format!("add one, such as `equation dt({name}) = …`"));
    }
    let others = listed(
        fields
            .iter()
            .map(|other| other.name.as_str())
            .filter(|other| other != name),
        "and",
    );
    let undetermined =
        Code::EquationCount.at(field.span, format!("no equation determines `{name}`"));
    undetermined.help(format!(
        "the equations are all about {others}; one must hold `{name}`"
    ))
}

/// The sign of a field's capacity; or, if it has none, of its conductivity; or else of its rate of
/// loss.
fn leading_sign(
    formulas: &Formulas,
    space: &Space,
    balance: &Balance,
    field: usize,
    fields: &[Field],
) -> f64 {
    let arena = formulas.arena;
    let capacity = balance.capacity(arena, field);
    let conductivity =
        arena.sum((0..space.dimensions).map(|axis| balance.conductivity(arena, field, axis)));
    let loss = arena.get(balance.rest).derivative_by(Symbol::Field(field));
    let mut signs = [capacity, conductivity, loss]
        .into_iter()
        .map(|coefficient| formulas.usual_sign(coefficient, fields, &space.interior));
    signs.find(|&sign| sign != 0.0).unwrap_or(0.0)
}
