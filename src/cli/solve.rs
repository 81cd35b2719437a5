//! `scn check` and `scn test`.

use std::path::{Path, PathBuf};

use super::console::Bar;
use super::{Exit, Options, console};
use crate::diagnostics::{Severity, printable};
use crate::output::{Outcome, Status, counted, json, one_line};
use crate::scenario::Scenario;

pub fn scenario(path: &Path, settings: &[(String, String)]) -> Scenario {
    let mut scenario = Scenario::load(path);
    for (name, value) in settings {
        scenario.set(name, value);
    }
    scenario
}

fn solve(scenario: &Scenario) -> Outcome {
    let mut bar = Bar::new();
    scenario.run_with_progress(&mut |progress| bar.update(progress))
}

pub fn check(paths: &[PathBuf], deny_warnings: bool, options: &Options) -> Exit {
    let paths = match console::scenarios(paths) {
        Ok(paths) => paths,
        Err(exit) => return exit,
    };
    let (mut exit, mut errors, mut warnings) = (Exit::Success, 0, 0);
    for path in &paths {
        let messages = scenario(path, &options.settings).check();
        let [own_errors, own_warnings] = [Severity::Error, Severity::Warning].map(|severity| {
            messages
                .iter()
                .filter(|message| message.severity == severity)
                .count()
        });
        let status = if own_errors > 0 || (deny_warnings && own_warnings > 0) {
            Status::Invalid
        } else {
            Status::Ok
        };
        if options.json {
            exit = exit.max(console::print(
                &(json::checked(&path.display().to_string(), status, &messages) + "\n"),
            ));
        } else {
            console::show(&messages);
        }
        (exit, errors, warnings) = (
            exit.max(Exit::of(status)),
            errors + own_errors,
            warnings + own_warnings,
        );
    }
    if !options.json {
        console::note(&format!(
            "{} checked: {}, {}",
            counted(paths.len(), "file"),
            counted(errors, "error"),
            counted(warnings, "warning")
        ));
    }
    exit
}

pub fn test(paths: &[PathBuf], options: &Options) -> Exit {
    let paths = match console::scenarios(paths) {
        Ok(paths) => paths,
        Err(exit) => return exit,
    };
    let (mut exit, mut passed, mut failed) = (Exit::Success, 0, 0);
    for path in &paths {
        let scenario = scenario(path, &options.settings);
        let checked = scenario.checked();
        if !checked.has_expectations && !checked.has_syntax_errors {
            continue;
        }
        let outcome = solve(&scenario);
        console::show(&outcome.diagnostics);
        let verdict = match (
            outcome
                .diagnostics
                .iter()
                .find(|message| message.severity == Severity::Error),
            outcome
                .expectations
                .iter()
                .find(|expectation| !expectation.passed),
        ) {
            (Some(error), _) => format!("line {}: {}", error.line, error.message),
            (None, Some(unmet)) => format!(
                "line {}: {}{}",
                unmet.line,
                unmet.text,
                unmet
                    .found
                    .as_ref()
                    .map(|found| format!(": {found}"))
                    .unwrap_or_default()
            ),
            (None, None) => format!(
                "{}, {}",
                counted(outcome.expectations.len(), "expectation"),
                outcome.stats
            ),
        };
        let is_ok = outcome.status == Status::Ok;
        let line = if options.json {
            outcome.to_json()
        } else {
            format!(
                "{} {}  ({})",
                if is_ok { "ok    " } else { "FAILED" },
                printable(&outcome.scenario),
                one_line(&verdict)
            )
        };
        exit = exit
            .max(console::print(&(line + "\n")))
            .max(Exit::of(outcome.status));
        *(if is_ok { &mut passed } else { &mut failed }) += 1;
    }
    if passed + failed == 0 {
        return console::fail(
            Exit::Mistake,
            "none of these scenarios has an `expect`, so nothing was tested",
        );
    }
    console::note(&format!(
        "{passed} passed, {failed} failed, {} skipped",
        paths.len() - passed - failed
    ));
    exit
}
