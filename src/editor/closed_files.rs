//! The scenarios of the workspace that are not open.

use std::path::{Path, PathBuf};

use super::workspace::Workspace;
use crate::check::{Checked, check};
use crate::syntax::{Disk, Files, decode};

/// The most files and folders that are looked at.
const MOST_ENTRIES: usize = 200_000;

/// Hidden folders and links to folders are skipped. `None` if there are too many entries.
fn scenarios_under(mut folders: Vec<PathBuf>) -> Option<Vec<PathBuf>> {
    let mut found = vec![];
    let mut entries_left = MOST_ENTRIES;
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            entries_left = entries_left.checked_sub(1)?;
            let path = entry.path();
            let name = entry.file_name();
            if name.to_string_lossy().starts_with('.') || name == "node_modules" {
                continue;
            }
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.push(path);
            } else if path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("scn"))
            {
                found.push(path);
            }
        }
    }
    found.sort();
    found.dedup();
    Some(found)
}

/// Those that include `file`. For a file outside the workspace, its own folder is searched.
pub fn closed_includers(workspace: &Workspace, file: &Path) -> Result<Vec<Checked>, String> {
    let mut roots = workspace.client.roots.clone();
    if !roots.iter().any(|root| file.starts_with(root)) {
        roots.extend(file.parent().map(PathBuf::from));
    }
    let mut paths = scenarios_under(roots)
        .ok_or("the workspace has too many files to search for uses of this name")?;
    let may_include = |path: &PathBuf| {
        let text = Disk.read(path).ok().and_then(|bytes| decode(&bytes).ok());
        text.is_some_and(|decoded| decoded.text.contains("include"))
    };
    paths.retain(|path| !workspace.documents.open.contains_key(path) && may_include(path));
    let checked = paths
        .iter()
        .map(|path| check(&workspace.documents, path, &[]));
    Ok(checked
        .filter(|checked| checked.sources.find(file).is_some())
        .collect())
}
