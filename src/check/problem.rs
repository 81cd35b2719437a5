//! The one problem that a scenario states.

use super::continuum::check_continuum;
use crate::check::blocks::{
    check_allocation, check_plan_method, check_schedule, check_without_domain,
};
use crate::check::schema::Keys;
use crate::check::scope::Names;
use crate::check::typing::Typer;
use crate::diagnostics::Code;
use crate::model::Problem;

const PLANS: [&str; 2] = ["allocation", "schedule"];

pub fn check_problem<'a>(typer: &mut Typer<'a>, blocks: &[Keys<'a>]) -> Option<Problem> {
    let stated: Vec<&Keys> = ["domain", "allocation", "schedule"]
        .into_iter()
        .filter_map(|keyword| typer.single(blocks, keyword))
        .collect();
    match stated[..] {
        [] if !typer.scope.names.variables.is_empty() && typer.scope.names.fields.is_empty() => {
            let needy = |keys: &&Keys| ["boundary", "interface", "flow"].contains(&keys.spec.name);
            if let Some(keys) = blocks.iter().find(needy) {
                let misplaced = Code::Missing.at(keys.head(), "this block needs a domain");
                typer.log.fail_and_mute::<()>(
                    misplaced.help("add one, with its fields, or remove the block"),
                );
            }
            Some(Problem::Continuum(Box::new(check_continuum(
                typer, None, blocks,
            )?)))
        }
        [] => {
            typer.log.is_muted |= PLANS
                .iter()
                .any(|keyword| typer.document.has_broken(keyword));
            check_without_domain(
                typer,
                blocks,
                &["initial", "boundary", "interface", "when", "solver", "flow"],
            )?;
            Some(Problem::Formulas)
        }
        [keys] if PLANS.contains(&keys.spec.name) => check_plan(typer, keys, blocks),
        [domain] => Some(Problem::Continuum(Box::new(check_continuum(
            typer,
            Some(domain),
            blocks,
        )?))),
        [first, second, ..] => {
            let two = Code::Duplicate.at(
                second.head(),
                "a scenario states one problem, and this is a second",
            );
            typer.log.fail_and_mute(
                two.also(first.head(), "the other")
                    .help("give each its own file"),
            )
        }
    }
}

fn check_plan<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>, blocks: &[Keys<'a>]) -> Option<Problem> {
    typer.requests.plan.kind = keys.spec.name;
    let is_alone = check_without_domain(
        typer,
        blocks,
        &["initial", "boundary", "interface", "when", "flow"],
    );
    let problem = if keys.spec.name == "schedule" {
        let method = check_plan_method(typer, blocks, ["topological", "ternary"]);
        typer
            .whole(|typer| check_schedule(typer, keys, method))
            .map(Problem::Schedule)
    } else {
        let method = check_plan_method(typer, blocks, ["simplex", "interior_point"]);
        typer
            .whole(|typer| check_allocation(typer, keys, method))
            .map(Problem::Allocation)
    };

    typer.requests.plan.is_known = problem.is_some();
    if problem.is_none() {
        skim_block(&mut typer.scope.names, keys);
    }
    is_alone.and(problem)
}

fn skim_block(names: &mut Names, keys: &Keys) {
    names.skim(keys.values());
    for child in &keys.children {
        skim_block(names, child);
    }
}
