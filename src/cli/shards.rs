//! A study that keeps its runs on disk: `--shard` and `--resume`.

use std::ops::ControlFlow;
use std::time::Instant;

use super::arguments::Storage;
use super::bar::Bar;
use super::console::note;
use super::exit::Halt;
use super::interruption::Stop;
use super::journal_writer::JournalWriter;
use super::run_checkpoints::RunCheckpoints;
use super::run_writer::RunWriter;
use crate::check::Checked;
use crate::diagnostics::counted;
use crate::store::{Header, Shard};
use crate::study::{Results, RunTable, Study, summarise_for_files};

/// The summary of a finished study, and the one more run that its files need.
pub fn finish_study(study: &Study, table: &mut RunTable, writer: &mut RunWriter) -> Results {
    let mut bar = Bar::new("step");
    summarise_for_files(study, table, writer, &mut |progress| bar.update(progress))
}

/// `under_way` counts the runs that have a checkpoint.
fn open_journal(
    journal: &mut JournalWriter,
    table: &mut RunTable,
    storage: &Storage,
    runs: &[usize],
    under_way: usize,
) -> Result<(), String> {
    let checkpoints = format!("{} under way", counted(under_way, "run"));
    if storage.resume {
        journal.resume(table)?;
        let done = runs.iter().filter(|&&run| table.is_done[run]).count();
        let more = if under_way > 0 {
            format!(", and {checkpoints}")
        } else {
            String::new()
        };
        note(&format!(
            "Resuming with {done} of {} runs done{more}",
            runs.len()
        ));
        return Ok(());
    }
    journal.announce_earlier(runs.len());
    if under_way > 0 {
        note(&format!(
            "Starting anew. The checkpoints of {checkpoints} are kept until they are passed; \
             --resume would go on from there"
        ));
    }
    if storage.shard.is_some() || storage.out.is_some() {
        journal.start_anew()?;
    }
    Ok(())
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
    let runs: Vec<usize> = shard.runs(study.runs()).collect();
    let header = Header::new(checked, shard);
    if storage
        .fingerprint
        .as_ref()
        .is_some_and(|submitted| *submitted != header.fingerprint)
    {
        return Err(Halt::Refused("the scenario or one of its tables has changed since the study was submitted; submit it again".into()));
    }
    let interruption = writer.interruption;
    let fingerprint = header.fingerprint.clone();
    let checkpoints =
        RunCheckpoints::new(&writer.folder, &fingerprint, interruption, storage.resume);
    let under_way = checkpoints
        .found
        .iter()
        .filter(|run| runs.binary_search(run).is_ok())
        .count();
    let mut journal = JournalWriter::new(writer.folder.join(shard.file_name()), header, began);
    open_journal(&mut journal, &mut table, storage, &runs, under_way)?;

    let mut failure = None;
    let keep = |batch| {
        let _writing = interruption.writing();
        let stop = interruption.poll();
        let mut kept = journal.keep(batch);
        if stop == Some(Stop::Signal) {
            kept = kept.and_then(|()| journal.catch_up());
        }
        failure = failure.take().or(kept.err());
        if failure.is_some() || stop.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let mut bar = Bar::new(if study.runs() > 1 { "run" } else { "step" });
    let worked = study.work(&mut table, runs, &checkpoints, keep, &mut |progress| {
        bar.update(progress)
    });
    drop(bar);
    if let Some(halt) = failure {
        return Err(halt);
    }

    let is_signalled = worked.is_break() && interruption.poll() == Some(Stop::Signal);
    if is_signalled {
        interruption.conclude();
        journal.catch_up()?;
    }
    let has_journal = journal.close(worked.is_continue())?;
    if has_journal && storage.shard.is_none() && storage.out.is_none() {
        writer.needless = Some(journal.path.clone());
    }
    let path = journal.path.display();
    match (worked, is_signalled, has_journal) {
        (ControlFlow::Continue(()), ..) => {}
        (_, false, _) => return Err(Halt::Outdated),
        (_, true, true) => {
            return Err(Halt::Interrupted(format!(
                "What is done is kept in {}.",
                writer.folder.display()
            )));
        }
        (_, true, false) => return Err(format!("stopped, but `{path}` cannot be written").into()),
    }

    if storage.shard.is_none() {
        return Ok(finish_study(study, &mut table, writer));
    }
    note(&format!(
        "Wrote {path}. When all are done: scn merge {}",
        writer.folder.display()
    ));
    Ok(Results::default())
}
