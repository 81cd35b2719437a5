//! Solves, and then shows the results and writes their files.

use std::path::Path;
use std::time::Instant;

use super::console::{fail, note, print_json, print_outcome, show_messages};
use super::exit::{Exit, Halt};
use super::interruption::Interruption;
use super::run_writer::RunWriter;
use crate::check::Checked;
use crate::diagnostics::Code;
use crate::output::{Outcome, REPORT_FILE, json};
use crate::study::Results;

pub struct Job {
    pub as_json: bool,
    pub is_verbose: bool,
    /// The report is opened once.
    pub may_open: bool,
    pub resume: bool,
    pub began: Instant,
}

fn open_in_browser(report: &Path) {
    // An absolute path cannot pass for an option.
    let absolute = std::path::absolute(report);
    if let Err(error) = opener::open_browser(absolute.as_deref().unwrap_or(report)) {
        note(&format!(
            "warning: cannot open {} in a browser: {error}",
            report.display()
        ));
    }
}

fn note_methods(outcome: &Outcome) {
    let described = outcome.stats.methods.described();
    let parts: Vec<String> = described
        .iter()
        .map(|(name, work)| format!("{name}: {work}"))
        .collect();
    if !parts.is_empty() {
        note(&parts.join("; "));
    }
}

impl Job {
    pub fn outcome(&self, checked: &Checked, results: Results) -> Outcome {
        Outcome::new(checked, results, self.began.elapsed().as_secs_f64())
    }

    pub fn deliver(
        &mut self,
        checked: &Checked,
        mut writer: RunWriter,
        solve: impl FnOnce(&mut RunWriter) -> Result<Results, Halt>,
    ) -> Result<Exit, Halt> {
        let attempt = || {
            writer.prepare(self.resume)?;
            let results = solve(&mut writer)?;
            writer.check_not_halted()?;
            Ok(results)
        };
        let solved = attempt();
        writer.interruption.conclude();
        let mut outcome = match solved {
            Ok(results) => self.outcome(checked, results),
            Err(halt) => return Err(writer.abandon(halt)),
        };
        let report = writer.folder.join(REPORT_FILE);
        let published = writer.publish(&outcome);
        show_messages(&outcome.diagnostics);
        if let Err(message) = &published {
            outcome.note_unwritten(checked, message);
        }
        let exit = print_outcome(&outcome, self.as_json);
        if self.is_verbose {
            note_methods(&outcome);
        }
        match published {
            Err(message) => return Ok(fail(exit, &message)),
            Ok(Some(files)) => note(&files),
            Ok(None) => {}
        }
        if self.may_open && outcome.has_results() {
            self.may_open = false;
            open_in_browser(&report);
        }
        Ok(exit)
    }
}

/// For a run of `scenario` whose files go to `folder`.
pub fn interruption_of(
    scenario: &Path,
    folder: &Path,
    as_json: bool,
    countdown: Option<u64>,
    advice: &'static str,
) -> Interruption {
    let scenario = scenario.to_owned();
    let kept = format!(
        "Any checkpoint that it had reached is kept in {}.",
        folder.display()
    );
    Interruption::new(countdown, move || {
        conclude(
            Err(Halt::Interrupted(kept.clone())),
            &scenario,
            as_json,
            advice,
        );
    })
}

/// Says why a run has no outcome, if it has none. `advice` says how to go on with it.
pub fn conclude(ended: Result<Exit, Halt>, scenario: &Path, as_json: bool, advice: &str) -> Exit {
    let print_unfinished = |status: &str, code: Code, message: &str| {
        if as_json {
            print_json(&json::unfinished(
                &scenario.display().to_string(),
                status,
                code,
                message,
            ));
        }
    };
    match ended {
        Ok(exit) => exit,
        Err(Halt::Outdated) => Exit::Success,
        Err(Halt::Refused(message) | Halt::Unwritable(message)) => {
            print_unfinished("invalid", Code::Unreadable, &message);
            fail(Exit::Mistake, &message)
        }
        Err(Halt::Interrupted(kept)) => {
            let message = format!("Stopped. {kept} To go on, {advice}");
            print_unfinished("interrupted", Code::SolverFailed, &message);
            note(&message);
            Exit::Interrupted
        }
    }
}
