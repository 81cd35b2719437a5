//! `scn run`, `scn check` and `scn test`.

use super::console::{self, Bar};
use super::{Exit, Options, Storage, shards};
use crate::diagnostics::Severity;
use crate::outcome::{Outcome, Status};
use crate::output::folder::Folder;
use crate::output::json;
use crate::output::terminal::{counted, one_line, printable};
use crate::run::study::Study;
use crate::scenario::Scenario;
use std::path::{Path, PathBuf};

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

fn exit_of(status: Status) -> Exit {
    match status {
        Status::Ok => Exit::Success,
        Status::Invalid | Status::ExpectationFailed => Exit::Mistake,
        Status::SolverFailed | Status::Infeasible => Exit::SolverFailed,
    }
}

pub fn run(path: &Path, options: &Options, storage: &Storage) -> Exit {
    let began = std::time::Instant::now();
    let checked = scenario(path, &options.settings).checked();
    let finished = || {
        let study = Study::new(&checked);
        if checked.model.is_some() && study.is_none() && (storage.shard.is_some() || storage.resume) {
            return Ok(console::fail(Exit::Usage, "--shard and --resume are for a scenario with a `study`"));
        }
        let writer = checked
            .model
            .as_ref()
            .filter(|model| (model.output.is_asked || storage.out.is_some()) && storage.shard.is_none());
        let mut folder =
            writer.map(|model| Folder::open(model, shards::folder_of(path, storage.out.as_deref()))).transpose()?;
        let results = match (&study, &mut folder, &mut Bar::new()) {
            (Some(study), ..) => shards::run(&checked, study, storage, began)?,
            (_, Some(folder), bar) => crate::run::run(
                &checked,
                &mut |progress| bar.update(progress),
                Some(&mut |snapshot| folder.take(&snapshot)),
            ),
            (_, None, bar) => crate::run::run(&checked, &mut |progress| bar.update(progress), None),
        };
        let outcome = Outcome::new(&checked, results, began.elapsed().as_secs_f64());
        let unwritten = folder.and_then(|folder| folder.finish(&outcome).err());
        Ok(present(&outcome, options.json)
            .max(unwritten.map_or(Exit::Success, |message| console::fail(Exit::Mistake, &message))))
    };
    finished().unwrap_or_else(|message: String| shards::refuse(&path.display().to_string(), &message, options.json))
}

pub fn present(outcome: &Outcome, json: bool) -> Exit {
    console::show(&outcome.diagnostics);
    let has_results =
        outcome.status == Status::Ok || !outcome.reports.is_empty() || outcome.status == Status::ExpectationFailed;
    let text = if json {
        outcome.to_json() + "\n"
    } else if has_results {
        outcome.to_string()
    } else {
        String::new()
    };
    console::print(&text).max(exit_of(outcome.status))
}

pub fn check(paths: &[PathBuf], deny_warnings: bool, options: &Options) -> Exit {
    let paths = match console::scenarios(paths) {
        Ok(paths) => paths,
        Err(exit) => return exit,
    };
    let (mut exit, mut errors, mut warnings) = (Exit::Success, 0, 0);
    for path in &paths {
        let messages = scenario(path, &options.settings).check();
        let [own_errors, own_warnings] = [Severity::Error, Severity::Warning]
            .map(|severity| messages.iter().filter(|message| message.severity == severity).count());
        let status = if own_errors > 0 || (deny_warnings && own_warnings > 0) { Status::Invalid } else { Status::Ok };
        if options.json {
            exit = exit.max(console::print(&(json::checked(&path.display().to_string(), status, &messages) + "\n")));
        } else {
            console::show(&messages);
        }
        (exit, errors, warnings) = (exit.max(exit_of(status)), errors + own_errors, warnings + own_warnings);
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
            outcome.diagnostics.iter().find(|message| message.severity == Severity::Error),
            outcome.expectations.iter().find(|expectation| !expectation.passed),
        ) {
            (Some(error), _) => format!("line {}: {}", error.line, error.message),
            (None, Some(unmet)) => format!(
                "line {}: {}{}",
                unmet.line,
                unmet.text,
                unmet.found.as_ref().map(|found| format!(": {found}")).unwrap_or_default()
            ),
            (None, None) => format!("{}, {}", counted(outcome.expectations.len(), "expectation"), outcome.stats),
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
        exit = exit.max(console::print(&(line + "\n"))).max(exit_of(outcome.status));
        *(if is_ok { &mut passed } else { &mut failed }) += 1;
    }
    if passed + failed == 0 {
        return console::fail(Exit::Mistake, "none of these scenarios has an `expect`, so nothing was tested");
    }
    console::note(&format!("{passed} passed, {failed} failed, {} skipped", paths.len() - passed - failed));
    exit
}
