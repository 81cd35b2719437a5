//! `scn run`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::console::Bar;
use super::interruption::{Interruption, Noted, Stop};
use super::keeper::{Halt, RunWriter};
use super::{Exit, Options, Storage, Viewing, console, shards};
use crate::check::{Checked, check};
use crate::model::Model;
use crate::output::{Outcome, folder, json};
use crate::study::{Results, Study, run_once};

pub fn folder_of(scenario: &Path, out: Option<&Path>) -> PathBuf {
    out.map_or_else(
        || format!("{}.out", scenario.file_stem().unwrap_or_default().display()).into(),
        Path::to_path_buf,
    )
}

pub fn run(path: &Path, options: &Options, storage: &Storage, viewing: &Viewing) -> Exit {
    let (mut interruption, mut job) = (
        Interruption::default(),
        Job {
            json: options.json,
            may_open: viewing.open,
            resume: storage.resume,
            began: Instant::now(),
        },
    );
    interruption.countdown = storage.stop_after;
    loop {
        let files = Noted::default();
        let mut checked = check(
            &files,
            path,
            &super::solve::scenario(path, &options.settings).settings,
        );
        checked
            .model
            .iter_mut()
            .for_each(|model| model.output.has_html |= viewing.open);
        if viewing.watch {
            interruption.watch(files);
        }
        let ended = match &checked.model {
            None => Ok(present(
                &Outcome::new(
                    &checked,
                    Results::default(),
                    job.began.elapsed().as_secs_f64(),
                ),
                job.json,
            )),
            Some(model) => {
                let writes_files = (model.output.is_asked || storage.out.is_some() || viewing.open)
                    && storage.shard.is_none();
                let keeper = RunWriter::new(
                    &checked,
                    model,
                    folder_of(path, storage.out.as_deref()),
                    writes_files,
                    &mut interruption,
                );
                job.solve(&checked, model, storage, keeper)
            }
        };
        let exit = conclude(ended, path, job.json);
        if !viewing.watch || exit == Exit::Interrupted {
            return exit;
        }
        console::note(&format!("Watching {}; Ctrl-C ends", path.display()));
        if interruption.wait() == Stop::Signal {
            return exit;
        }
        (job.resume, job.began) = (false, Instant::now());
    }
}

pub struct Job {
    pub json: bool,
    /// The report is opened once.
    pub may_open: bool,
    pub resume: bool,
    pub began: Instant,
}

impl Job {
    fn solve(
        &mut self,
        checked: &Checked,
        model: &Model,
        storage: &Storage,
        keeper: RunWriter,
    ) -> Result<Exit, Halt> {
        let study = Study::new(checked);
        if study.is_none() && storage.shard.is_some() {
            return Ok(console::fail(
                Exit::Usage,
                "--shard is for a scenario with a `study`",
            ));
        }
        let (resume, began) = (self.resume, self.began);
        self.deliver(checked, keeper, |keeper| match &study {
            Some(study) => shards::run(
                checked,
                study,
                &Storage {
                    resume,
                    ..storage.clone()
                },
                began,
                keeper,
            ),
            None => {
                let mut bar = Bar::new();
                Ok(run_once(
                    checked,
                    model,
                    &mut |progress| bar.update(progress),
                    Some(keeper),
                ))
            }
        })
    }

    /// Shows the results of `solve`, and writes their files.
    pub fn deliver(
        &mut self,
        checked: &Checked,
        mut keeper: RunWriter,
        solve: impl FnOnce(&mut RunWriter) -> Result<Results, Halt>,
    ) -> Result<Exit, Halt> {
        let solved = keeper
            .prepare(self.resume)
            .map_err(Halt::from)
            .and_then(|()| solve(&mut keeper));
        let results = match solved.and_then(|results| keeper.halted().map(|()| results)) {
            Ok(results) => results,
            Err(halt) => {
                keeper.close(!matches!(halt, Halt::Outdated));
                return Err(halt);
            }
        };
        let outcome = Outcome::new(checked, results, self.began.elapsed().as_secs_f64());
        let (published, report) = (keeper.publish(&outcome), keeper.folder.join(folder::REPORT));
        keeper.close(false);
        let exit = present(&outcome, self.json);
        if let Err(message) = published {
            return Ok(exit.max(console::fail(Exit::Mistake, &message)));
        }
        if self.may_open && outcome.has_results() {
            self.may_open = false;
            // An absolute path cannot pass for an option.
            if let Err(error) =
                opener::open_browser(std::path::absolute(&report).as_ref().unwrap_or(&report))
            {
                console::note(&format!(
                    "warning: cannot open {} in a browser: {error}",
                    report.display()
                ));
            }
        }
        Ok(exit)
    }
}

pub fn conclude(ended: Result<Exit, Halt>, scenario: &Path, json: bool) -> Exit {
    let tell = |status: &str, message: &str| {
        json.then(|| {
            console::print(
                &(json::unfinished(&scenario.display().to_string(), status, message) + "\n"),
            )
        })
    };
    match ended {
        Ok(exit) => exit,
        Err(Halt::Outdated) => Exit::Success,
        Err(Halt::Refused(message)) => {
            tell("invalid", &message);
            console::fail(Exit::Mistake, &message)
        }
        Err(Halt::Interrupted(kept)) => {
            let message = format!("Stopped. {kept} To go on, run the same command with --resume");
            tell("interrupted", &message);
            console::note(&message);
            Exit::Interrupted
        }
    }
}

pub fn present(outcome: &Outcome, json: bool) -> Exit {
    console::show(&outcome.diagnostics);
    let text = if json {
        outcome.to_json() + "\n"
    } else if outcome.has_results() {
        outcome.to_string()
    } else {
        String::new()
    };
    console::print(&text).max(Exit::of(outcome.status))
}
