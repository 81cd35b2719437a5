//! The folder of a run that is not over: its snapshots so far, and its checkpoint.

use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::csv_tables::{fields_header, write_fields};
use super::file_names::{FIELDS_FILE, SERIES_FILE, is_result, snapshot_file};
use super::vtk::{vtk_file, vtk_series};
use crate::model::Model;
use crate::numerics::ode::{Record, Visit};
use crate::run::Snapshot;
use crate::store::{Checkpoint, Stage, hold_folder, write_checkpoint};

const PREFIX: &str = "unfinished-";
const CHECKPOINT: &str = "checkpoint";

/// Marks a folder as scn's own. The run that writes there holds a lock on it.
const LOCK: &str = ".scn-lock";

pub struct Draft<'a> {
    model: &'a Model,
    pub path: PathBuf,
    fingerprint: String,
    _lock: File,
    fields_table: Option<csv::Writer<File>>,
    /// Of the snapshots so far.
    times: Vec<f64>,
    /// How many of them are surely on the disk.
    synced: usize,
    /// The first write that failed; nothing is written after it.
    state: io::Result<()>,
}

/// `None` if another run has it. Where the file system has no locks, a run is taken to be alone.
fn take_lock(folder: &Path, may_create: bool) -> io::Result<Option<File>> {
    let file = File::options()
        .append(true)
        .create(may_create)
        .open(folder.join(LOCK))?;
    let is_taken = matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock));
    Ok((!is_taken).then_some(file))
}

fn drafts_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths = vec![];
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(PREFIX)
            && entry.path().join(LOCK).is_file()
        {
            paths.push(entry.path());
        }
    }
    paths.sort();
    paths
}

/// The furthest checkpoint in `folder` of the run with this fingerprint, and its draft. It is an
/// error if there are only others.
pub fn find_checkpoint(
    folder: &Path,
    fingerprint: &str,
) -> Result<Option<(PathBuf, Checkpoint)>, String> {
    let of_this_scenario = folder.join(format!("{PREFIX}{fingerprint}"));
    let mut drafts = drafts_in(folder);
    drafts.retain(|draft| *draft != of_this_scenario);
    drafts.insert(0, of_this_scenario);

    let mut furthest: Option<(PathBuf, Checkpoint)> = None;
    let mut refusal = None;
    for draft in drafts {
        let path = draft.join(CHECKPOINT);
        if !path.exists() {
            continue;
        }
        match Checkpoint::read_of(&path, fingerprint) {
            Ok(found)
                if furthest
                    .as_ref()
                    .is_some_and(|(_, best)| best.stage() >= found.stage()) => {}
            Ok(found) => furthest = Some((draft, found)),
            Err(reason) => {
                refusal.get_or_insert(format!(
                    "`{}` {reason}; leave out --resume to start anew",
                    path.display()
                ));
            }
        }
    }
    match (furthest, refusal) {
        (None, Some(refusal)) => Err(refusal),
        (found, _) => Ok(found),
    }
}

/// The draft of an earlier try at a run, which is held until the present try has passed it.
pub struct EarlierRun {
    pub path: PathBuf,
    pub stage: Stage,
    lock: File,
}

impl EarlierRun {
    /// `None` if that try is still going.
    pub fn claim(path: PathBuf, stage: Stage) -> Option<EarlierRun> {
        let lock = take_lock(&path, false).ok()??;
        Some(EarlierRun { path, stage, lock })
    }

    pub fn remove(self) {
        drop(self.lock);
        let _ = fs::remove_dir_all(self.path);
    }
}

/// The folder named after the fingerprint or, if that is in use, a new one.
fn claim_folder(parent: &Path, fingerprint: &str) -> io::Result<(PathBuf, File)> {
    fs::create_dir_all(parent)?;
    let _held = hold_folder(parent);
    let path = parent.join(format!("{PREFIX}{fingerprint}"));
    let is_new = !path.exists();
    fs::create_dir_all(&path)?;
    if let Ok(Some(lock)) = take_lock(&path, is_new) {
        return Ok((path, lock));
    }
    let path = tempfile::Builder::new()
        .prefix(PREFIX)
        .tempdir_in(parent)?
        .keep();
    let lock = take_lock(&path, true)?.ok_or(io::ErrorKind::WouldBlock)?;
    Ok((path, lock))
}

pub fn sync_file(path: &Path) -> io::Result<()> {
    File::options().append(true).open(path)?.sync_all()
}

fn record_files(record: &mut dyn Record, times: &mut Vec<f64>, table_bytes: &mut u64) {
    record.list("files.times", times);
    record.count("files.table_bytes", table_bytes);
}

