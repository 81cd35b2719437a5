//! The `when` blocks, and the solver's `stop`.

use super::fields::{Unknowns, given_value};
use super::higher_orders::with_rate_fields;
use super::variables::variable_of;
use crate::check::schema::{Keys, with_keyword};
use crate::check::typing::{PRESENT, STATE, Typer, Usage, all_or_none};
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Arena, Binary, Id, Node, Symbol, Uses};
use crate::model::{Continuum, Event, Target, Until, VariableKind};
use crate::syntax::{Entry, Expression};

pub fn check_events<'a>(
    typer: &mut Typer<'a>,
    blocks: &[Keys<'a>],
    solver: Option<&Keys<'a>>,
    unknowns: &Unknowns,
) -> Option<Vec<Event>> {
    let blocks = with_keyword(blocks, "when");
    let events = all_or_none(blocks.iter().map(|keys| check_when(typer, keys, unknowns)));
    let mut stop = None;
    if let Some(entry) = solver.and_then(|keys| keys.get("stop")) {
        stop = Some(Event {
            condition: condition(typer, &entry.value, "`stop`")?,
            assignments: None,
            span: entry.span,
        });
    }
    if blocks.iter().any(|keys| keys.damaged) || typer.may_have_lost("when") {
        return typer.log.poison();
    }
    Some(events?.into_iter().chain(stop).collect())
}

fn condition(typer: &mut Typer, expression: &Expression, what: &str) -> Option<Id> {
    let truth = typer.truth(expression)?;
    if truth.uses(Uses::FIELD) {
        let spread = Code::Misplaced.at(
            expression.span,
            format!("{what} cannot depend on a field, which differs from place to place"),
        );
        return typer.fail(spread.help(
            "read one number from it with `at`, `mean`, `integral`, `maximum` or `minimum`",
        ));
    }
    Some(
        typer
            .admit(truth, expression.span, Usage::new(what, PRESENT))?
            .id(),
    )
}

fn check_when<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>, unknowns: &Unknowns) -> Option<Event> {
    let condition = match &keys.block.condition {
        Some(expression) => condition(typer, expression, "the condition of `when`"),
        None if keys.damaged => typer.log.poison(),
        None => typer.fail(
            Code::Missing
                .at(keys.head(), "this `when` needs a condition")
                .help("write it before the `{`, as in `when a > 1 { … }`"),
        ),
    };
    let assignments = all_or_none(
        keys.entries
            .iter()
            .map(|entry| assignments(typer, entry, unknowns)),
    );
    Some(Event {
        condition: condition?,
        assignments: Some(assignments?.concat()),
        span: keys.head(),
    })
}

fn of_first_order<T>(typer: &mut Typer, entry: &Entry) -> Option<T> {
    let first = Code::SurplusCondition.at(
        entry.span,
        "this rate cannot be set, because its equation gives it",
    );
    typer.fail(first.help("only an unknown under `dt(dt(…))` has a rate of its own"))
}

fn assignments(typer: &mut Typer, entry: &Entry, unknowns: &Unknowns) -> Option<Vec<(Target, Id)>> {
    let name = entry.name();
    let what = format!("the new `{}`", name.text);
    let span = entry.value.span;
    if let Some(mut variable) = variable_of(typer, entry) {
        let value = given_value(typer, entry)?;
        if entry.subject.is_some() {
            variable = typer
                .known_velocity(variable)
                .or_else(|| of_first_order(typer, entry))?;
        }
        let dimension = typer.scope.variable_dimensions[&variable];
        let value = typer.fit(value, span, dimension, Usage::new(&what, PRESENT))?;
        return Some(vec![(Target::Variable(variable), value.id())]);
    }
    let mut found = vec![];
    for (mut field, mut value) in unknowns.given(typer, name, entry, &[])? {
        if entry.subject.is_some() {
            field = unknowns
                .known_rate(field)
                .or_else(|| of_first_order(typer, entry))?;
        }
        value.formula = with_rate_fields(value.formula, unknowns);
        let value = typer.fit(
            value,
            span,
            unknowns.dimensions[field],
            Usage::new(&what, STATE),
        )?;
        found.push((Target::Field(field), value.id()));
    }
    Some(found)
}

/// What can be judged of the events once every unknown has its equation.
pub fn event_mistakes(arena: &Arena, problem: &Continuum) -> Vec<Diagnostic> {
    problem
        .events
        .iter()
        .filter_map(|event| event_mistake(arena, problem, event))
        .collect()
}

fn event_mistake(arena: &Arena, problem: &Continuum, event: &Event) -> Option<Diagnostic> {
    let span = event.span;
    if !matches!(problem.solver.until, Until::Time(_)) {
        let timeless =
            Code::Misplaced.at(span, "this happens at a moment, but the problem is steady");
        return Some(timeless.help("give the `solver` an end time with `until`"));
    }
    let is_continuous = |symbol| match symbol {
        Symbol::Variable(variable) => {
            !matches!(problem.variables[variable].kind, VariableKind::Held)
        }
        _ => true,
    };
    let is_smooth = |side: Id| {
        let side = arena.get(side);
        side.comparisons(Uses::TIME).is_empty()
            && side.symbols(Uses::TIME).into_iter().any(is_continuous)
    };
    for comparison in arena.get(event.condition).comparisons(Uses::TIME) {
        if let Node::Binary(Binary::Equal, a, b) = comparison.node()
            && (is_smooth(a) || is_smooth(b))
        {
            let exact = Code::Unsupported.at(span, "this compares for equality what changes continuously, so it would hold for no time at all");
            return Some(
                exact.help("write `>` or `<`: the event comes at the moment that it turns true"),
            );
        }
    }
    for &(target, _) in event.assignments.iter().flatten() {
        let Target::Field(field) = target else {
            continue;
        };
        let name = &problem.fields[field].name;
        if !problem.written_fields().contains(&field) {
            let foreign = Code::Unsupported.at(
                span,
                format!("`when` cannot set `{name}`, which is a field of the flow"),
            );
            return Some(
                foreign
                    .help("set a variable, and let a force or a boundary condition depend on it"),
            );
        }
        if !problem.is_stored(arena, field) {
            let algebraic = Code::SurplusCondition.at(
                span,
                format!("`when` cannot set `{name}`, because its equation has no `dt`"),
            );
            return Some(algebraic.help("set a variable that its equation depends on"));
        }
    }
    None
}
