//! The `variable` statements, and which equation each variable has.

use super::equations::Lumped;
use super::fields::declare_unknown;
use super::pairing::{PRESENT, UNDER_DT, matching};
use super::structure::Structure;
use crate::check::typing::Typer;
use crate::diagnostics::{Code, Diagnostic, Span, counted};
use crate::expr::Symbol;
use crate::model::{Continuum, Target, Variable, VariableEquation, VariableKind};
use crate::syntax::Entry;

/// Their matrix is dense.
const MOST_VARIABLES: usize = 500;

/// Gives each `variable` its value as a name.
pub fn declare_variables(typer: &mut Typer) -> Option<()> {
    for (index, (place, declaration)) in typer.scope.names.variables.clone().into_iter().enumerate()
    {
        let dimension = declare_unknown(typer, place, declaration, Symbol::Variable(index));
        typer.scope.variable_dimensions.insert(index, dimension);
        typer.formulas.variables.push(Variable {
            name: declaration.name.text.clone(),
            unit: dimension.unwrap_or_default().unit(),
            initial: None,
            kind: VariableKind::Held,
            span: declaration.name.span,
        });
    }
    let Some(extra) = typer.formulas.variables.get(MOST_VARIABLES) else {
        return Some(());
    };
    let many = Code::TooLarge.at(
        extra.span,
        format!("a problem may have at most {MOST_VARIABLES} variables"),
    );
    typer
        .log
        .fail_and_mute(many.help("a long chain of like variables is better written as a field"))
}

/// The variable that an entry `a = …` or `dt(a) = …` is about, if it is about one.
pub fn variable_of(typer: &mut Typer, entry: &Entry) -> Option<usize> {
    let name = entry.name();
    let variable = typer
        .formulas
        .variables
        .iter()
        .position(|variable| variable.name == name.text)?;
    typer.scope.names.mention(&name.text, name.span);
    Some(variable)
}

/// Gives the variables of `problem` their equations. One that is set by `when` and stands under no
/// `dt` needs none.
pub fn pair_with_variables(
    typer: &mut Typer,
    problem: &mut Continuum,
    equations: &[Lumped],
) -> Option<()> {
    let arena = typer.arena();
    let structure = Structure::new(arena, problem, equations, |reading| {
        typer.side_at(reading.axes).is_some()
    });
    let is_set = |variable: usize| {
        let mut assignments = problem
            .events
            .iter()
            .flat_map(|event| event.assignments.iter().flatten());
        assignments.any(|&(target, _)| target == Target::Variable(variable))
    };
    let needs_equation = |&variable: &usize| {
        !problem.variables[variable].name.is_empty()
            && (structure.is_stored[variable] || !is_set(variable))
    };
    let unknowns: Vec<usize> = (0..problem.variables.len())
        .filter(needs_equation)
        .collect();
    let tie = |equation: usize, variable: usize| {
        if structure.rates_in[equation][variable] {
            UNDER_DT
        } else {
            PRESENT * u8::from(structure.reaches[equation][variable])
        }
    };
    let ties: Vec<Vec<u8>> = (0..equations.len())
        .map(|equation| {
            unknowns
                .iter()
                .map(|&variable| tie(equation, variable))
                .collect()
        })
        .collect();
    let pairs = matching(&ties, unknowns.len());

    if let Some(unpaired) = pairs.iter().position(Option::is_none) {
        return typer.fail(without_equation(&problem.variables[unknowns[unpaired]]));
    }
    if let Some(extra) = (0..equations.len()).find(|&equation| !pairs.contains(&Some(equation))) {
        let implied = typer.requests.velocities.len();
        let counts = format!(
            "{} for {}",
            counted(equations.len() - implied, "equation"),
            counted(unknowns.len() - implied, "variable")
        );
        let surplus = Code::EquationCount.at(
            equations[extra].span,
            format!("too many equations without a field: {counts}"),
        );
        return typer.fail(surplus.help(
            "remove one, or declare its unknown with `variable`; one that `when` sets has either an equation with `dt` or none",
        ));
    }
    if let Some(equation) = structure.constraint(&unknowns) {
        let high = Code::HigherIndex.at(
            equations[equation].span,
            "this system is of higher index: this equation ties together only what already follows from a `dt`",
        );
        return typer.fail(high.help(
            "differentiate it in time until it holds an unknown that has no `dt`, or use it to remove a variable",
        ));
    }
    if unknowns.is_empty() && problem.fields.is_empty() {
        let idle = Code::EquationCount.at(
            problem.variables[0].span,
            "with no domain, some variable needs an equation",
        );
        return typer.fail(idle.help("a function of time alone is a `let`"));
    }
    for (&variable, equation) in unknowns.iter().zip(pairs.into_iter().flatten()) {
        let Lumped { residual, span } = equations[equation];
        problem.variables[variable].kind = VariableKind::Solved(VariableEquation {
            residual,
            is_state: structure.is_stored[variable],
            span,
        });
    }
    require_starts(typer, &problem.variables)
}

fn without_equation(variable: &Variable) -> Diagnostic {
    let name = &variable.name;
    let absent = Code::EquationCount.at(
        variable.span,
        format!("`{name}` has no equation, and no `when` sets it"),
    );
    absent.help(format!(
        "add `equation dt({name}) = …`, or declare it as a `param` if it never changes"
    ))
}

/// Each variable that no equation fixes at once needs an initial value.
fn require_starts(typer: &mut Typer, variables: &[Variable]) -> Option<()> {
    let mut mistakes = vec![];
    for (index, variable) in variables
        .iter()
        .enumerate()
        .filter(|(_, variable)| !variable.name.is_empty())
    {
        let name = &variable.name;
        let is_state = variable.equation().is_none_or(|equation| equation.is_state);
        let is_velocity = typer
            .requests
            .velocities
            .iter()
            .any(|&(_, velocity)| velocity == index);
        if is_state && variable.initial.is_none() {
            let absent =
                Code::MissingCondition.at(variable.span, format!("`{name}` has no initial value"));
            mistakes.push(absent.help(format!("add `initial {{ {name} = … }}`")));
        } else if !is_state && is_velocity {
            mistakes.push(surplus_rate(name, variable.span));
        }
    }
    typer.log.require_none(mistakes)
}

/// `name` is that of the rate.
pub fn surplus_rate(name: &str, span: Span) -> Diagnostic {
    let surplus = Code::SurplusCondition.at(
        span,
        format!("`{name}` is given a value, but no equation holds `dt({name})`"),
    );
    surplus.help("remove that value: the equation gives the rate")
}
