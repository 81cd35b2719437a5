//! `scn run`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::arguments::{Options, Storage, Viewing};
use super::console::{Bar, fail, note, present};
use super::exit::{Exit, Halt};
use super::interruption::{Interruption, NotedFiles, Stop};
use super::job::{Job, conclude};
use super::paths::{load_scenario, results_folder};
use super::run_writer::RunWriter;
use super::shards::run_kept_study;
use crate::check::{Checked, check};
use crate::study::{Results, Study, run_once};

fn solve_and_deliver(
    job: &mut Job,
    checked: &Checked,
    folder: PathBuf,
    storage: &Storage,
    viewing: &Viewing,
    interruption: &mut Interruption,
) -> Result<Exit, Halt> {
    let Some(model) = &checked.model else {
        return Ok(present(
            &job.outcome(checked, Results::default()),
            job.as_json,
        ));
    };
    let wants_files = model.output.is_asked || storage.out.is_some() || viewing.open;
    let writer = RunWriter::new(
        checked,
        model,
        folder,
        wants_files && storage.shard.is_none(),
        interruption,
    );
    if let Some(study) = Study::new(checked) {
        let storage = Storage {
            resume: job.resume,
            ..storage.clone()
        };
        let began = job.began;
        return job.deliver(checked, writer, |writer| {
            run_kept_study(checked, &study, &storage, began, writer)
        });
    }
    if storage.shard.is_some() {
        return Ok(fail(
            Exit::Usage,
            "--shard is for a scenario with a `study`",
        ));
    }
    job.deliver(checked, writer, |writer| {
        let mut bar = Bar::new();
        Ok(run_once(
            checked,
            model,
            &mut |progress| bar.update(progress),
            Some(writer),
        ))
    })
}

pub fn run_scenario(path: &Path, options: &Options, storage: &Storage, viewing: &Viewing) -> Exit {
    let settings = load_scenario(path, &options.settings).settings;
    let mut interruption = Interruption::new(storage.stop_after);
    let mut job = Job {
        as_json: options.json,
        may_open: viewing.open,
        resume: storage.resume,
        began: Instant::now(),
    };
    loop {
        let files = NotedFiles::default();
        let mut checked = check(&files, path, &settings);
        if let Some(model) = &mut checked.model {
            model.output.has_html |= viewing.open;
        }
        if viewing.watch {
            interruption.watch(files);
        }
        let folder = results_folder(path, storage.out.as_deref());
        let ended = solve_and_deliver(
            &mut job,
            &checked,
            folder,
            storage,
            viewing,
            &mut interruption,
        );
        let exit = conclude(ended, path, options.json);
        if !viewing.watch || exit == Exit::Interrupted {
            return exit;
        }
        note(&format!("Watching {}; Ctrl-C ends", path.display()));
        if interruption.wait() == Stop::Signal {
            return exit;
        }
        job.resume = false;
        job.began = Instant::now();
    }
}
