//! `scn run`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::arguments::{Options, Storage, Viewing};
use super::bar::Bar;
use super::console::{fail, note, present};
use super::exit::{Exit, Halt};
use super::interruption::{Interruption, Stop};
use super::job::{Job, conclude, interruption_of};
use super::paths::{load_scenario, results_folder};
use super::run_writer::RunWriter;
use super::shards::run_kept_study;
use crate::check::{Checked, check};
use crate::study::{Results, Study, run_once};
use crate::syntax::{Disk, NotedFiles};

const ADVICE: &str = "run the same command with --resume";

fn solve_and_deliver(
    job: &mut Job,
    checked: &Checked,
    folder: PathBuf,
    storage: &Storage,
    viewing: &Viewing,
    interruption: &Interruption,
) -> Result<Exit, Halt> {
    let Some(model) = &checked.model else {
        return Ok(present(
            &job.outcome(checked, Results::default()),
            job.as_json,
        ));
    };
    let wants_files = model.output.is_asked || storage.out.is_some() || viewing.open;
    let mut writer = RunWriter::new(
        checked,
        model,
        folder,
        wants_files && storage.shard.is_none(),
        interruption,
    );
    writer.scenario = Some(checked.sources.files[0].path.clone());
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
        let mut bar = Bar::new("step");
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
    let folder = results_folder(path, storage.out.as_deref());
    let mut interruption = interruption_of(path, &folder, options.json, storage.stop_after, ADVICE);
    let mut job = Job {
        as_json: options.json,
        is_verbose: viewing.verbose,
        may_open: viewing.open,
        resume: storage.resume,
        began: Instant::now(),
    };
    loop {
        let files = NotedFiles::new(&Disk);
        let mut checked = check(&files, path, &settings);
        if let Some(model) = &mut checked.model {
            model.output.has_html |= viewing.open;
        }
        if viewing.watch {
            interruption.watch(files);
        }
        let ended = solve_and_deliver(
            &mut job,
            &checked,
            folder.clone(),
            storage,
            viewing,
            &interruption,
        );
        interruption.conclude();
        let exit = conclude(ended, path, options.json, ADVICE);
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
