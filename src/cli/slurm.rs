//! `scn slurm`: a study as a job array, and the merge that follows it.

use std::path::Path;

use std::{fmt, fs, io};

use super::arguments::Cluster;
use super::console::{present, print};
use super::exit::Exit;
use super::merge::shard_files;
use super::paths::{load_scenario, results_folder};
use super::sbatch::{ARRAY, DEPENDENCY, OUTPUT, TEST_ONLY, largest_index, log_option, submit};
use crate::output::Outcome;
use crate::store::{Header, Shard, create_file, replace_file};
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

fn write_scripts(
    cluster: &Cluster,
    folder: &Path,
    shards: usize,
    fingerprint: &str,
) -> Result<(), String> {
    let program = quoted(std::env::current_exe().map_err(setup_error)?.display());
    let here = quoted(std::env::current_dir().map_err(setup_error)?.display());
    let out = quoted(folder.display());
    let scenario = quoted(cluster.file.display());
    let mut options = format!(
        "--shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --threads \"${{SLURM_CPUS_PER_TASK:-1}}\" \
         --resume --fingerprint {fingerprint} --out {out}"
    );
    for (name, value) in &cluster.settings {
        options += &format!(" {}", quoted(format!("--set={name}={value}")));
    }
    let array = format!("cd {here} || exit\nexec {program} run {options} -- {scenario}\n");
    let command = format!("{program} merge {out} --fingerprint {fingerprint}");
    let merge = format!(
        "cd {here} || true\n{command} --json >{out}/\"result-$SLURM_JOB_ID.json\" 2>/dev/null\nexec {command}\n"
    );
    write_script(&folder.join("array.sh"), &array)?;
    write_script(&folder.join("merge.sh"), &merge)
}

/// Each job would refuse the shards of another study in its own log, where no one looks.
fn require_no_other_study(folder: &Path, shards: usize, fingerprint: &str) -> Result<(), String> {
    for file in shard_files(folder)? {
        let difference = if file.fingerprint != fingerprint {
            "is of another scenario, other tables or other settings".into()
        } else if file.shard.count != shards {
            format!("is one of {} shards, and not of {shards}", file.shard.count)
        } else {
            continue;
        };
        return Err(format!(
            "`{}` {difference}, so nothing was submitted; name another folder with --out, or remove \
             the shards in this one",
            file.path.display()
        ));
    }
    Ok(())
}

/// A user's own `--array` may pick among the shards, or limit how many run at once.
fn require_indices(array: &str, shards: usize) -> Result<(), String> {
    let (ranges, _) = array.split_once('%').unwrap_or((array, ""));
    let mut ends = ranges
        .split(',')
        .flat_map(|range| range.split(':').next().unwrap_or(range).split('-'));
    if ends.all(|end| end.parse().is_ok_and(|index| (1..=shards).contains(&index))) {
        return Ok(());
    }
    Err(format!(
        "`--array={array}` must name shards from 1 to {shards}; --shards sets their number, and \
         `--array=1-{shards}%4` runs four at a time"
    ))
}

fn submit_jobs(folder: &Path, shards: usize, users_options: &[String]) -> Result<String, String> {
    if let Some(largest) = largest_index().filter(|&largest| largest < shards) {
        return Err(format!(
            "this cluster's MaxArraySize allows at most {largest} jobs in an array; use --shards {largest}, or fewer"
        ));
    }
    let ours = [
        format!("--array=1-{shards}"),
        "--job-name=scn".into(),
        log_option(folder, "shard-%A-%a.log"),
    ];
    let array = submit(folder, "array.sh", &[&ours, users_options].concat())?;
    if TEST_ONLY.is_in(users_options) {
        return Ok(format!(
            "Slurm would accept these {shards} shards. Nothing was submitted, because of --test-only\n"
        ));
    }

    // The merge runs even if a shard fails, so that it can say which.
    let mut options = vec!["--job-name=scn-merge".into()];
    options.extend_from_slice(users_options);
    for of_array_alone in [ARRAY, DEPENDENCY, OUTPUT] {
        of_array_alone.take_from(&mut options);
    }
    options.extend([
        format!("--dependency=afterany:{array}"),
        log_option(folder, "result-%j.txt"),
    ]);
    let merge = submit(folder, "merge.sh", &options).map_err(|refusal| {
        format!("{refusal}. The shards are job {array}; when they are done, run `scn merge` on their folder")
    })?;
    Ok(format!(
        "Submitted job {array}, of {shards} shards, and its merge, job {merge}. The results will be in {}\n",
        folder.join(format!("result-{merge}.txt")).display()
    ))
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
    if folder.to_string_lossy().contains('\\') {
        return Err(format!(
            "Slurm cannot write logs to a path with a backslash, as `{}` is; name another with --out",
            folder.display()
        ));
    }
    if let Some(array) = ARRAY.take_from(&mut cluster.sbatch.clone()) {
        require_indices(&array, shards)?;
    }
    let fingerprint = Header::new(&checked, Shard::WHOLE).fingerprint;
    fs::create_dir_all(&folder).map_err(setup_error)?;
    require_no_other_study(&folder, shards, &fingerprint)?;
    write_scripts(cluster, &folder, shards, &fingerprint)?;
    Ok(print(&if cluster.dry_run {
        format!(
            "Wrote array.sh, for --array=1-{shards}, and merge.sh in {}\n",
            folder.display()
        )
    } else {
        submit_jobs(&folder, shards, &cluster.sbatch)?
    }))
}
