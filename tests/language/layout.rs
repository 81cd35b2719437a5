//! The source keeps the layout that `docs/architecture.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::common::{files_in, project};

/// Each may import only from those before it.
const LAYERS: [&str; 16] = [
    "diagnostics",
    "units",
    "syntax",
    "tables",
    "expr",
    "numerics",
    "model",
    "check",
    "kernels",
    "run",
    "study",
    "store",
    "output",
    "scenario",
    "editor",
    "cli",
];
const CHECKER_LAYERS: [&str; 5] = ["schema", "scope", "typing", "blocks", "lints"];

/// The path of each item that a file imports, outside its tests.
fn imported_paths(file: &Path) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(file).unwrap();
    let source = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut paths = vec![];
    for statement in source
        .replace("\npub use ", "\nuse ")
        .split("\nuse ")
        .skip(1)
    {
        let (statement, _) = statement.split_once(';').unwrap();
        let (head, names) = statement.split_once('{').unwrap_or(("", statement));
        for name in names
            .split([',', '}'])
            .filter_map(|name| name.split_whitespace().next())
        {
            paths.push(
                format!("{head}{name}")
                    .split("::")
                    .map(String::from)
                    .collect(),
            );
        }
    }
    paths
}

/// The file that defines the item at `path` within `folder`.
fn defining_file(folder: &Path, path: &[String]) -> Option<PathBuf> {
    let (first, rest) = path.split_first()?;
    let file = folder.join(format!("{first}.rs"));
    if file.exists() {
        return Some(file);
    }
    if folder.join(first).is_dir() && !rest.is_empty() {
        return defining_file(&folder.join(first), rest);
    }
    let index = ["mod.rs", "lib.rs"]
        .map(|name| folder.join(name))
        .into_iter()
        .find(|index| index.exists())?;
    match imported_paths(&index)
        .into_iter()
        .find(|export| export.len() > 1 && export.last() == Some(first))
    {
        Some(export) => defining_file(folder, &export),
        None => Some(index),
    }
}

/// For each file, the files that it imports from, all relative to `src`.
fn imports() -> BTreeMap<PathBuf, BTreeSet<PathBuf>> {
    let root = project("src");
    let relative = |file: &Path| file.strip_prefix(&root).unwrap().to_owned();
    let mut imports: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for file in files_in(&root, "rs") {
        for path in imported_paths(&file) {
            let folder = match path[0].as_str() {
                "crate" => &root,
                "super" => file.parent().unwrap(),
                _ => continue,
            };
            let source = defining_file(folder, &path[1..]).unwrap();
            imports
                .entry(relative(&file))
                .or_default()
                .insert(relative(&source));
        }
    }
    assert!(imports.len() > 100);
    imports
}

#[test]
fn a_folder_imports_only_from_those_before_it() {
    let rank = |file: &Path, parent: &str, layers: &[&str]| {
        let name = Path::new(file.strip_prefix(parent).ok()?.iter().next()?).file_stem()?;
        layers.iter().position(|&layer| name == layer)
    };
    let mut upward = vec![];
    for (file, sources) in imports() {
        for source in sources {
            for (parent, layers) in [("", &LAYERS[..]), ("check", &CHECKER_LAYERS)] {
                if let (Some(importer), Some(imported)) =
                    (rank(&file, parent, layers), rank(&source, parent, layers))
                    && imported > importer
                {
                    upward.push(format!("{} imports {}", file.display(), source.display()));
                }
            }
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn no_files_import_one_another_in_a_circle() {
    // Files that import none of the others, or that none of them imports, are peeled off.
    let mut left = imports();
    loop {
        let files: BTreeSet<PathBuf> = left.keys().cloned().collect();
        let imported: BTreeSet<PathBuf> = left.values().flatten().cloned().collect();
        left.retain(|file, sources| {
            sources.retain(|source| files.contains(source));
            imported.contains(file) && !sources.is_empty()
        });
        if left.len() == files.len() {
            break;
        }
    }
    assert!(left.is_empty(), "{left:#?}");
}
