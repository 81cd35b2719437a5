//! The `initial` blocks.

use rustc_hash::FxHashMap;

use super::fields::{Unknowns, given_value};
use super::variables::{surplus_rate, variable_of};
use crate::check::schema::{Keys, with_keyword};
use crate::check::typing::{PRESENT, STATE, Typer, Usage};
use crate::diagnostics::{Code, Span};
use crate::expr::{Arena, Expr, Symbol, Uses};
use crate::model::{Balance, Field, Flow, variables_in};
use crate::syntax::Entry;

/// Where the initial value of each field or variable is written.
type Written = FxHashMap<usize, Span>;

fn claim(typer: &mut Typer, written: &mut Written, unknown: usize, name: &str, span: Span) {
    if let Some(first) = written.insert(unknown, span) {
        let twice = Code::Duplicate.at(span, format!("`{name}` has two initial values"));
        typer
            .log
            .report(twice.also(first, "the first").help("keep one of them"));
    }
}

fn start_variable(
    typer: &mut Typer,
    entry: &Entry,
    mut variable: usize,
    written: &mut Written,
) -> Option<()> {
    if entry.subject.is_some() {
        variable = typer.velocity_of(variable);
    }
    let name = typer.formulas.variables[variable].name.clone();
    claim(typer, written, variable, &name, entry.span);
    let value = given_value(typer, entry)?;
    let dimension = typer.scope.variable_dimensions[&variable];
    let formula = typer.fit(
        value,
        entry.value.span,
        dimension,
        Usage::new(&format!("the initial `{name}`"), PRESENT),
    )?;
    typer.formulas.variables[variable].initial =
        Some(formula.with(Symbol::Time, typer.arena().zero()).id());
    Some(())
}

fn start_fields(
    typer: &mut Typer,
    entry: &Entry,
    unknowns: &mut Unknowns,
    written: &mut Written,
) -> Option<()> {
    let name = entry.name();
    for (mut field, value) in unknowns.given(typer, name, entry, &[])? {
        let mut name = name.text.clone();
        if entry.subject.is_some() {
            field = unknowns.rate_of(typer, field, entry.span)?;
            name.clone_from(&unknowns.fields[field].name);
        }
        if unknowns.fractions.contains(&field) {
            let fraction =
                Code::BadPhases.at(entry.span, "a phase's start is not set in `initial`");
            typer
                .log
                .report(fraction.help("give it in the `phase` block, as `fills = condition`"));
        }
        claim(typer, written, field, &name, entry.span);
        let what = format!("the initial `{name}`");
        let formula = typer.fit(
            value,
            entry.value.span,
            unknowns.dimensions[field],
            Usage::new(&what, STATE),
        );
        unknowns.fields[field].initial = formula.map(Expr::id);
    }
    Some(())
}

/// `formula` with the initial values of the variables that have them, but for those that are read
/// from the fields.
fn with_initial_variables<'a>(typer: &Typer<'a>, formula: Expr<'a>) -> Expr<'a> {
    let arena = typer.arena();
    formula.substitute(Uses::VARIABLE, |symbol| {
        let Symbol::Variable(variable) = symbol else {
            return None;
        };
        Some(arena.get(typer.formulas.variables[variable].initial?))
            .filter(|&value| !holds_named(typer, value))
    })
}

fn holds_named(typer: &Typer, formula: Expr) -> bool {
    let mut held = variables_in(&typer.arena().graph(), &[formula.id()]);
    held.any(|variable| typer.formulas.variables[variable].reading().is_none())
}

/// Each sweep frees at least one more, unless they form a cycle.
fn write_out_other_variables(typer: &mut Typer, written: &Written) {
    let arena = typer.arena();
    let mut is_changing = true;
    while std::mem::take(&mut is_changing) {
        for &variable in written.keys() {
            let initial = typer.formulas.variables[variable].initial;
            let next =
                initial.map(|initial| with_initial_variables(typer, arena.get(initial)).id());
            is_changing |= next != initial;
            typer.formulas.variables[variable].initial = next;
        }
    }
    for (&variable, &span) in written {
        let variable = &typer.formulas.variables[variable];
        if variable
            .initial
            .is_some_and(|initial| holds_named(typer, arena.get(initial)))
        {
            let message = format!(
                "the initial `{}` uses a variable whose own initial value is not known",
                variable.name
            );
            typer.log.report(
                Code::Cycle
                    .at(span, message)
                    .help("write it in terms of parameters"),
            );
        }
    }
}