impl<'a> Draft<'a> {
    fn new(model: &'a Model, path: PathBuf, fingerprint: &str, lock: File) -> Draft<'a> {
        Draft {
            model,
            path,
            fingerprint: fingerprint.into(),
            _lock: lock,
            fields_table: None,
            times: vec![],
            synced: 0,
            state: Ok(()),
        }
    }

    /// Starts from nothing, within `folder`.
    pub fn start(model: &'a Model, folder: &Path, fingerprint: &str) -> io::Result<Draft<'a>> {
        let (path, lock) = claim_folder(folder, fingerprint)?;
        let mut draft = Draft::new(model, path, fingerprint, lock);
        draft.tidy_up(false)?;
        Ok(draft)
    }

    /// Goes on in the draft at `path` from where its `checkpoint` was written.
    pub fn reopen(
        model: &'a Model,
        path: PathBuf,
        checkpoint: &mut Checkpoint,
    ) -> io::Result<Draft<'a>> {
        let lock = take_lock(&path, true)?
            .ok_or(io::Error::other("the run to be resumed is still going"))?;
        let mut draft = Draft::new(model, path, &checkpoint.fingerprint, lock);
        let mut table_bytes = 0;
        record_files(checkpoint, &mut draft.times, &mut table_bytes);
        draft.reopen_files(table_bytes)?;
        draft.tidy_up(true)?;
        Ok(draft)
    }

    fn reopen_files(&mut self, table_bytes: u64) -> io::Result<()> {
        let lost = |path: &Path| {
            io::Error::other(format!(
                "`{}` is missing or cut short; leave out --resume to start anew",
                path.display()
            ))
        };
        for (_, name) in self.series() {
            let path = self.path.join(name);
            if !path.is_file() {
                return Err(lost(&path));
            }
        }
        if table_bytes > 0 {
            let path = self.path.join(FIELDS_FILE);
            let file = File::options()
                .append(true)
                .open(&path)
                .or(Err(lost(&path)))?;
            if file.metadata()?.len() < table_bytes {
                return Err(lost(&path));
            }
            file.set_len(table_bytes)?;
            self.fields_table = Some(csv::Writer::from_writer(file));
        }
        Ok(())
    }

    /// Removes what a killed run wrote after its checkpoint; with no checkpoint to go on from,
    /// everything.
    fn tidy_up(&mut self, is_resumed: bool) -> io::Result<()> {
        let mut kept: HashSet<String> = self.series().into_iter().map(|(_, name)| name).collect();
        if self.fields_table.is_some() {
            kept.insert(FIELDS_FILE.into());
        }
        if is_resumed {
            kept.insert(CHECKPOINT.into());
        }
        let entries: Vec<fs::DirEntry> = self.path.read_dir()?.collect::<io::Result<_>>()?;
        for entry in entries {
            let Ok(name) = entry.file_name().into_string() else {
                continue;
            };
            let is_ours = is_result(&name) || name.starts_with(CHECKPOINT);
            if is_ours && !kept.contains(&name) {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }

    /// The time and the file of each VTK snapshot.
    fn series(&self) -> Vec<(f64, String)> {
        match self.model.continuum() {
            Some(problem) if self.model.output.has_vtk => self
                .times
                .iter()
                .enumerate()
                .map(|(number, &time)| (time, snapshot_file(number, &problem.domain)))
                .collect(),
            _ => vec![],
        }
    }

    pub fn take(&mut self, snapshot: &Snapshot) {
        if self.state.is_ok() {
            self.state = self.write_snapshot(snapshot);
        }
    }

    fn write_snapshot(&mut self, snapshot: &Snapshot) -> io::Result<()> {
        let Some(problem) = self.model.continuum() else {
            return Ok(());
        };
        if self.model.output.has_vtk {
            let name = snapshot_file(self.times.len(), &problem.domain);
            let path = self.path.join(name);
            fs::write(&path, vtk_file(snapshot, problem))
                .inspect_err(|_| _ = fs::remove_file(&path))?;
        }
        self.times.push(snapshot.time.unwrap_or(0.0));
        if self.model.output.has_csv && self.fields_table.is_none() {
            let mut table = csv::Writer::from_path(self.path.join(FIELDS_FILE))?;
            table.write_record(fields_header(snapshot, self.model, problem))?;
            self.fields_table = Some(table);
        }
        if let Some(table) = &mut self.fields_table {
            write_fields(table, snapshot, self.model, problem)?;
        }
        Ok(())
    }

    /// Makes the snapshots so far a series that can be opened.
    pub fn complete(&mut self) -> io::Result<()> {
        if let Err(error) = &self.state {
            return Err(io::Error::new(error.kind(), error.to_string()));
        }
        if let Some(table) = &mut self.fields_table {
            table.flush()?;
        }
        let series = self.series();
        if !series.is_empty() {
            fs::write(self.path.join(SERIES_FILE), vtk_series(&series))?;
        }
        Ok(())
    }

    /// Writes a checkpoint, after the snapshots that it counts on.
    pub fn save(&mut self, visit: Visit) -> io::Result<()> {
        self.complete()?;
        for (_, name) in self.series().iter().skip(self.synced) {
            sync_file(&self.path.join(name))?;
        }
        self.synced = self.times.len();
        let mut table_bytes = 0;
        if let Some(table) = &self.fields_table {
            table.get_ref().sync_all()?;
            table_bytes = table.get_ref().metadata()?.len();
        }
        write_checkpoint(
            &self.path.join(CHECKPOINT),
            &self.fingerprint,
            &mut |record| {
                visit(record);
                record_files(record, &mut self.times, &mut table_bytes);
            },
        )
    }

    pub fn failure(&self) -> Option<&io::Error> {
        self.state.as_ref().err()
    }

    pub fn has_snapshots(&self) -> bool {
        !self.times.is_empty()
    }

    pub fn has_checkpoint(&self) -> bool {
        self.path.join(CHECKPOINT).exists()
    }

    /// Removes the folder, and those of killed runs that left nothing to go on from.
    pub fn discard(self) {
        let path = self.path.clone();
        let parent = path.parent().unwrap_or(Path::new(""));
        let _held = hold_folder(parent);
        drop(self);
        let _ = fs::remove_dir_all(&path);
        for other in drafts_in(parent) {
            let is_dead =
                !other.join(CHECKPOINT).exists() && matches!(take_lock(&other, false), Ok(Some(_)));
            if is_dead {
                let _ = fs::remove_dir_all(other);
            }
        }
    }
}
