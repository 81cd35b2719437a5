//! The `solver` block of an allocation or a schedule.

use crate::check::schema::Keys;
use crate::check::typing::Typer;
use crate::diagnostics::{Code, Span, listed};

#[derive(Clone, Copy)]
pub struct PlanMethod {
    pub name: &'static str,
    pub span: Span,
}

/// The method that is asked for, if one is. It must be one of `methods`.
pub fn check_plan_method<'a>(
    typer: &mut Typer<'a>,
    blocks: &[Keys<'a>],
    methods: [&str; 2],
) -> Option<PlanMethod> {
    let solver = typer.single(blocks, "solver")?;
    let kind = typer.requests.plan.kind;
    for entry in &solver.entries {
        if entry.key.text != "method" {
            let idle = Code::Misplaced.at(
                entry.span,
                format!("`{}` means nothing to this {kind}", entry.key.text),
            );
            typer
                .log
                .report(idle.help("remove it; here the `solver` takes only a `method`"));
        }
    }

    let name = typer.key_word(solver, "method")?;
    let span = solver.span_of("method");
    if !methods.contains(&name) {
        let unsuited = Code::OutOfRange.at(span, format!("`{name}` cannot solve this {kind}"));
        return typer.fail(unsuited.help(format!("choose {}", listed(methods, "or"))));
    }
    Some(PlanMethod { name, span })
}
