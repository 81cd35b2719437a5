//! The folder of a run's results. They replace the earlier ones only when all are whole.

use std::fs::File;
use std::path::Path;
use std::{fs, io};

use super::draft::Draft;
use super::outcome::Outcome;
use super::{files, report, tidy};
use crate::check::Checked;
use crate::model::Model;

/// Lists the files that scn wrote, which are the only ones that it replaces.
const MANIFEST: &str = ".scn-files";
pub const REPORT: &str = "report.html";

pub fn is_result(name: &str) -> bool {
    let tables = [
        "fields",
        "reports",
        "reports_over_time",
        "samples",
        "sweep",
        "plan",
        "funds",
        "schedule",
        "criticality",
    ];
    let snapshot = name
        .strip_prefix("fields-")
        .and_then(|rest| rest.strip_suffix(".vtr").or(rest.strip_suffix(".vtp")));
    ["fields.pvd", REPORT].contains(&name)
        || name
            .strip_suffix(".csv")
            .is_some_and(|stem| tables.contains(&stem))
        || snapshot.is_some_and(|number| number.parse::<u32>().is_ok())
}

fn results_in(folder: &Path) -> io::Result<Vec<String>> {
    let names = folder
        .read_dir()?
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    Ok(names.filter(|name| is_result(name)).collect())
}

/// The results that scn wrote there. It is an error if a file of someone else's is in the way of this model's.
pub fn earlier_results(path: &Path, model: &Model) -> io::Result<Vec<String>> {
    let manifest = fs::read_to_string(path.join(MANIFEST)).unwrap_or_default();
    let listed: std::collections::HashSet<&str> = manifest.lines().collect();
    let (own, foreign): (Vec<String>, Vec<String>) = results_in(path)?
        .into_iter()
        .partition(|name| listed.contains(name.as_str()));
    let is_in_the_way = |name: &&String| match name.as_str() {
        REPORT => model.output.has_html,
        "samples.csv" => model.studies.sampling.is_some(),
        _ => true,
    };
    match foreign.iter().find(is_in_the_way) {
        Some(name) => Err(io::Error::other(format!(
            "it holds a `{name}` that scn did not write; move that, or name another folder with --out"
        ))),
        None => Ok(own),
    }
}

pub fn complaint(path: &Path, error: &io::Error) -> String {
    format!("cannot write to `{}`: {error}", path.display())
}

/// Completes the draft and moves it into `path`. A run that has given nothing leaves the earlier files as they are.
pub fn publish(
    path: &Path,
    draft: &mut Draft,
    checked: &Checked,
    model: &Model,
    outcome: &Outcome,
) -> io::Result<()> {
    draft.complete()?;
    let aside = &draft.path;
    for table in tidy::tables(model, outcome)
        .into_iter()
        .filter(|_| model.output.has_csv)
    {
        table.write(aside)?;
    }
    if !outcome.has_results() && results_in(aside)?.is_empty() {
        return Ok(());
    }
    if model.output.has_html {
        fs::write(aside.join(REPORT), report::page(checked, model, outcome))?;
    }
    let (new, old, manifest) = (
        results_in(aside)?,
        earlier_results(path, model)?,
        path.join(MANIFEST),
    );
    if new.is_empty() {
        return Ok(());
    }
    new.iter().try_for_each(|name| {
        File::options()
            .append(true)
            .open(aside.join(name))?
            .sync_all()
    })?;
    let list = |names: &[String]| {
        (if manifest.exists() {
            files::replace
        } else {
            files::create
        })(&manifest, names.join("\n").as_bytes())
    };
    list(&[&new[..], &old].concat())?;
    old.iter()
        .filter(|name| !aside.join(name).exists())
        .try_for_each(|name| fs::remove_file(path.join(name)))?;
    new.iter()
        .try_for_each(|name| fs::rename(aside.join(name), path.join(name)))?;
    list(&new)
}
