//! Files that earlier versions wrote must still open. Those in `stored/` are never made anew.

use crate::common::project;
use std::fs;
use std::path::Path;
use std::process::Command;

fn copy_tree(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().flatten() {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy_tree(&from, &to)
        } else {
            _ = fs::copy(from, to).unwrap()
        }
    }
}

/// Runs scn in a copy of a stored folder, and returns its standard error. The scenarios expect exact solutions.
fn passes(stored: &str, arguments: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    copy_tree(&project("tests/cli/stored").join(stored), folder.path());
    let mut command = Command::new(env!("CARGO_BIN_EXE_scn"));
    let output = command
        .current_dir(folder.path())
        .args(arguments.split(' '))
        .arg("--json")
        .output()
        .unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{arguments}: {said}");
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(!result["expectations"].as_array().unwrap().is_empty());
    said
}

#[test]
fn shards_of_format_1_merge_and_resume() {
    passes("shard-1", "merge halves");
    let said = passes("shard-1", "run rod.scn --out whole --resume");
    assert!(said.contains("64 of 64 runs done"), "{said}");
}

#[test]
fn checkpoints_of_format_1_resume_in_every_kernel() {
    for name in ["interval", "moving", "network", "region", "flow", "surface"] {
        let said = passes(
            "checkpoint-1",
            &format!("run {name}.scn --out {name} --resume"),
        );
        assert!(said.contains("Resuming at step"), "{name}: {said}");
    }
}
