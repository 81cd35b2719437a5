#![allow(dead_code, reason = "each test program uses its own few of these")]

use scn_lang::{Outcome, Scenario, Status};
use std::path::{Path, PathBuf};

pub fn run(text: &str, settings: &[(&str, &str)]) -> Outcome {
    let mut scenario = Scenario::from_text("test.scn", text);
    for (name, value) in settings {
        scenario.set(name, value);
    }
    scenario.run()
}

/// Runs a scenario that must succeed and meet its own expectations.
#[track_caller]
pub fn passes(text: &str, settings: &[(&str, &str)]) -> Outcome {
    let outcome = run(text, settings);
    let messages: String = outcome
        .diagnostics
        .iter()
        .map(ToString::to_string)
        .collect();
    assert_eq!(
        outcome.status,
        Status::Ok,
        "with {settings:?}\n{outcome}{messages}"
    );
    outcome
}

/// Runs a scenario that must end with this status, and with all of `words` in its first error.
#[track_caller]
pub fn fails(text: &str, status: Status, words: &[&str]) {
    let outcome = run(text, &[]);
    let error = outcome
        .diagnostics
        .iter()
        .find(|message| message.severity == scn_lang::Severity::Error);
    let said = error
        .map(|error| format!("{}: {} {}", error.code, error.message, error.help))
        .unwrap_or_default();
    assert!(
        outcome.status == status && words.iter().all(|word| said.contains(word)),
        "{text}\n{outcome}{:?} {said}",
        outcome.status
    );
}

/// The order at which the report `miss` falls when `key` goes from the first value to the second, twice as fine.
#[track_caller]
pub fn order(text: &str, settings: &[(&str, &str)], key: &str, values: [&str; 2]) -> f64 {
    let [coarse, fine] = values.map(|value| {
        passes(text, &[settings, &[(key, value)]].concat())
            .report("miss")
            .unwrap()
    });
    (coarse / fine).log2()
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = vec![];
    for path in folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() {
            found.extend(files_in(&path, extension));
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    found.sort();
    found
}

pub fn scenario_text(name: &str) -> String {
    std::fs::read_to_string(project(&format!("scenarios/{name}.scn"))).unwrap()
}

/// The fenced `scn` blocks of a Markdown page.
pub fn fenced(page: &str) -> Vec<&str> {
    page.split("```scn\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap())
        .collect()
}

/// Whether a run's `stats` name this integrator or linear solver.
pub fn has_used(outcome: &Outcome, method: &str) -> bool {
    let stats = serde_json::to_value(outcome.stats).unwrap();
    ["integrators", "linear_solvers"]
        .iter()
        .any(|kind| stats[kind][method].is_object())
}
