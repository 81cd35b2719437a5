//! Keeps a run on disk as it goes: its snapshots, its checkpoints, and at last its results.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fs, io};

use super::checkpoint_clock::CheckpointClock;
use super::console::note;
use super::exit::Halt;
use super::interruption::{Interruption, Stop};
use crate::check::Checked;
use crate::diagnostics::counted;
use crate::model::Model;
use crate::numerics::ode::{Record, Visit};
use crate::output::{Draft, EarlierRun, Outcome, REPLACED, ResultsFolder, find_checkpoint};
use crate::run::{Sink, Snapshot};
use crate::store::{Checkpoint, Stage, fingerprint_of};

/// How often the folder is searched for a file that would be in the way of the results.
const LOOK_EVERY: Duration = Duration::from_millis(500);

pub struct RunWriter<'a> {
    checked: &'a Checked,
    model: &'a Model,
    pub folder: PathBuf,
    /// The file whose results these are, if it is known.
    pub scenario: Option<PathBuf>,
    /// A file to be removed once the results are delivered.
    pub needless: Option<PathBuf>,
    fingerprint: String,
    writes_files: bool,
    draft: Option<Draft<'a>>,
    resumed: Option<Checkpoint>,
    /// An earlier try at this same run, which this one has not yet passed.
    earlier: Option<EarlierRun>,
    pub interruption: &'a Interruption,
    /// `None` once checkpoints have proved impossible.
    clock: Option<CheckpointClock>,
    next_look: Instant,
    halt: Option<Halt>,
}

