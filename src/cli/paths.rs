//! The scenarios that a command names, and where their results go.

use std::io;
use std::path::{Path, PathBuf};

use crate::scenario::Scenario;

pub fn load_scenario(path: &Path, settings: &[(String, String)]) -> Scenario {
    let mut scenario = Scenario::load(path);
    for (name, value) in settings {
        scenario.set(name, value);
    }
    scenario
}

pub fn results_folder(scenario: &Path, out: Option<&Path>) -> PathBuf {
    match out {
        Some(folder) => folder.into(),
        None => format!("{}.out", scenario.file_stem().unwrap_or_default().display()).into(),
    }
}

/// The named files, and the scenarios in the named folders and below. Hidden folders and links to
/// folders are skipped.
pub fn find_scenarios(paths: &[PathBuf]) -> Result<Vec<PathBuf>, String> {
    let mut found = vec![];
    for path in paths {
        let before = found.len();
        collect_scenarios(path, &mut found)
            .map_err(|error| format!("cannot read the folder `{}`: {error}", path.display()))?;
        if found.len() == before {
            return Err(format!("there is no .scn file in `{}`", path.display()));
        }
    }
    Ok(found)
}

fn collect_scenarios(path: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        found.push(path.into());
        return Ok(());
    }
    let mut entries = vec![];
    for entry in path.read_dir()? {
        entries.push(entry?.path());
    }
    entries.sort();
    for entry in entries {
        let is_hidden = entry
            .file_name()
            .is_none_or(|name| name.to_string_lossy().starts_with('.'));
        let is_wanted = if entry.is_dir() {
            !entry.is_symlink()
        } else {
            entry
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("scn"))
        };
        if is_wanted && !is_hidden {
            collect_scenarios(&entry, found)?;
        }
    }
    Ok(())
}
