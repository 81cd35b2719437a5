//! A study that keeps its runs on disk: `--shard` and `--resume`.

use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fs, io};

use super::arguments::Storage;
use super::console::{Bar, note};
use super::exit::Halt;
use super::interruption::Stop;
use super::run_writer::RunWriter;
use crate::check::Checked;
use crate::store::{Header, Journal, Shard, StoredJournal};
use crate::study::{Batch, Results, RunTable, Study, summarise_for_files};

/// A study that was not asked to keep its runs starts to after this long, and removes them when it
/// ends.
const PATIENCE: Duration = Duration::from_secs(1);

/// Writes finished runs to a journal, which it may open only once the study has lasted a while.
struct JournalWriter {
    path: PathBuf,
    header: Header,
    journal: Option<Journal>,
    /// The batches that wait for a journal that may yet be opened.
    waiting: Option<Vec<Batch>>,
    began: Instant,
}

impl JournalWriter {
    fn blame(&self, reason: &str) -> String {
        format!("`{}` {reason}", self.path.display())
    }

    fn unwritable(&self, error: &io::Error) -> String {
        self.blame(&format!("cannot be written: {}", error.kind()))
    }

    /// Opens the journal at once. With `resume`, the runs that it holds are entered in `table`.
    fn open_now(&mut self, resume: bool, table: &mut RunTable) -> Result<(), String> {
        let mut kept = None;
        if self.path.exists() {
            let stored = StoredJournal::read(&self.path)
                .map_err(|reason| self.blame(&format!("{reason}; it is left as it is")))?;
            if resume && stored.header.fingerprint != self.header.fingerprint {
                return Err(self.blame(
                    "is of another scenario, other tables or other settings; leave out --resume \
                     to start anew",
                ));
            }
            kept = resume.then(|| stored.replay(table));
        }
        let journal = Journal::open(&self.path, &self.header, kept.as_deref());
        self.journal = Some(journal.map_err(|error| self.unwritable(&error))?);
        self.waiting = None;
        Ok(())
    }

    /// No one has asked for this journal, so the study goes on if it cannot be opened.
    fn open_late(&mut self) {
        let is_free = !self.path.exists() || StoredJournal::read(&self.path).is_ok();
        if is_free {
            self.journal = Journal::open(&self.path, &self.header, None).ok();
        }
    }

    fn append(&mut self, batch: &Batch) -> Result<(), String> {
        match &mut self.journal {
            Some(journal) => journal
                .append(batch)
                .map_err(|error| self.unwritable(&error)),
            None => Ok(()),
        }
    }

    fn keep(&mut self, batch: Batch, stop: Option<Stop>) -> Result<(), Halt> {
        match &mut self.waiting {
            Some(waiting) => waiting.push(batch),
            None => self.append(&batch)?,
        }
        let is_time_to_open = self.began.elapsed() > PATIENCE || stop == Some(Stop::Signal);
        if is_time_to_open && let Some(waiting) = self.waiting.take() {
            self.open_late();
            for batch in &waiting {
                self.append(batch)?;
            }
        }
        match stop {
            None => Ok(()),
            Some(Stop::Edit) => Err(Halt::Outdated),
            Some(Stop::Signal) if self.journal.is_some() => Err(Halt::Interrupted(format!(
                "The finished runs are kept in {}.",
                self.path.display()
            ))),
            Some(Stop::Signal) => Err(Halt::Refused(format!(
                "stopped, but {}",
                self.blame("cannot be written")
            ))),
        }
    }

    fn close(&mut self, is_needless: bool) -> Result<(), String> {
        let Some(journal) = self.journal.take() else {
            return Ok(());
        };
        journal.close().map_err(|error| self.unwritable(&error))?;
        if is_needless
            && fs::remove_file(&self.path).is_ok()
            && let Some(folder) = self.path.parent()
        {
            // The folder goes only if it is empty.
            let _ = fs::remove_dir(folder);
        }
        Ok(())
    }
}

/// A shard has no results of its own.
pub fn run_kept_study(
    checked: &Checked,
    study: &Study,
    storage: &Storage,
    began: Instant,
    writer: &mut RunWriter,
) -> Result<Results, Halt> {
    let mut table = study.new_table().map_err(|too_large| too_large.message)?;
    let shard = storage.shard.unwrap_or(Shard::WHOLE);
    let runs = shard.runs(study.runs());
    let mut journal = JournalWriter {
        path: writer.folder.join(shard.file_name()),
        header: Header::new(checked, shard),
        journal: None,
        waiting: Some(vec![]),
        began,
    };
    let is_asked = storage.shard.is_some() || storage.out.is_some();
    if is_asked || storage.resume {
        journal.open_now(storage.resume, &mut table)?;
    }
    if storage.resume {
        let done = runs.clone().filter(|&run| table.is_done[run]).count();
        note(&format!(
            "Resuming with {done} of {} runs done",
            runs.clone().count()
        ));
    }

    let mut bar = Bar::new();
    let keep = |batch| journal.keep(batch, writer.interruption.poll());
    let worked = study.work(&mut table, runs, keep, &mut |progress| bar.update(progress));
    drop(bar);
    journal.close(!is_asked && matches!(worked, Ok(()) | Err(Halt::Outdated)))?;
    worked?;

    if storage.shard.is_none() {
        return Ok(summarise_for_files(study, &mut table, writer));
    }
    note(&format!(
        "Wrote {}. When all are done: scn merge {}",
        journal.path.display(),
        writer.folder.display()
    ));
    Ok(Results::default())
}
