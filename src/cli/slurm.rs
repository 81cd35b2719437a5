//! `scn slurm`: a study as a job array, and the merge that follows it.

use std::path::{Path, absolute};
use std::process::{Command, Stdio};

use super::run::{folder_of, present};
use super::solve::scenario;
use super::{Cluster, Exit, console};
use crate::output::{Outcome, files};
use crate::study::Study;

const HEAD: &str = "#!/bin/sh\n# Written by scn slurm.\n";

fn quoted(text: impl std::fmt::Display) -> String {
    format!("'{}'", text.to_string().replace('\'', r"'\''"))
}

fn write_script(path: &Path, body: &str) -> Result<(), String> {
    let is_ours = std::fs::read(path).is_ok_and(|bytes| bytes.starts_with(HEAD.as_bytes()));
    (if is_ours {
        files::replace
    } else {
        files::create
    })(path, format!("{HEAD}{body}").as_bytes())
    .map_err(|error| format!("cannot write `{}`: {}", path.display(), error.kind()))
}

/// Gives the job's number. Its log is named from within the folder, because Slurm expands `%` in that name.
fn submit(folder: &Path, own: &[String], extra: &[String], script: &str) -> Result<String, String> {
    let mut command = Command::new("sbatch");
    command
        .current_dir(folder)
        .arg("--parsable")
        .args(own)
        .args(extra)
        .arg(script)
        .stderr(Stdio::inherit());
    let output = command.output().map_err(|error| {
        format!(
            "cannot run `sbatch`: {}. Is this a Slurm login node? The scripts are in `{}`",
            error.kind(),
            folder.display()
        )
    })?;
    let job = String::from_utf8_lossy(&output.stdout)
        .trim()
        .split(';')
        .next()
        .unwrap_or_default()
        .to_owned();
    if output.status.success() && !job.is_empty() {
        Ok(job)
    } else {
        Err(format!(
            "`sbatch` refused `{}`",
            folder.join(script).display()
        ))
    }
}

pub fn run(cluster: &Cluster) -> Result<Exit, String> {
    let checked = scenario(&cluster.file, &cluster.settings).checked();
    let Some(study) = Study::new(&checked) else {
        return if checked.model.is_some() {
            Err("the scenario has no `study` to share out".into())
        } else {
            Ok(present(
                &Outcome::new(&checked, Default::default(), 0.0),
                false,
            ))
        };
    };
    let (shards, lost) = (
        usize::from(cluster.shards).min(study.runs()),
        |error: std::io::Error| {
            format!("cannot set up the folder for the shards: {}", error.kind())
        },
    );
    let folder = absolute(folder_of(&cluster.file, cluster.out.as_deref())).map_err(lost)?;
    std::fs::create_dir_all(&folder).map_err(lost)?;
    let [program, here] = [
        std::env::current_exe().map_err(lost)?,
        std::env::current_dir().map_err(lost)?,
    ]
    .map(|path| quoted(path.display()));
    let (settings, out): (String, _) = (
        cluster
            .settings
            .iter()
            .map(|(name, value)| format!(" {}", quoted(format!("--set={name}={value}"))))
            .collect(),
        quoted(folder.display()),
    );
    let shard = format!(
        "--shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --threads \"${{SLURM_CPUS_PER_TASK:-1}}\" --resume"
    );
    write_script(
        &folder.join("array.sh"),
        &format!(
            "cd {here} || exit\nexec {program} run {shard} --out {out}{settings} -- {}\n",
            quoted(cluster.file.display())
        ),
    )?;
    write_script(
        &folder.join("merge.sh"),
        &format!(
            "{program} merge {out} --json >\"result-$SLURM_JOB_ID.json\" 2>/dev/null\nexec {program} merge {out}\n"
        ),
    )?;
    if cluster.dry_run {
        return Ok(console::print(&format!(
            "Wrote array.sh, for --array=1-{shards}, and merge.sh in {}\n",
            folder.display()
        )));
    }
    let array = submit(
        &folder,
        &[
            format!("--array=1-{shards}"),
            "--job-name=scn".into(),
            "--output=shard-%A-%a.log".into(),
        ],
        &cluster.sbatch,
        "array.sh",
    )?;
    // The merge runs even if a shard fails, so that it can say which.
    let merge = submit(
        &folder,
        &[
            format!("--dependency=afterany:{array}"),
            "--job-name=scn-merge".into(),
            "--output=result-%j.txt".into(),
        ],
        &cluster.sbatch,
        "merge.sh",
    )?;
    Ok(console::print(&format!(
        "Submitted job {array}, of {shards} shards, and its merge, job {merge}. The results will be in {}\n",
        folder.join(format!("result-{merge}.txt")).display()
    )))
}
