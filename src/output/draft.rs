//! The folder of a run that is not over: its snapshots so far, and its checkpoint.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::checkpoint::Checkpoint;
use super::{checkpoint, tidy, vtk};
use crate::model::{Domain, Model, Problem};
use crate::numerics::ode::{Record, Visit};
use crate::run::Snapshot;

const PREFIX: &str = "unfinished-";
const CHECKPOINT: &str = "checkpoint";
/// Marks a folder as scn's own. The run that writes there holds a lock on it.
const LOCK: &str = ".scn-lock";
const FIELDS: &str = "fields.csv";

pub struct Draft<'a> {
    model: &'a Model,
    pub path: PathBuf,
    fingerprint: String,
    _lock: File,
    fields: Option<csv::Writer<File>>,
    /// Of the snapshots so far, and how many of them are surely on the disk.
    times: Vec<f64>,
    synced: usize,
    /// The first write that failed; nothing is written after it.
    state: io::Result<()>,
}

/// `None` if another run has it. Where the file system has no locks, a run is taken to be alone.
fn lock(folder: &Path, may_create: bool) -> io::Result<Option<File>> {
    let file = File::options()
        .append(true)
        .create(may_create)
        .open(folder.join(LOCK))?;
    Ok((!matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock))).then_some(file))
}

fn drafts_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let named = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX));
    let mut paths: Vec<PathBuf> = named
        .map(|entry| entry.path())
        .filter(|path| path.join(LOCK).is_file())
        .collect();
    paths.sort();
    paths
}

/// The checkpoint in `folder` of the run with this fingerprint. It is an error if there are only others.
pub fn find_checkpoint(folder: &Path, fingerprint: &str) -> Result<Option<Checkpoint>, String> {
    let own = folder
        .join(format!("{PREFIX}{fingerprint}"))
        .join(CHECKPOINT);
    let others = drafts_in(folder)
        .into_iter()
        .map(|draft| draft.join(CHECKPOINT));
    let Some(path) = [own].into_iter().chain(others).find(|path| path.exists()) else {
        return Ok(None);
    };
    let refusal = |reason: &str| {
        format!(
            "`{}` {reason}; leave out --resume to start anew",
            path.display()
        )
    };
    let found = Checkpoint::read(&path).map_err(|reason| refusal(&reason))?;
    if found.fingerprint == fingerprint {
        Ok(Some(found))
    } else {
        Err(refusal(
            "is a checkpoint of another scenario, other tables or other settings",
        ))
    }
}

