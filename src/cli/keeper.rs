//! Keeps a run on disk as it goes: its snapshots, its checkpoints, and at last its results.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use super::console;
use super::interruption::{Interruption, Stop};
use crate::check::Checked;
use crate::model::Model;
use crate::numerics::ode::{Record, Visit};
use crate::output::{Checkpoint, Draft, Outcome, find_checkpoint, folder, journal};
use crate::run::{Sink, Snapshot};
use crate::units::rounded;

/// Checkpoints are a tenth of the run's age apart, within these seconds.
const INTERVAL: [f64; 2] = [1.0, 120.0];
/// They are further apart than this many times what one takes; the first is expected to take these seconds a number.
const RARITY: f64 = 50.0;
const SECONDS_EACH: f64 = 2e-8;

/// Why a run has no outcome.
pub enum Halt {
    Refused(String),
    /// With what is kept, in words.
    Interrupted(String),
    Outdated,
}

impl From<String> for Halt {
    fn from(message: String) -> Halt {
        Halt::Refused(message)
    }
}

pub struct RunWriter<'a> {
    checked: &'a Checked,
    model: &'a Model,
    pub folder: PathBuf,
    fingerprint: String,
    writes_files: bool,
    draft: Option<Draft<'a>>,
    resumed: Option<Checkpoint>,
    pub interruption: &'a mut Interruption,
    began: Instant,
    /// The run's age at the last checkpoint, and what that took; `None` where none are to be written.
    last: Option<(f64, f64)>,
    halt: Option<Halt>,
}

impl<'a> RunWriter<'a> {
    pub fn new(
        checked: &'a Checked,
        model: &'a Model,
        folder: PathBuf,
        writes_files: bool,
        interruption: &'a mut Interruption,
    ) -> RunWriter<'a> {
        RunWriter {
            // Snapshots are part of what a checkpoint stands for.
            fingerprint: journal::fingerprint(checked, if writes_files { "files" } else { "" }),
            checked,
            model,
            folder,
            writes_files,
            interruption,
            draft: None,
            resumed: None,
            began: Instant::now(),
            // A study keeps its runs in a journal.
            last: model.studies.span.is_none().then_some((0.0, 0.0)),
            halt: None,
        }
    }

    /// Finds out before the solve whether the results can be written.
    pub fn prepare(&mut self, resume: bool) -> Result<(), String> {
        if resume && self.last.is_some() {
            self.resumed = find_checkpoint(&self.folder, &self.fingerprint)?;
            console::note(&match self.resumed.as_ref().map(|own| {
                own.get("search.steps")
                    .or(own.get("steps"))
                    .zip(Some(own.get("time")))
            }) {
                Some(Some((steps, Some(time)))) => {
                    format!("Resuming at step {steps}, t = {}", rounded(time, 6))
                }
                Some(_) => "Resuming the search for the steady state".into(),
                None => {
                    format!(
                        "There is no checkpoint in {}, so the run starts from the beginning",
                        self.folder.display()
                    )
                }
            });
        }
        if !self.writes_files && self.resumed.is_none() {
            return Ok(());
        }
        let is_clear = self.writes_files.then(|| {
            std::fs::create_dir_all(&self.folder)
                .and_then(|()| folder::earlier_results(&self.folder, self.model))
        });
        is_clear
            .transpose()
            .and_then(|_| self.draft().map(drop))
            .map_err(|error| folder::complaint(&self.folder, &error))
    }

    fn draft(&mut self) -> std::io::Result<&mut Draft<'a>> {
        if self.draft.is_none() {
            let opened = Draft::open(
                self.model,
                &self.folder,
                &self.fingerprint,
                self.resumed.as_mut(),
            )?;
            self.draft.insert(opened).tidy_up(self.resumed.is_some())?;
        }
        Ok(self.draft.as_mut().expect("it was just opened"))
    }

    fn is_due(&self, size: usize) -> bool {
        let age = self.began.elapsed().as_secs_f64();
        let wait = |cost: f64| {
            (0.1 * age)
                .clamp(INTERVAL[0], INTERVAL[1])
                .max(RARITY * cost.max(SECONDS_EACH * size as f64))
        };
        self.last
            .is_some_and(|(then, cost)| age - then > wait(cost))
    }

    fn save(&mut self, visit: Visit) -> Result<(), String> {
        let began = Instant::now();
        let saved = self.draft().and_then(|draft| draft.save(visit));
        self.last = Some((
            self.began.elapsed().as_secs_f64(),
            began.elapsed().as_secs_f64(),
        ));
        saved.map_err(|error| folder::complaint(&self.folder, &error))
    }

    /// Ends a run that was stopped, if this one was.
    pub fn halted(&mut self) -> Result<(), Halt> {
        self.halt.take().map_or(Ok(()), Err)
    }

    pub fn publish(&mut self, outcome: &Outcome) -> Result<(), String> {
        let Some(draft) = self.draft.as_mut().filter(|_| self.writes_files) else {
            return Ok(());
        };
        folder::publish(&self.folder, draft, self.checked, self.model, outcome)
            .map_err(|error| folder::complaint(&self.folder, &error))
    }

    /// Removes what was kept on the way; with `may_go_on`, only if there is no checkpoint among it.
    pub fn close(self, may_go_on: bool) {
        if let Some(draft) = self
            .draft
            .filter(|draft| !(may_go_on && draft.has_checkpoint()))
        {
            draft.discard();
            if !self.writes_files {
                // A folder that was made only for checkpoints goes with them, unless it holds something else.
                let _ = std::fs::remove_dir(&self.folder);
            }
        }
    }
}

impl Sink for RunWriter<'_> {
    fn writes_files(&self) -> bool {
        self.writes_files
    }

    fn snapshot(&mut self, snapshot: &Snapshot) {
        self.draft.iter_mut().for_each(|draft| draft.take(snapshot));
    }

    fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        self.resumed.as_mut().map(|own| own as &mut dyn Record)
    }

    fn pause(&mut self, size: usize, visit: Visit) -> ControlFlow<()> {
        if let Some(mut checkpoint) = self.resumed.take() {
            visit(&mut checkpoint);
            self.halt = checkpoint.misfit.map(|name| {
                format!(
                    "the checkpoint in `{}` does not fit this run: its `{name}` is missing or of another size",
                    self.folder.display()
                )
                .into()
            });
        } else if let Some(stop) = self.interruption.poll() {
            self.halt = Some(match stop {
                Stop::Edit => Halt::Outdated,
                // The study itself is done, and this one run for its pictures is all that is left.
                Stop::Signal if self.last.is_none() => return ControlFlow::Continue(()),
                Stop::Signal => match self.save(visit) {
                    Ok(()) => Halt::Interrupted(format!(
                        "What is done is kept in {}.",
                        self.draft
                            .as_ref()
                            .map_or(&self.folder, |draft| &draft.path)
                            .display()
                    )),
                    Err(message) => Halt::Refused(format!("stopped, but {message}")),
                },
            });
        } else if self.is_due(size)
            && let Err(message) = self.save(visit)
        {
            console::note(&format!(
                "warning: the run goes on without checkpoints: {message}"
            ));
            self.last = Some((f64::INFINITY, 0.0));
        }
        if self.halt.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
