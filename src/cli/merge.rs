//! `scn merge`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::console::note;
use super::exit::{Exit, Halt};
use super::interruption::Interruption;
use super::job::{Job, conclude, interruption_of};
use super::run_writer::RunWriter;
use super::shards::finish_study;
use crate::check::check;
use crate::diagnostics::{Sources, listed};
use crate::store::{Header, SHARD_EXTENSION, Shard, StoredJournal, is_stub};
use crate::study::{RunTable, Study};
use crate::syntax::Disk;

/// The missing shards that a message names.
const MOST_NAMED: usize = 20;

const ADVICE: &str = "run the same command again";

pub struct ShardFile {
    pub path: PathBuf,
    pub fingerprint: String,
    pub shard: Shard,
}

impl ShardFile {
    fn is_sibling_of(&self, other: &ShardFile) -> bool {
        self.fingerprint == other.fingerprint && self.shard.count == other.shard.count
    }
}

fn read_journal(path: &Path) -> Result<StoredJournal, String> {
    StoredJournal::read(path).map_err(|reason| format!("`{}` {reason}", path.display()))
}

/// A shard that was cut short before its first run counts as missing.
pub fn shard_files(folder: &Path) -> Result<Vec<ShardFile>, String> {
    let entries = folder
        .read_dir()
        .map_err(|error| format!("cannot read `{}`: {}", folder.display(), error.kind()))?;
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == SHARD_EXTENSION)
    });
    paths.sort();
    let mut files = vec![];
    for path in paths {
        let Header {
            fingerprint, shard, ..
        } = match read_journal(&path) {
            Err(_) if is_stub(&path) => continue,
            stored => stored?.header,
        };
        files.push(ShardFile {
            path,
            fingerprint,
            shard,
        });
    }
    Ok(files)
}

/// Requires each shard of one study, once, and gives one of them. The study is the one that most of
/// the files are of.
fn require_whole_set<'a>(folder: &Path, files: &'a [ShardFile]) -> Result<&'a ShardFile, String> {
    let siblings = |file: &&ShardFile| {
        files
            .iter()
            .filter(|other| other.is_sibling_of(file))
            .count()
    };
    let usual = files
        .iter()
        .rev()
        .max_by_key(siblings)
        .ok_or(format!("`{}` holds no shards", folder.display()))?;
    let mut by_number = BTreeMap::new();
    for file in files {
        let path = file.path.display();
        if !file.is_sibling_of(usual) {
            return Err(format!(
                "`{path}` is foreign: its scenario, tables, settings or number of shards differ \
                 from those of `{}`",
                usual.path.display()
            ));
        }
        if let Some(first) = by_number.insert(file.shard.number, &file.path) {
            return Err(format!(
                "shard {} is repeated: `{}` and `{path}`",
                file.shard.number,
                first.display()
            ));
        }
    }
    let count = usual.shard.count;
    let absent = (1..=count).filter(|number| !by_number.contains_key(number));
    let names: Vec<String> = absent
        .take(MOST_NAMED)
        .map(|number| Shard { number, count }.file_name())
        .collect();
    if !names.is_empty() {
        return Err(format!(
            "missing from `{}`, or empty: {}",
            folder.display(),
            listed(names.iter().map(String::as_str), "and")
        ));
    }
    Ok(usual)
}

fn gather_runs(study: &Study, files: &[ShardFile]) -> Result<RunTable, String> {
    let mut table = study.new_table().map_err(|too_large| too_large.message)?;
    for ShardFile { path, shard, .. } in files {
        read_journal(path)?.replay(&mut table);
        let lost = shard
            .runs(study.runs())
            .filter(|&run| !table.is_done[run])
            .count();
        if lost > 0 {
            return Err(format!(
                "`{}` is truncated or damaged: {lost} of its runs are missing; finish it with \
                 --shard {}/{} --resume",
                path.display(),
                shard.number,
                shard.count
            ));
        }
    }
    Ok(table)
}

/// The shards are what counts, but whoever has edited the scenario since may expect its results.
fn warn_if_edited(header: &Header) {
    let (path, _) = &header.files[0];
    if path.is_file()
        && Header::new(&check(&Disk, path, &header.settings), header.shard).fingerprint
            != header.fingerprint
    {
        note(&format!(
            "warning: {} or one of its tables has changed since these shards were made; these are \
             the results of the earlier version",
            path.display()
        ));
    }
}

/// With `submitted`, the shards must have that fingerprint.
pub fn merge_shards(
    folder: &Path,
    as_json: bool,
    out: Option<&Path>,
    submitted: Option<&str>,
) -> Exit {
    let interruption = interruption_of(folder, out.unwrap_or(folder), as_json, None, ADVICE);
    let ended = merge(folder, as_json, out, submitted, &interruption);
    conclude(ended, folder, as_json, ADVICE)
}

fn merge(
    folder: &Path,
    as_json: bool,
    out: Option<&Path>,
    submitted: Option<&str>,
    interruption: &Interruption,
) -> Result<Exit, Halt> {
    let mut job = Job {
        as_json,
        is_verbose: false,
        may_open: false,
        resume: true,
        began: Instant::now(),
    };
    let files = shard_files(folder)?;
    if let Some(stale) = files
        .iter()
        .find(|file| submitted.is_some_and(|wanted| file.fingerprint != wanted))
    {
        return Err(format!(
            "`{}` is of another scenario, other tables or other settings than were submitted",
            stale.path.display()
        )
        .into());
    }
    let usual = require_whole_set(folder, &files)?;
    let header = read_journal(&usual.path)?.header;
    warn_if_edited(&header);
    let mut sources = Sources::default();
    for (path, text) in &header.files {
        sources.add(path.clone(), text.clone());
    }
    let checked = check(&sources, &sources.files[0].path, &header.settings);
    let study = match Study::new(&checked) {
        Some(study) if Header::new(&checked, header.shard).fingerprint == header.fingerprint => {
            study
        }
        _ => {
            return Err(format!(
                "`{}` was written by another version of scn",
                usual.path.display()
            )
            .into());
        }
    };
    let mut table = gather_runs(&study, &files)?;
    let writes_files = study.model.output.is_asked || out.is_some();
    let writer = RunWriter::new(
        &checked,
        study.model,
        out.unwrap_or(folder).into(),
        writes_files,
        interruption,
    );
    job.deliver(&checked, writer, |writer| {
        Ok(finish_study(&study, &mut table, writer))
    })
}
