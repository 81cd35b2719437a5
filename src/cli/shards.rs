//! A study that keeps its runs on disk: `--shard`, `--resume` and `scn merge`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::console::Bar;
use super::interruption::{Interruption, Stop};
use super::keeper::{Halt, RunWriter};
use super::run::Job;
use super::{Exit, Storage, console};
use crate::check::{Checked, check};
use crate::diagnostics::{Sources, listed};
use crate::output::{EXTENSION, Header, Journal, Stored};
use crate::study::{Results, Study, summarise_for_files};

/// A study that was not asked to keep its runs starts to after this long, and removes them when it ends.
const PATIENCE: Duration = Duration::from_secs(1);

/// A shard has no results of its own.
pub fn run(
    checked: &Checked,
    study: &Study,
    storage: &Storage,
    began: Instant,
    keeper: &mut RunWriter,
) -> Result<Results, Halt> {
    let mut ledger = study.new_table().map_err(|large| large.message)?;
    let (header, folder) = (
        Header::new(checked, storage.shard.unwrap_or([1, 1])),
        keeper.folder.clone(),
    );
    let (path, is_asked) = (
        folder.join(header.file_name()),
        storage.shard.is_some() || storage.out.is_some(),
    );
    let (blame, mut kept) = (
        |reason: &str| format!("`{}` {reason}", path.display()),
        None,
    );
    let unwritable = |error: std::io::Error| blame(&format!("cannot be written: {}", error.kind()));
    let is_needed = is_asked || storage.resume;
    if path.exists() && is_needed {
        let stored = Stored::read(&path)
            .map_err(|reason| blame(&format!("{reason}; it is left as it is")))?;
        if storage.resume && stored.header.fingerprint != header.fingerprint {
            return Err(blame(
                "is of another scenario, other tables or other settings; leave out --resume to start anew",
            )
            .into());
        }
        kept = storage.resume.then(|| stored.replay(&mut ledger));
    }
    if storage.resume {
        let own = header.runs(study.runs());
        console::note(&format!(
            "Resuming with {} of {} runs done",
            own.clone().filter(|&run| ledger.is_done[run]).count(),
            own.count()
        ));
    }
    let mut journal = is_needed
        .then(|| Journal::open(&path, &header, kept.as_deref()))
        .transpose()
        .map_err(unwritable)?;
    let (mut waiting, mut may_open, mut bar) = (vec![], !is_needed, Bar::new());
    let keep = |batch| {
        let stop = keeper.interruption.poll();
        waiting.extend((may_open || journal.is_some()).then_some(batch));
        if may_open && (began.elapsed() > PATIENCE || stop == Some(Stop::Signal)) {
            may_open = false;
            journal = (!path.exists() || Stored::read(&path).is_ok())
                .then(|| Journal::open(&path, &header, None).ok())
                .flatten();
        }
        let kept = journal.as_mut().map(|journal| {
            waiting
                .drain(..)
                .try_for_each(|batch| journal.append(&batch))
        });
        match (stop, kept.transpose().map_err(unwritable)?) {
            (None, _) => Ok(()),
            (Some(Stop::Edit), _) => Err(Halt::Outdated),
            (Some(Stop::Signal), Some(())) => Err(Halt::Interrupted(format!(
                "The finished runs are kept in {}.",
                path.display()
            ))),
            (Some(Stop::Signal), None) => {
                Err(format!("stopped, but {}", blame("cannot be written")).into())
            }
        }
    };
    let worked = study.work(
        &mut ledger,
        header.runs(study.runs()),
        keep,
        &mut |progress| bar.update(progress),
    );
    drop(bar);
    if let Some(journal) = journal {
        journal.close().map_err(unwritable)?;
        if !is_asked && matches!(worked, Ok(()) | Err(Halt::Outdated)) {
            // The folder goes only if it is empty.
            let _ = std::fs::remove_file(&path).and_then(|()| std::fs::remove_dir(&folder));
        }
    }
    worked?;
    if storage.shard.is_none() {
        return Ok(summarise_for_files(study, &mut ledger, keeper));
    }
    console::note(&format!(
        "Wrote {}. When all are done: scn merge {}",
        path.display(),
        folder.display()
    ));
    Ok(Results::default())
}