pub fn check_initial<'a>(
    typer: &mut Typer<'a>,
    blocks: &[Keys<'a>],
    unknowns: &mut Unknowns,
) -> Option<()> {
    let blocks = with_keyword(blocks, "initial");
    let mut of_fields = Written::default();
    let mut of_variables = Written::default();
    for entry in blocks.iter().flat_map(|keys| &keys.entries) {
        match variable_of(typer, entry) {
            Some(variable) => start_variable(typer, entry, variable, &mut of_variables),
            None => start_fields(typer, entry, unknowns, &mut of_fields),
        };
    }
    write_out_other_variables(typer, &of_variables);
    for (&index, &span) in &of_fields {
        let field = &mut unknowns.fields[index];
        let initial = field
            .initial
            .map(|initial| with_initial_variables(typer, typer.arena().get(initial)));
        field.initial = initial.map(Expr::id);
        if initial.is_some_and(|initial| initial.uses(Uses::VARIABLE)) {
            field.initial = None;
            let message = format!(
                "the initial `{}` cannot depend on a result, or on a variable that has no initial value",
                field.name
            );
            typer.log.report(
                Code::Misplaced
                    .at(span, message)
                    .help("write it in terms of the coordinates and parameters"),
            );
        }
    }

    let arena = typer.arena();
    write_out_other_fields(arena, &mut unknowns.fields);
    for (index, field) in unknowns.fields.iter_mut().enumerate() {
        if let Some(&span) = of_fields.get(&index)
            && field
                .initial
                .is_some_and(|initial| arena.get(initial).uses(Uses::FIELD))
        {
            field.initial = None;
            let circular = Code::Cycle.at(
                span,
                format!(
                    "the initial `{}` uses a field whose own initial value is not known",
                    field.name
                ),
            );
            typer
                .log
                .report(circular.help("write it in terms of the coordinates"));
        }
    }
    blocks.iter().all(|keys| !keys.damaged).then_some(())
}

/// An initial value may use those of other fields. Each sweep frees at least one more of them,
/// unless they form a cycle.
fn write_out_other_fields(arena: &Arena, fields: &mut [Field]) {
    for _sweep in 0..fields.len() {
        for field in 0..fields.len() {
            let Some(initial) = fields[field].initial else {
                continue;
            };
            let known = |symbol| {
                let Symbol::Field(other) = symbol else {
                    return None;
                };
                let value = arena.get(fields[other].initial?);
                (!value.uses(Uses::FIELD)).then_some(value)
            };
            fields[field].initial = Some(arena.get(initial).substitute(Uses::FIELD, known).id());
        }
    }
}

/// Each field that changes in time needs an initial value.
pub fn require_initial(
    typer: &mut Typer,
    unknowns: &Unknowns,
    balances: &[Balance],
    flow: Option<&Flow>,
) -> Option<()> {
    let arena = typer.arena();
    let mut is_complete = true;
    for (index, field) in unknowns.fields.iter().enumerate() {
        let is_stored = balances.iter().any(|balance| balance.stores(arena, index));
        if !is_stored
            && field.initial.is_some()
            && unknowns.rates.iter().any(|&(_, rate)| rate == index)
        {
            return typer.fail(surplus_rate(&field.name, field.span));
        }
        if field.initial.is_some()
            || !is_stored && flow.is_none_or(|flow| index != flow.temperature())
        {
            continue;
        }
        is_complete = false;
        if !typer.may_have_lost("initial") {
            let name = &field.name;
            let absent =
                Code::MissingCondition.at(field.span, format!("`{name}` has no initial value"));
            typer.log.report(absent.help(format!(
                "it stands under a `dt`, so add `initial {{ {name} = … }}`"
            )));
        }
    }
    is_complete.then_some(())
}
