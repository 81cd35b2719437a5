//! `scn merge`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::exit::{Exit, Halt};
use super::interruption::Interruption;
use super::job::Job;
use super::run_writer::RunWriter;
use crate::check::check;
use crate::diagnostics::{Sources, listed};
use crate::store::{Header, SHARD_EXTENSION, Shard, StoredJournal};
use crate::study::{RunTable, Study, summarise_for_files};

/// The missing shards that a message names.
const MOST_NAMED: usize = 20;

struct ShardFile {
    path: PathBuf,
    fingerprint: String,
    shard: Shard,
}

impl ShardFile {
    fn is_sibling_of(&self, other: &ShardFile) -> bool {
        self.fingerprint == other.fingerprint && self.shard.count == other.shard.count
    }
}

fn read_journal(path: &Path) -> Result<StoredJournal, String> {
    StoredJournal::read(path).map_err(|reason| format!("`{}` {reason}", path.display()))
}

fn shard_files(folder: &Path) -> Result<Vec<ShardFile>, String> {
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
        } = read_journal(&path)?.header;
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
            "missing from `{}`: {}",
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

pub fn merge_shards(folder: &Path, as_json: bool, out: Option<PathBuf>) -> Result<Exit, Halt> {
    let mut job = Job {
        as_json,
        may_open: false,
        resume: false,
        began: Instant::now(),
    };
    let files = shard_files(folder)?;
    let usual = require_whole_set(folder, &files)?;
    let header = read_journal(&usual.path)?.header;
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
    let mut interruption = Interruption::default();
    let writer = RunWriter::new(
        &checked,
        study.model,
        out.unwrap_or(folder.into()),
        writes_files,
        &mut interruption,
    );
    job.deliver(&checked, writer, |writer| {
        Ok(summarise_for_files(&study, &mut table, writer))
    })
}
