//! Checks a scenario from its first statement to its last.

use std::io;
use std::path::Path;

use super::formulas::Formulas;
use super::habits::explain_habits;
use super::load::{Document, load_document};
use super::problem::check_problem;
use super::reporter::Reporter;
use crate::check::blocks::{
    check_expectations, check_output, check_reports, check_studies, declare_units,
};
use crate::check::lints::{Linter, check_overrides, check_spare_keys, warn_of_unused};
use crate::check::schema::{Keys, check_keys, with_keyword};
use crate::check::scope::{Index, Scope, Space, labels_in};
use crate::check::typing::{Requests, Typer};
use crate::diagnostics::{Code, Diagnostic, Sources, Span};
use crate::expr::{Arena, Id};
use crate::model::{Model, Problem, Studies};
use crate::syntax::{Files, Statement};

/// All that the checker finds out about a scenario.
#[derive(Debug)]
pub struct Checked {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// Present if there is no error.
    pub model: Option<Model>,
    pub index: Index,
    /// The first so many sources are the scenario and its includes.
    pub scenario_files: u32,
    pub has_expectations: bool,
    /// Part of it could not be read or parsed.
    pub has_syntax_errors: bool,
    pub settings: Vec<(String, String)>,
}

impl Checked {
    /// The same texts, checked with these values of the parameters.
    pub fn again(&self, params: &[f64]) -> Checked {
        check_with(
            &self.sources,
            &self.sources.files[0].path,
            &self.settings,
            params,
        )
    }
}

/// Texts that have been read once.
impl Files for Sources {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.files.iter().find(|file| file.path == path) {
            Some(file) => Ok(file.text.clone().into_bytes()),
            None => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

/// `settings` are the names and values that the command line sets.
pub fn check(files: &dyn Files, path: &Path, settings: &[(String, String)]) -> Checked {
    check_with(files, path, settings, &[])
}

fn check_with(
    files: &dyn Files,
    path: &Path,
    settings: &[(String, String)],
    chosen: &[f64],
) -> Checked {
    let mut log = Reporter::default();
    let document = load_document(files, path, settings, &mut log);
    let has_syntax_errors = log.errors() > 0;
    let scenario_files =
        (log.sources.files.len() - settings.len().min(log.sources.files.len() - 1)) as u32;

    let arena = Arena::default();
    let mut typer = Typer {
        log,
        formulas: Formulas::new(&arena, chosen),
        scope: Scope::default(),
        space: Space::default(),
        requests: Requests::default(),
        document: &document,
        files,
    };
    let blocks = declare(&mut typer);
    declare_units(&mut typer);
    let title = title(&document, &mut typer.log);
    let problem = check_problem(&mut typer, &blocks);
    for place in 0..typer.scope.names.declared.len() {
        typer.resolve(place);
    }
    let reports = check_reports(&mut typer);
    let expectations = check_expectations(&mut typer);
    if let Some(Problem::Continuum(continuum)) = &problem {
        let readings = typer.requests.readings.clone();
        let mut results: Vec<(Id, Span)> = reports
            .iter()
            .map(|report| (report.value, report.span))
            .collect();
        results.extend(expectations.iter().flat_map(|expect| {
            expect
                .comparison
                .iter()
                .flat_map(|sides| [(sides.left, expect.span), (sides.right, expect.span)])
        }));
        let mut linter = Linter::of(&mut typer);
        if linter.log.errors() == 0 {
            linter.check_free_levels(continuum, &readings, &results);
        }
        linter.check_nested_times(continuum, &readings);
        linter.check_flux_readings(continuum, &readings);
    }
    let studies = check_studies(&mut typer, &blocks, problem.as_ref());
    let output = check_output(&mut typer, &blocks, problem.as_ref());

    let Typer {
        mut log,
        formulas,
        scope,
        space,
        requests,
        ..
    } = typer;
    check_overrides(&document, &scope.names, &mut log);
    check_spare_keys(&scope, &mut log);
    warn_of_unused(&scope.names, &mut log);
    explain_habits(&mut log, scenario_files, &scope.names);
    let index = Index::new(
        &scope,
        &space,
        &formulas,
        labels_in(&document.statements, &scope.entities, &space),
    );

    let model = (log.errors() == 0).then(|| Model {
        title,
        structural_params: formulas.structural_params(),
        graph: arena.take_graph(),
        origins: formulas.origins,
        params: formulas.params,
        members: formulas.members,
        problem: problem.expect("a problem is dropped only for an error"),
        readings: requests.readings,
        queries: requests.queries,
        reports,
        expectations,
        studies: Studies {
            statistics: requests.statistics,
            guards: requests.guards,
            ..studies
        },
        output,
    });
    log.diagnostics
        .sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
    Checked {
        scenario_files,
        sources: log.sources,
        diagnostics: log.diagnostics,
        model,
        index,
        has_expectations: document.expectations().next().is_some(),
        has_syntax_errors,
        settings: settings.to_vec(),
    }
}

/// Declares every name, and checks every block against the schema.
fn declare<'a>(typer: &mut Typer<'a>) -> Vec<Keys<'a>> {
    let statements = &typer.document.statements;
    typer.scope.names.declare_all(statements, &mut typer.log);

    let mut blocks = vec![];
    let mut unchecked = vec![];
    for statement in statements {
        if let Statement::Block(block) = statement {
            typer.log.is_muted |= block.unclosed;
            blocks.extend(check_keys(block, "", &mut typer.log, &mut unchecked));
        }
    }
    typer.scope.names.skim(unchecked);
    typer.requests.studies = with_keyword(&blocks, "study")
        .iter()
        .map(|keys| keys.spec.name)
        .collect();
    blocks
}

/// An included file's title serves only if the scenario has none.
fn title(document: &Document, log: &mut Reporter) -> Option<String> {
    let mut in_scenario = vec![];
    let mut included = vec![];
    for statement in &document.statements {
        match statement {
            Statement::Title(title) if title.span.file == 0 => in_scenario.push(title),
            Statement::Title(title) => included.push(title),
            _ => {}
        }
    }
    if let [first, again, ..] = in_scenario[..] {
        log.report(
            Code::Duplicate
                .at(again.span, "the scenario has two titles")
                .also(first.span, "the first")
                .help("keep one of them"),
        );
    }
    Some(in_scenario.first().or(included.first())?.text.clone())
}