impl<'a> RunWriter<'a> {
    pub fn new(
        checked: &'a Checked,
        model: &'a Model,
        folder: PathBuf,
        writes_files: bool,
        interruption: &'a Interruption,
    ) -> RunWriter<'a> {
        // Snapshots are part of what a checkpoint stands for.
        let salt = if writes_files { "files" } else { "" };
        RunWriter {
            checked,
            model,
            folder,
            scenario: None,
            needless: None,
            fingerprint: fingerprint_of(&checked.sources, salt),
            writes_files,
            draft: None,
            resumed: None,
            earlier: None,
            interruption,
            clock: Some(CheckpointClock::start()),
            next_look: Instant::now() + LOOK_EVERY,
            halt: None,
        }
    }

    fn results_folder(&self) -> ResultsFolder<'_> {
        ResultsFolder {
            path: &self.folder,
            model: self.model,
            scenario: self.scenario.as_deref(),
        }
    }

    fn complaint(&self, error: &io::Error) -> String {
        format!("cannot write to `{}`: {error}", self.folder.display())
    }

    /// Finds out before the solve whether the results can be written.
    pub fn prepare(&mut self, resume: bool) -> Result<(), String> {
        // A study says itself what it resumes. Its checkpoint here is of the run for its pictures.
        let is_study = self.model.studies.span.is_some();
        let found = match find_checkpoint(&self.folder, &self.fingerprint) {
            Err(refusal) if resume && !is_study => return Err(refusal),
            found => found.unwrap_or(None),
        };
        let mut resumed_draft = None;
        match found {
            Some((path, checkpoint)) if resume => {
                note(&format!("Resuming at {}", checkpoint.stage()));
                resumed_draft = Some(path);
                self.resumed = Some(checkpoint);
            }
            Some((path, checkpoint)) => self.earlier = EarlierRun::claim(path, checkpoint.stage()),
            None if resume && !is_study => note(&format!(
                "There is no checkpoint in {}, so the run starts from the beginning",
                self.folder.display()
            )),
            None => {}
        }
        if let Some(EarlierRun { path, stage, .. }) = &self.earlier {
            note(&format!(
                "Starting anew. The checkpoint at {stage} stays in {} until this run has passed it; \
                 --resume would go on from there",
                path.display()
            ));
        }
        self.prepare_folder(resumed_draft)
            .map_err(|error| self.complaint(&error))
    }

    fn prepare_folder(&mut self, resumed_draft: Option<PathBuf>) -> io::Result<()> {
        if self.writes_files {
            fs::create_dir_all(&self.folder)?;
            self.results_folder().require_room()?;
            if let Some(other) = self.results_folder().other_owner() {
                note(&format!(
                    "warning: {} holds the results of {}. They will move to {}; --out names another folder",
                    self.folder.display(),
                    other.display(),
                    self.folder.join(REPLACED).display()
                ));
            }
        }
        if let Some((path, checkpoint)) = resumed_draft.zip(self.resumed.as_mut()) {
            self.draft = Some(Draft::reopen(self.model, path, checkpoint)?);
        } else if self.writes_files {
            self.open_draft()?;
        }
        Ok(())
    }

    fn open_draft(&mut self) -> io::Result<&mut Draft<'a>> {
        let draft = match self.draft.take() {
            Some(draft) => draft,
            None => Draft::start(self.model, &self.folder, &self.fingerprint)?,
        };
        Ok(self.draft.insert(draft))
    }

    /// Writes a checkpoint, unless an earlier one is further on.
    fn save(&mut self, visit: Visit) -> Result<(), String> {
        let _writing = self.interruption.writing();
        let began = Instant::now();
        let is_behind = self
            .earlier
            .as_ref()
            .is_some_and(|earlier| Stage::of(visit) < earlier.stage);
        if !is_behind {
            let saved = self.open_draft().and_then(|draft| draft.save(visit));
            saved.map_err(|error| self.complaint(&error))?;
            self.remove_earlier();
        }
        if let Some(clock) = &mut self.clock {
            clock.note_checkpoint(began.elapsed());
        }
        Ok(())
    }

    fn remove_earlier(&mut self) {
        if let Some(earlier) = self.earlier.take() {
            earlier.remove();
        }
    }

    fn restore(&self, mut checkpoint: Checkpoint, visit: Visit) -> Result<(), Halt> {
        visit(&mut checkpoint);
        let Some(name) = checkpoint.misfit else {
            return Ok(());
        };
        Err(Halt::Refused(format!(
            "the checkpoint in `{}` does not fit this run: its `{name}` is missing or of another \
             size",
            self.folder.display()
        )))
    }

    /// Ends a run whose results could not be written anyway.
    fn check_files(&mut self, visit: Visit) -> Result<(), String> {
        if let Some(error) = self.draft.as_ref().and_then(Draft::failure) {
            return Err(self.complaint(error));
        }
        if Instant::now() < self.next_look {
            return Ok(());
        }
        let began = Instant::now();
        if let Err(error) = self.results_folder().require_room() {
            self.save(visit)?;
            return Err(self.complaint(&error));
        }
        self.next_look = Instant::now() + LOOK_EVERY.max(100 * began.elapsed());
        Ok(())
    }

    fn between_steps(&mut self, size: usize, visit: Visit) -> Result<(), Halt> {
        if let Some(checkpoint) = self.resumed.take() {
            return self.restore(checkpoint, visit);
        }
        if self.writes_files {
            self.check_files(visit).map_err(Halt::Unwritable)?;
        }
        match self.interruption.poll() {
            Some(Stop::Edit) => Err(Halt::Outdated),
            Some(Stop::Signal) => {
                self.interruption.conclude();
                self.save(visit)
                    .map_err(|message| Halt::Unwritable(format!("stopped, but {message}")))?;
                let of_this_run = self.draft.as_ref().map(|draft| &draft.path);
                let kept = self
                    .earlier
                    .as_ref()
                    .map(|earlier| &earlier.path)
                    .or(of_this_run);
                Err(Halt::Interrupted(format!(
                    "What is done is kept in {}.",
                    kept.unwrap_or(&self.folder).display()
                )))
            }
            None if self.clock.as_ref().is_some_and(|clock| clock.is_due(size)) => {
                match self.save(visit) {
                    Err(message) if !self.writes_files => {
                        note(&format!(
                            "warning: the run goes on without checkpoints: {message}"
                        ));
                        self.clock = None;
                        Ok(())
                    }
                    saved => saved.map_err(Halt::Unwritable),
                }
            }
            None => Ok(()),
        }
    }

    /// Ends a run that was stopped, if this one was.
    pub fn check_not_halted(&mut self) -> Result<(), Halt> {
        self.halt.take().map_or(Ok(()), Err)
    }

    /// Says what was written, if anything was. The error says what is kept.
    pub fn publish(mut self, outcome: &Outcome) -> Result<Option<String>, String> {
        let mut written = 0;
        if let Some(mut draft) = self.draft.take() {
            if self.writes_files {
                match self
                    .results_folder()
                    .publish(&mut draft, self.checked, outcome)
                {
                    Ok(files) => written = files,
                    Err(error) => {
                        self.draft = Some(draft);
                        return Err(self.with_what_is_kept(self.complaint(&error)));
                    }
                }
            }
            self.draft = Some(draft);
        }
        self.remove_earlier();
        self.discard();
        Ok((written > 0).then(|| {
            format!(
                "Wrote {} to {}",
                counted(written, "file"),
                self.folder.display()
            )
        }))
    }

    /// `reason`, with what is left of a run that could not write.
    fn with_what_is_kept(&mut self, reason: String) -> String {
        match self.draft.take() {
            Some(draft) if draft.has_checkpoint() => format!(
                "{reason}. Its snapshots and its last checkpoint are kept in `{}`; mend that, and go on with --resume",
                draft.path.display()
            ),
            Some(draft) if draft.has_snapshots() => {
                format!(
                    "{reason}. The snapshots so far are kept in `{}`",
                    draft.path.display()
                )
            }
            draft => {
                draft.into_iter().for_each(Draft::discard);
                reason
            }
        }
    }

    /// Keeps whatever a halted run could go on from.
    pub fn abandon(mut self, halt: Halt) -> Halt {
        match halt {
            Halt::Unwritable(reason) => return Halt::Unwritable(self.with_what_is_kept(reason)),
            Halt::Outdated => {}
            _ if self.draft.as_ref().is_some_and(Draft::has_checkpoint) => return halt,
            _ => self.needless = None,
        }
        self.discard();
        halt
    }

    /// Removes what was kept on the way.
    fn discard(&mut self) {
        let made_folder = self.draft.is_some() || self.needless.is_some();
        if let Some(draft) = self.draft.take() {
            draft.discard();
        }
        if let Some(path) = self.needless.take() {
            let _ = fs::remove_file(path);
        }
        if made_folder && !self.writes_files {
            // A folder that was made only for checkpoints goes with them, unless it holds something
            // else.
            let _ = fs::remove_dir(&self.folder);
        }
    }
}

impl Sink for RunWriter<'_> {
    fn writes_files(&self) -> bool {
        self.writes_files
    }

    fn snapshot(&mut self, snapshot: &Snapshot) {
        if let Some(draft) = &mut self.draft {
            draft.take(snapshot);
        }
    }

    fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        Some(self.resumed.as_mut()?)
    }

    fn pause(&mut self, size: usize, visit: Visit) -> ControlFlow<()> {
        if self.halt.is_none() {
            self.halt = self.between_steps(size, visit).err();
        }
        if self.halt.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
