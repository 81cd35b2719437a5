//! The folder of a run's results. They replace the earlier ones only when all are whole.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use super::csv_tables::write_tables;
use super::draft::{Draft, sync_file};
use super::file_names::{REPORT_FILE, is_result};
use super::outcome::Outcome;
use crate::check::Checked;
use crate::model::Model;
use crate::output::report::report_page;
use crate::store::{create_or_replace_file, hold_folder};

/// Lists the files that scn wrote, which are the only ones that it replaces.
const MANIFEST: &str = ".scn-files";

/// Starts the line of the manifest that gives the scenario's path from the folder.
const OWNER: &str = "scenario: ";

/// Where the results of another scenario are moved to.
pub const REPLACED: &str = "replaced";

#[derive(Clone, Copy)]
pub struct ResultsFolder<'a> {
    pub path: &'a Path,
    pub model: &'a Model,
    pub scenario: Option<&'a Path>,
}

fn results_in(folder: &Path) -> io::Result<Vec<String>> {
    let names = folder
        .read_dir()?
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    Ok(names.filter(|name| is_result(name)).collect())
}

/// The way from `folder` to `file`, which stays right when both are moved or copied.
fn way_from(folder: &Path, file: &Path) -> Option<PathBuf> {
    let folder = folder.canonicalize().ok()?;
    let file = file.canonicalize().ok()?;
    let shared = folder
        .components()
        .zip(file.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    Some(up.chain(file.components().skip(shared)).collect())
}

impl ResultsFolder<'_> {
    fn manifest(self) -> String {
        fs::read_to_string(self.path.join(MANIFEST)).unwrap_or_default()
    }

    fn write_manifest(self, names: &[String]) -> io::Result<()> {
        let mut lines = names.to_vec();
        if let Some(way) = self
            .scenario
            .and_then(|scenario| way_from(self.path, scenario))
        {
            lines.push(format!("{OWNER}{}", way.display()).replace('\n', " "));
        }
        create_or_replace_file(&self.path.join(MANIFEST), lines.join("\n").as_bytes())
    }

    /// The scenario whose results are here, if it is another one and still exists.
    pub fn other_owner(self) -> Option<PathBuf> {
        let manifest = self.manifest();
        let way = manifest.lines().find_map(|line| line.strip_prefix(OWNER))?;
        let owner = self.path.join(way).canonicalize().ok()?;
        if owner == self.scenario?.canonicalize().ok()? {
            return None;
        }
        way_from(Path::new("."), &owner)
    }

    /// The results that scn wrote here. It is an error if a file of someone else's is in the way of
    /// this model's.
    fn earlier_results(self) -> io::Result<Vec<String>> {
        let manifest = self.manifest();
        let listed: HashSet<&str> = manifest.lines().collect();
        let mut ours = vec![];
        for name in results_in(self.path)? {
            let may_be_written = match name.as_str() {
                REPORT_FILE => self.model.output.has_html,
                "samples.csv" => self.model.studies.sampling.is_some(),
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

    pub fn require_room(self) -> io::Result<()> {
        let _held = hold_folder(self.path);
        self.earlier_results().map(drop)
    }

    /// Completes the draft, moves it here, and counts its files. A run that has given nothing leaves
    /// the earlier files as they are.
    pub fn publish(
        self,
        draft: &mut Draft,
        checked: &Checked,
        outcome: &Outcome,
    ) -> io::Result<usize> {
        draft.complete()?;
        let staging = &draft.path;
        if self.model.output.has_csv {
            write_tables(staging, self.model, outcome)?;
        }
        if !outcome.has_results() && results_in(staging)?.is_empty() {
            return Ok(0);
        }
        if self.model.output.has_html {
            let page = staging.join(REPORT_FILE);
            fs::write(&page, report_page(checked, self.model, outcome))
                .inspect_err(|_| _ = fs::remove_file(&page))?;
        }
        let new = results_in(staging)?;
        for name in &new {
            sync_file(&staging.join(name))?;
        }
        if new.is_empty() {
            return Ok(0);
        }

        let _held = hold_folder(self.path);
        if let Some(owner) = self.other_owner() {
            let path = &self.path.join(REPLACED);
            fs::create_dir_all(path)?;
            let aside = ResultsFolder {
                path,
                scenario: Some(&owner),
                ..self
            };
            aside.take_in(self.path, &self.earlier_results()?)?;
        }
        self.take_in(staging, &new)?;
        Ok(new.len())
    }

    /// Moves the files `new` here from `source`, in place of the earlier results.
    fn take_in(self, source: &Path, new: &[String]) -> io::Result<()> {
        let old = self.earlier_results()?;
        // While files move, the manifest lists both kinds, so that a kill leaves none of them a
        // stranger.
        self.write_manifest(&[new, &old].concat())?;
        let replaced: HashSet<&String> = new.iter().collect();
        for name in old.iter().filter(|name| !replaced.contains(name)) {
            fs::remove_file(self.path.join(name))?;
        }
        for name in new {
            fs::rename(source.join(name), self.path.join(name))?;
        }
        self.write_manifest(new)
    }
}
