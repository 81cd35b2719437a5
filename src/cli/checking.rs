//! `scn check` and `scn test`.

use std::path::PathBuf;

use super::arguments::Options;
use super::bar::Bar;
use super::console::{fail, note, print, print_json, show_messages};
use super::exit::Exit;
use super::paths::load_scenario;
use crate::diagnostics::{Severity, counted};
use crate::output::{Expectation, Outcome, Status, json, one_line};

pub fn check_scenarios(paths: &[PathBuf], deny_warnings: bool, options: &Options) -> Exit {
    let mut exit = Exit::Success;
    let mut all_errors = 0;
    let mut all_warnings = 0;
    for path in paths {
        let messages = load_scenario(path, &options.settings).check();
        let count = |severity| {
            messages
                .iter()
                .filter(|message| message.severity == severity)
                .count()
        };
        let errors = count(Severity::Error);
        let warnings = count(Severity::Warning);
        let status = if errors > 0 || (deny_warnings && warnings > 0) {
            Status::Invalid
        } else {
            Status::Ok
        };
        if options.json {
            let line = json::without_results(&path.display().to_string(), status, &messages);
            exit = exit.max(print_json(&line));
        } else {
            show_messages(&messages);
        }
        exit = exit.max(Exit::of(status));
        all_errors += errors;
        all_warnings += warnings;
    }
    if !options.json {
        note(&format!(
            "{} checked: {}, {}",
            counted(paths.len(), "file"),
            counted(all_errors, "error"),
            counted(all_warnings, "warning")
        ));
    }
    exit
}

/// The first thing that went wrong, or else what was done.
fn test_summary(outcome: &Outcome) -> String {
    if let Some(error) = outcome
        .diagnostics
        .iter()
        .find(|message| message.severity == Severity::Error)
    {
        return format!("line {}: {}", error.line, error.message);
    }
    match outcome
        .expectations
        .iter()
        .find(|expectation| !expectation.passed)
    {
        Some(Expectation {
            line,
            text,
            found: Some(found),
            ..
        }) => format!("line {line}: {text}: {found}"),
        Some(Expectation { line, text, .. }) => format!("line {line}: {text}"),
        None => format!(
            "{}, {}",
            counted(outcome.expectations.len(), "expectation"),
            outcome.stats
        ),
    }
}

pub fn test_scenarios(paths: &[PathBuf], options: &Options) -> Exit {
    let mut exit = Exit::Success;
    let mut passed = 0;
    let mut failed = 0;
    for path in paths {
        let scenario = load_scenario(path, &options.settings);
        let checked = scenario.checked();
        if !checked.has_expectations && !checked.has_syntax_errors {
            continue;
        }
        let mut bar = Bar::new("step");
        let outcome = scenario.run_with_progress(&mut |progress| bar.update(progress));
        drop(bar);
        show_messages(&outcome.diagnostics);
        let verdict = if outcome.status == Status::Ok {
            passed += 1;
            "ok"
        } else {
            failed += 1;
            "FAILED"
        };
        let printed = if options.json {
            print_json(&outcome.to_json())
        } else {
            print(&format!(
                "{verdict:6} {}  ({})\n",
                outcome.scenario,
                one_line(&test_summary(&outcome))
            ))
        };
        exit = exit.max(printed).max(Exit::of(outcome.status));
    }
    if passed + failed == 0 {
        return fail(
            Exit::Mistake,
            "none of these scenarios has an `expect`, so nothing was tested",
        );
    }
    let skipped = paths.len() - passed - failed;
    note(&format!(
        "{passed} passed, {failed} failed, {skipped} skipped"
    ));
    exit
}
