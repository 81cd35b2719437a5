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
use crate::store::{Checkpoint, write_checkpoint};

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

/// The checkpoint in `folder` of the run with this fingerprint. It is an error if there are only
/// others.
pub fn find_checkpoint(folder: &Path, fingerprint: &str) -> Result<Option<Checkpoint>, String> {
    let mut drafts = vec![folder.join(format!("{PREFIX}{fingerprint}"))];
    drafts.extend(drafts_in(folder));
    let Some(path) = drafts
        .iter()
        .map(|draft| draft.join(CHECKPOINT))
        .find(|path| path.exists())
    else {
        return Ok(None);
    };
    let refusal = |reason: &str| {
        format!(
            "`{}` {reason}; leave out --resume to start anew",
            path.display()
        )
    };
    let found = Checkpoint::read(&path).map_err(|reason| refusal(&reason))?;
    if found.fingerprint != fingerprint {
        return Err(refusal(
            "is a checkpoint of another scenario, other tables or other settings",
        ));
    }
    Ok(Some(found))
}

/// The folder named after the fingerprint or, if a run is using that, a new one.
fn claim_folder(parent: &Path, fingerprint: &str, is_resumed: bool) -> io::Result<(PathBuf, File)> {
    fs::create_dir_all(parent)?;
    let path = parent.join(format!("{PREFIX}{fingerprint}"));
    let is_new = match fs::create_dir(&path) {
        Ok(()) => true,
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => false,
        Err(error) => return Err(error),
    };
    if let Ok(Some(lock)) = take_lock(&path, is_new) {
        return Ok((path, lock));
    }
    if is_resumed {
        return Err(io::Error::other("the run to be resumed is still going"));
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
    /// Starts in `folder`, from nothing or from where `resumed` was written.
    pub fn open(
        model: &'a Model,
        folder: &Path,
        fingerprint: &str,
        resumed: Option<&mut Checkpoint>,
    ) -> io::Result<Draft<'a>> {
        let (path, lock) = claim_folder(folder, fingerprint, resumed.is_some())?;
        let mut draft = Draft {
            model,
            path,
            fingerprint: fingerprint.into(),
            _lock: lock,
            fields_table: None,
            times: vec![],
            synced: 0,
            state: Ok(()),
        };
        if let Some(checkpoint) = resumed {
            let mut table_bytes = 0;
            record_files(checkpoint, &mut draft.times, &mut table_bytes);
            draft.reopen_files(table_bytes)?;
        }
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
    pub fn tidy_up(&mut self, is_resumed: bool) -> io::Result<()> {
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
            fs::write(self.path.join(name), vtk_file(snapshot, problem))?;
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

    pub fn has_checkpoint(&self) -> bool {
        self.path.join(CHECKPOINT).exists()
    }

    /// Removes the folder, and those of killed runs that left nothing to go on from.
    pub fn discard(self) {
        let path = self.path.clone();
        drop(self);
        let _ = fs::remove_dir_all(&path);
        for other in drafts_in(path.parent().unwrap_or(Path::new(""))) {
            let is_dead =
                !other.join(CHECKPOINT).exists() && matches!(take_lock(&other, false), Ok(Some(_)));
            if is_dead {
                let _ = fs::remove_dir_all(other);
            }
        }
    }
}
