//! `scn slurm`: a study as a job array, and the merge that follows it.

use std::path::Path;
use std::process::Stdio;
use std::{fmt, fs, io};

use super::arguments::Cluster;
use super::console::{present, print};
use super::exit::Exit;
use super::paths::{load_scenario, results_folder};
use crate::output::Outcome;
use crate::store::{create_file, replace_file};
use crate::study::{Results, Study};

const HEAD: &str = "#!/bin/sh\n# Written by scn slurm.\n";

/// As one word of a shell script.
fn quoted(text: impl fmt::Display) -> String {
    format!("'{}'", text.to_string().replace('\'', r"'\''"))
}

fn write_script(path: &Path, body: &str) -> Result<(), String> {
    let script = format!("{HEAD}{body}");
    let is_ours = fs::read(path).is_ok_and(|bytes| bytes.starts_with(HEAD.as_bytes()));
    let written = if is_ours {
        replace_file(path, script.as_bytes())
    } else {
        create_file(path, script.as_bytes())
    };
    written.map_err(|error| format!("cannot write `{}`: {}", path.display(), error.kind()))
}

fn setup_error(error: io::Error) -> String {
    format!("cannot set up the folder for the shards: {}", error.kind())
}

fn write_scripts(cluster: &Cluster, folder: &Path, shards: usize) -> Result<(), String> {
    let program = quoted(std::env::current_exe().map_err(setup_error)?.display());
    let here = quoted(std::env::current_dir().map_err(setup_error)?.display());
    let out = quoted(folder.display());
    let scenario = quoted(cluster.file.display());
    let mut options = format!(
        "--shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --threads \"${{SLURM_CPUS_PER_TASK:-1}}\" \
         --resume --out {out}"
    );
    for (name, value) in &cluster.settings {
        options += &format!(" {}", quoted(format!("--set={name}={value}")));
    }
    let array = format!("cd {here} || exit\nexec {program} run {options} -- {scenario}\n");
    let merge = format!(
        "{program} merge {out} --json >\"result-$SLURM_JOB_ID.json\" 2>/dev/null\nexec {program} \
         merge {out}\n"
    );
    write_script(&folder.join("array.sh"), &array)?;
    write_script(&folder.join("merge.sh"), &merge)
}

/// Gives the job's number. Its log is named from within the folder, because Slurm expands `%` in
/// that name.
fn submit(
    folder: &Path,
    script: &str,
    options: &[&str],
    users_options: &[String],
) -> Result<String, String> {
    let mut command = std::process::Command::new("sbatch");
    command
        .current_dir(folder)
        .arg("--parsable")
        .args(options)
        .args(users_options)
        .arg(script)
        .stderr(Stdio::inherit());
    let output = command.output().map_err(|error| {
        format!(
            "cannot run `sbatch`: {}. Is this a Slurm login node? The scripts are in `{}`",
            error.kind(),
            folder.display()
        )
    })?;
    let answer = String::from_utf8_lossy(&output.stdout);
    let job = answer.trim().split(';').next().unwrap_or_default();
    if !output.status.success() || job.is_empty() {
        return Err(format!(
            "`sbatch` refused `{}`",
            folder.join(script).display()
        ));
    }
    Ok(job.into())
}

pub fn submit_study(cluster: &Cluster) -> Result<Exit, String> {
    let checked = load_scenario(&cluster.file, &cluster.settings).checked();
    if checked.model.is_none() {
        return Ok(present(
            &Outcome::new(&checked, Results::default(), 0.0),
            false,
        ));
    }
    let study = Study::new(&checked).ok_or("the scenario has no `study` to share out")?;
    let shards = usize::from(cluster.shards).min(study.runs());
    let folder = std::path::absolute(results_folder(&cluster.file, cluster.out.as_deref()))
        .map_err(setup_error)?;
    fs::create_dir_all(&folder).map_err(setup_error)?;
    write_scripts(cluster, &folder, shards)?;
    let range = format!("--array=1-{shards}");
    if cluster.dry_run {
        return Ok(print(&format!(
            "Wrote array.sh, for {range}, and merge.sh in {}\n",
            folder.display()
        )));
    }
    let array = submit(
        &folder,
        "array.sh",
        &[&range, "--job-name=scn", "--output=shard-%A-%a.log"],
        &cluster.sbatch,
    )?;
    // The merge runs even if a shard fails, so that it can say which.
    let dependency = format!("--dependency=afterany:{array}");
    let merge = submit(
        &folder,
        "merge.sh",
        &[
            &dependency,
            "--job-name=scn-merge",
            "--output=result-%j.txt",
        ],
        &cluster.sbatch,
    )?;
    let results = folder.join(format!("result-{merge}.txt"));
    Ok(print(&format!(
        "Submitted job {array}, of {shards} shards, and its merge, job {merge}. The results will \
         be in {}\n",
        results.display()
    )))
}
