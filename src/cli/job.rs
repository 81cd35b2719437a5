//! Solves, and then shows the results and writes their files.

use std::path::Path;
use std::time::Instant;

use super::console::{fail, note, present, print};
use super::exit::{Exit, Halt};
use super::run_writer::RunWriter;
use crate::check::Checked;
use crate::diagnostics::Code;
use crate::output::{Outcome, REPORT_FILE, json};
use crate::study::Results;

pub struct Job {
    pub as_json: bool,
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
        let outcome = match attempt() {
            Ok(results) => self.outcome(checked, results),
            Err(halt) => {
                writer.close(!matches!(halt, Halt::Outdated));
                return Err(halt);
            }
        };
        let published = writer.publish(&outcome);
        let report = writer.folder.join(REPORT_FILE);
        writer.close(false);
        let exit = present(&outcome, self.as_json);
        if let Err(message) = published {
            return Ok(exit.max(fail(Exit::Mistake, &message)));
        }
        if self.may_open && outcome.has_results() {
            self.may_open = false;
            open_in_browser(&report);
        }
        Ok(exit)
    }
}

/// Says why a run has no outcome, if it has none.
pub fn conclude(ended: Result<Exit, Halt>, scenario: &Path, as_json: bool) -> Exit {
    let print_json = |status: &str, code: Code, message: &str| {
        if as_json {
            print(
                &(json::unfinished(&scenario.display().to_string(), status, code, message) + "\n"),
            );
        }
    };
    match ended {
        Ok(exit) => exit,
        Err(Halt::Outdated) => Exit::Success,
        Err(Halt::Refused(message)) => {
            print_json("invalid", Code::Unreadable, &message);
            fail(Exit::Mistake, &message)
        }
        Err(Halt::Interrupted(kept)) => {
            let message = format!("Stopped. {kept} To go on, run the same command with --resume");
            print_json("interrupted", Code::SolverFailed, &message);
            note(&message);
            Exit::Interrupted
        }
    }
}
