//! Writes a study's finished runs to a journal, which it may open only once the study has lasted a
//! while.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use super::console::note;
use super::exit::Halt;
use crate::store::{Header, Journal, SHARD_EXTENSION, StoredJournal, is_stub};
use crate::study::{Batch, RunTable};

/// A study that was not asked to keep its runs starts to after this long.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct JournalWriter {
    pub path: PathBuf,
    header: Header,
    journal: Option<Journal>,
    /// The batches that wait for a journal that may yet be opened.
    waiting: Option<Vec<Batch>>,
    began: Instant,
    /// How many runs an earlier journal, which is set aside, is ahead of this one.
    behind: Option<usize>,
}

/// `None` if there is no journal, or only a stub of one.
fn stored_at(path: &Path) -> Result<Option<StoredJournal>, String> {
    match StoredJournal::read(path) {
        Ok(stored) => Ok(Some(stored)),
        Err(_) if !path.exists() || is_stub(path) => Ok(None),
        Err(reason) => Err(format!(
            "`{}` {reason}; it is left as it is",
            path.display()
        )),
    }
}

impl JournalWriter {
    pub fn new(path: PathBuf, header: Header, began: Instant) -> JournalWriter {
        JournalWriter {
            path,
            header,
            journal: None,
            waiting: Some(vec![]),
            began,
            behind: None,
        }
    }

    fn aside(&self) -> PathBuf {
        self.path
            .with_extension(format!("{SHARD_EXTENSION}.earlier"))
    }

    fn is_same(&self, stored: &StoredJournal) -> bool {
        stored.header.fingerprint == self.header.fingerprint
    }

    fn unwritable(&self, error: &io::Error) -> String {
        format!(
            "`{}` cannot be written: {}",
            self.path.display(),
            error.kind()
        )
    }

    fn open_with(&mut self, kept: &[u8]) -> Result<(), String> {
        let journal = Journal::open(&self.path, &self.header, kept);
        self.journal = Some(journal.map_err(|error| self.unwritable(&error))?);
        Ok(())
    }

    /// Opens the journal, and enters in `table` the runs that earlier tries have finished.
    pub fn resume(&mut self, table: &mut RunTable) -> Result<(), String> {
        self.waiting = None;
        let current = stored_at(&self.path)?;
        let earlier = stored_at(&self.aside())
            .unwrap_or(None)
            .filter(|earlier| self.is_same(earlier));
        let is_foreign = current
            .as_ref()
            .is_some_and(|current| !self.is_same(current));
        if is_foreign && earlier.is_none() {
            return Err(format!(
                "`{}` is of another scenario, other tables or other settings; leave out --resume \
                 to start anew",
                self.path.display()
            ));
        }
        let mut kept = vec![];
        for stored in current
            .iter()
            .chain(&earlier)
            .filter(|stored| self.is_same(stored))
        {
            kept.extend(stored.replay(table));
        }
        self.open_with(&kept)?;
        if earlier.is_some() {
            self.remove_aside();
        }
        Ok(())
    }

    /// Tells of an unfinished try at these same `runs`, which --resume would go on with.
    pub fn announce_earlier(&self, runs: usize) {
        let tries = [self.path.clone(), self.aside()].map(|path| stored_at(&path).unwrap_or(None));
        let same = tries.iter().flatten().filter(|stored| self.is_same(stored));
        if let Some(done) = same
            .map(StoredJournal::finished_runs)
            .max()
            .filter(|done| (1..runs).contains(done))
        {
            note(&format!(
                "Starting anew. The {done} of {runs} runs in {} are kept until this study has passed \
                 them; --resume would go on from there",
                self.path.display()
            ));
        }
    }

    /// Opens an empty journal. The fuller of the earlier ones stays beside it, until it is passed.
    pub fn start_anew(&mut self) -> Result<(), String> {
        self.waiting = None;
        let runs_in =
            |stored: Option<StoredJournal>| stored.map_or(0, |stored| stored.finished_runs());
        let in_current = runs_in(stored_at(&self.path)?);
        let in_aside = runs_in(stored_at(&self.aside())?);
        if in_current > in_aside {
            // If this fails, another study has just done the same.
            let _ = fs::rename(&self.path, self.aside());
        }
        self.behind = Some(in_current.max(in_aside)).filter(|&runs| runs > 0);
        self.open_with(&[])
    }

    fn remove_aside(&mut self) {
        self.behind = None;
        let _ = fs::remove_file(self.aside());
    }

    fn append(&mut self, batch: &Batch) -> Result<(), Halt> {
        let Some(journal) = &mut self.journal else {
            return Ok(());
        };
        if let Err(error) = journal.append(batch) {
            let reason = self.unwritable(&error);
            return Err(Halt::Unwritable(format!(
                "{reason}. The runs before this one are kept there; mend that, and go on with --resume"
            )));
        }
        self.behind = self
            .behind
            .map(|behind| behind.saturating_sub(batch.runs.len()));
        if self.behind == Some(0) {
            self.remove_aside();
        }
        Ok(())
    }

    /// Opens the journal, if that has waited so far.
    pub fn catch_up(&mut self) -> Result<(), Halt> {
        let Some(waiting) = self.waiting.take() else {
            return Ok(());
        };
        // No one has asked for this journal, so the study goes on if it cannot be opened.
        let _ = self.start_anew();
        waiting.iter().try_for_each(|batch| self.append(batch))
    }

    pub fn keep(&mut self, batch: Batch) -> Result<(), Halt> {
        match &mut self.waiting {
            Some(waiting) => waiting.push(batch),
            None => self.append(&batch)?,
        }
        if self.began.elapsed() > PATIENCE {
            self.catch_up()?;
        }
        Ok(())
    }

    /// Whether there was a journal to close.
    pub fn close(&mut self, is_finished: bool) -> Result<bool, String> {
        let Some(journal) = self.journal.take() else {
            return Ok(false);
        };
        journal.close().map_err(|error| self.unwritable(&error))?;
        if is_finished && self.behind.is_some() {
            self.remove_aside();
        }
        Ok(true)
    }
}