pub fn merge(folder: &Path, json: bool, out: Option<PathBuf>) -> Result<Exit, Halt> {
    let began = Instant::now();
    let entries = folder
        .read_dir()
        .map_err(|error| format!("cannot read `{}`: {}", folder.display(), error.kind()))?;
    let mut paths: Vec<PathBuf> = entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|own| own == EXTENSION))
        .collect();
    paths.sort();
    let read =
        |path: &Path| Stored::read(path).map_err(|reason| format!("`{}` {reason}", path.display()));
    let kinds: Vec<(String, [usize; 2])> = paths
        .iter()
        .map(|path| read(path).map(|own| (own.header.fingerprint, own.header.shard)))
        .collect::<Result<_, _>>()?;
    let is_alike = |a: usize, b: usize| kinds[a].0 == kinds[b].0 && kinds[a].1[1] == kinds[b].1[1];
    let usual = (0..paths.len())
        .rev()
        .max_by_key(|&a| (0..paths.len()).filter(|&b| is_alike(a, b)).count())
        .ok_or(format!("`{}` holds no shards", folder.display()))?;
    let (header, mut by_number) = (
        read(&paths[usual])?.header,
        std::collections::BTreeMap::new(),
    );
    for (i, path) in paths.iter().enumerate() {
        if !is_alike(i, usual) {
            return Err(format!(
                "`{}` is foreign: its scenario, tables, settings or number of shards differ from those of `{}`",
                path.display(),
                paths[usual].display()
            )
            .into());
        }
        if let Some(first) = by_number.insert(kinds[i].1[0], path) {
            return Err(format!(
                "shard {} is repeated: `{}` and `{}`",
                kinds[i].1[0],
                first.display(),
                path.display()
            )
            .into());
        }
    }
    let absent = (1..=header.shard[1])
        .filter(|number| !by_number.contains_key(number))
        .take(20);
    let absent: Vec<String> = absent
        .map(|number| format!("{number}-of-{}.{EXTENSION}", header.shard[1]))
        .collect();
    if !absent.is_empty() {
        return Err(format!(
            "missing from `{}`: {}",
            folder.display(),
            listed(absent.iter().map(String::as_str), "and")
        )
        .into());
    }
    let mut sources = Sources::default();
    header
        .files
        .iter()
        .for_each(|(path, text)| _ = sources.add(path.clone(), text.clone()));
    let checked = check(&sources, &header.files[0].0, &header.settings);
    let study = Study::new(&checked)
        .filter(|_| Header::new(&checked, header.shard).fingerprint == header.fingerprint);
    let study = study.ok_or(format!(
        "`{}` was written by another version of scn",
        paths[usual].display()
    ))?;
    let mut ledger = study.new_table().map_err(|large| large.message)?;
    for path in &paths {
        let stored = read(path)?;
        stored.replay(&mut ledger);
        let ([number, count], lost) = (
            stored.header.shard,
            stored
                .header
                .runs(study.runs())
                .filter(|&run| !ledger.is_done[run])
                .count(),
        );
        if lost > 0 {
            return Err(format!(
                "`{}` is truncated or damaged: {lost} of its runs are missing; finish it with --shard {number}/{count} --resume",
                path.display()
            ).into());
        }
    }
    let (writes_files, mut interruption) = (
        study.model.output.is_asked || out.is_some(),
        Interruption::default(),
    );
    let keeper = RunWriter::new(
        &checked,
        study.model,
        out.unwrap_or(folder.into()),
        writes_files,
        &mut interruption,
    );
    Job {
        json,
        may_open: false,
        resume: false,
        began,
    }
    .deliver(&checked, keeper, |keeper| {
        Ok(summarise_for_files(&study, &mut ledger, keeper))
    })
}
