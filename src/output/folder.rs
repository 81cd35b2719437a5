//! The folder of a run's results. They replace the earlier ones only when all are whole.

use std::collections::HashSet;
use std::path::Path;
use std::{fs, io};

use super::csv_tables::write_tables;
use super::draft::{Draft, sync_file};
use super::file_names::{REPORT_FILE, is_result};
use super::outcome::Outcome;
use crate::check::Checked;
use crate::model::Model;
use crate::output::report::report_page;
use crate::store::create_or_replace_file;

/// Lists the files that scn wrote, which are the only ones that it replaces.
const MANIFEST: &str = ".scn-files";

fn results_in(folder: &Path) -> io::Result<Vec<String>> {
    let names = folder
        .read_dir()?
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    Ok(names.filter(|name| is_result(name)).collect())
}

/// The results that scn wrote there. It is an error if a file of someone else's is in the way of
/// this model's.
pub fn earlier_results(folder: &Path, model: &Model) -> io::Result<Vec<String>> {
    let manifest = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    let listed: HashSet<&str> = manifest.lines().collect();
    let mut ours = vec![];
    for name in results_in(folder)? {
        let may_be_written = match name.as_str() {
            REPORT_FILE => model.output.has_html,
            "samples.csv" => model.studies.sampling.is_some(),
            _ => true,
        };
        if listed.contains(name.as_str()) {
            ours.push(name);
        } else if may_be_written {
            return Err(io::Error::other(format!(
                "it holds a `{name}` that scn did not write; move that, or name another folder \
                 with --out"
            )));
        }
    }
    Ok(ours)
}

fn write_manifest(folder: &Path, names: &[String]) -> io::Result<()> {
    create_or_replace_file(&folder.join(MANIFEST), names.join("\n").as_bytes())
}

/// Completes the draft and moves it into `folder`. A run that has given nothing leaves the earlier
/// files as they are.
pub fn publish_draft(
    folder: &Path,
    draft: &mut Draft,
    checked: &Checked,
    model: &Model,
    outcome: &Outcome,
) -> io::Result<()> {
    draft.complete()?;
    let staging = &draft.path;
    if model.output.has_csv {
        write_tables(staging, model, outcome)?;
    }
    if !outcome.has_results() && results_in(staging)?.is_empty() {
        return Ok(());
    }
    if model.output.has_html {
        fs::write(
            staging.join(REPORT_FILE),
            report_page(checked, model, outcome),
        )?;
    }
    let new = results_in(staging)?;
    let old = earlier_results(folder, model)?;
    if new.is_empty() {
        return Ok(());
    }
    for name in &new {
        sync_file(&staging.join(name))?;
    }
    // While files move, the manifest lists both kinds, so that a kill leaves none of them a
    // stranger.
    write_manifest(folder, &[&new[..], &old].concat())?;
    for name in &old {
        if !staging.join(name).exists() {
            fs::remove_file(folder.join(name))?;
        }
    }
    for name in &new {
        fs::rename(staging.join(name), folder.join(name))?;
    }
    write_manifest(folder, &new)
}