impl<'a> Draft<'a> {
    /// Starts in `folder`, from nothing or from where `resumed` was written.
    pub fn open(
        model: &'a Model,
        folder: &Path,
        fingerprint: &str,
        resumed: Option<&mut Checkpoint>,
    ) -> io::Result<Draft<'a>> {
        fs::create_dir_all(folder)?;
        let mut path = folder.join(format!("{PREFIX}{fingerprint}"));
        let held = match fs::create_dir(&path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
            made => lock(&path, made.is_ok()).ok().flatten(),
        };
        let held = match held {
            Some(held) => held,
            None if resumed.is_some() => {
                return Err(io::Error::other("the run to be resumed is still going"));
            }
            None => {
                path = tempfile::Builder::new()
                    .prefix(PREFIX)
                    .tempdir_in(folder)?
                    .keep();
                lock(&path, true)?.ok_or(io::ErrorKind::WouldBlock)?
            }
        };
        let mut draft = Draft {
            model,
            path,
            fingerprint: fingerprint.into(),
            _lock: held,
            fields: None,
            times: vec![],
            synced: 0,
            state: Ok(()),
        };
        let mut length = 0;
        resumed.map_or(Ok(()), |resumed| {
            record_files(resumed, &mut draft.times, &mut length);
            draft.take_up(length)
        })?;
        Ok(draft)
    }

    /// Removes what a killed run wrote after its checkpoint; with no checkpoint to go on from, everything.
    pub fn tidy_up(&mut self, is_resumed: bool) -> io::Result<()> {
        let mut kept: std::collections::HashSet<String> =
            self.series().into_iter().map(|own| own.1).collect();
        kept.extend(
            [LOCK]
                .into_iter()
                .chain(self.fields.is_some().then_some(FIELDS))
                .chain(is_resumed.then_some(CHECKPOINT))
                .map(String::from),
        );
        let entries: Vec<fs::DirEntry> = self.path.read_dir()?.collect::<io::Result<_>>()?;
        let is_ours = |name: &str| super::folder::is_result(name) || name.starts_with(CHECKPOINT);
        let is_stale = |entry: &&fs::DirEntry| {
            entry
                .file_name()
                .to_str()
                .is_some_and(|name| is_ours(name) && !kept.contains(name))
        };
        entries
            .iter()
            .filter(is_stale)
            .try_for_each(|entry| fs::remove_file(entry.path()))
    }

    fn take_up(&mut self, length: u64) -> io::Result<()> {
        let lost = |name: &str| {
            io::Error::other(format!(
                "`{}` is missing or cut short; leave out --resume to start anew",
                self.path.join(name).display()
            ))
        };
        if let Some((_, name)) = self
            .series()
            .iter()
            .find(|own| !self.path.join(&own.1).is_file())
        {
            return Err(lost(name));
        }
        if length > 0 {
            let whole = File::options()
                .append(true)
                .open(self.path.join(FIELDS))
                .ok();
            let whole = whole
                .filter(|file| file.metadata().is_ok_and(|own| own.len() >= length))
                .ok_or_else(|| lost(FIELDS))?;
            whole.set_len(length)?;
            self.fields = Some(csv::Writer::from_writer(whole));
        }
        Ok(())
    }

    fn series(&self) -> Vec<(f64, String)> {
        let times = self
            .times
            .iter()
            .enumerate()
            .filter(|_| self.model.output.has_vtk);
        times
            .map(|(number, &time)| (time, self.vtk_name(number)))
            .collect()
    }

    fn vtk_name(&self, number: usize) -> String {
        let is_region = matches!(&self.model.problem, Problem::Continuum(own) if matches!(own.domain, Domain::Region(_)));
        format!(
            "fields-{number:05}.{}",
            if is_region { "vtr" } else { "vtp" }
        )
    }

    pub fn take(&mut self, snapshot: &Snapshot) {
        if self.state.is_ok() {
            self.state = self.write_fields(snapshot);
        }
    }

    fn write_fields(&mut self, snapshot: &Snapshot) -> io::Result<()> {
        let (Problem::Continuum(problem), output) = (&self.model.problem, &self.model.output)
        else {
            return Ok(());
        };
        if output.has_vtk {
            fs::write(
                self.path.join(self.vtk_name(self.times.len())),
                vtk::file(snapshot, problem),
            )?;
        }
        self.times.push(snapshot.time.unwrap_or(0.0));
        if output.has_csv && self.fields.is_none() {
            let table = self
                .fields
                .insert(csv::Writer::from_path(self.path.join(FIELDS))?);
            table.write_record(tidy::fields_header(snapshot, self.model, problem))?;
        }
        self.fields.as_mut().map_or(Ok(()), |table| {
            tidy::write_fields(table, snapshot, self.model, problem)
        })
    }

    /// Makes the snapshots so far a series that can be opened.
    pub fn complete(&mut self) -> io::Result<()> {
        if let Err(error) = &self.state {
            return Err(io::Error::new(error.kind(), error.to_string()));
        }
        self.fields.as_mut().map_or(Ok(()), csv::Writer::flush)?;
        let series = self.series();
        if series.is_empty() {
            Ok(())
        } else {
            fs::write(self.path.join("fields.pvd"), vtk::series(&series))
        }
    }

    pub fn save(&mut self, visit: Visit) -> io::Result<()> {
        self.complete()?;
        for (_, name) in self.series().iter().skip(self.synced) {
            File::options()
                .append(true)
                .open(self.path.join(name))?
                .sync_all()?;
        }
        self.synced = self.times.len();
        let table = self.fields.as_ref().map(csv::Writer::get_ref);
        let mut length = table.map_or(Ok(0), |file| {
            file.sync_all()
                .and_then(|()| file.metadata())
                .map(|own| own.len())
        })?;
        checkpoint::write(
            &self.path.join(CHECKPOINT),
            &self.fingerprint,
            &mut |record| {
                visit(record);
                record_files(record, &mut self.times, &mut length);
            },
        )
    }

    pub fn has_checkpoint(&self) -> bool {
        self.path.join(CHECKPOINT).exists()
    }

    /// Removes the folder, and those of killed runs that left nothing to go on from.
    pub fn discard(self) {
        let (path, folder) = (
            self.path.clone(),
            self.path
                .parent()
                .map(Path::to_path_buf)
                .unwrap_or_default(),
        );
        drop(self);
        let is_dead = |other: &PathBuf| {
            !other.join(CHECKPOINT).exists() && lock(other, false).is_ok_and(|held| held.is_some())
        };
        drafts_in(&folder)
            .into_iter()
            .filter(is_dead)
            .chain([path])
            .for_each(|draft| _ = fs::remove_dir_all(draft));
    }
}

fn record_files(record: &mut dyn Record, times: &mut Vec<f64>, length: &mut u64) {
    record.list("files.times", times);
    record.count("files.table_bytes", length);
}
