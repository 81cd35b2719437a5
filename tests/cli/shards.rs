use assert_cmd::Command;
use std::fs;
use std::path::Path;

const STUDY: &str = "param k ~ normal(1, 0.6); param q = 1; domain interval { x = 0 .. 1 }; field T; equation -laplace(T) = q * sqrt(k)
    boundary other { T = 0 }; solver { cells = 8 }; study uncertainty { samples = 40; sensitivity = true }; study sweep { q = (1, 2) }; report r = mean(T)";

/// The exit status, the JSON without its time, and the standard error.
fn scn(folder: &Path, words: &str) -> (i32, serde_json::Value, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_scn"))
        .current_dir(folder)
        .args(words.split(' '))
        .arg("--json")
        .output()
        .unwrap();
    let mut json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    json["stats"]["seconds"].take();
    (
        output.status.code().unwrap(),
        json,
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn shards_and_threads_change_no_bit_and_bad_shards_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let (home, shard) = (folder.path(), |name: &str| {
        folder.path().join(format!("rod.out/{name}.shard"))
    });
    fs::write(home.join("rod.scn"), STUDY).unwrap();
    let whole = scn(home, "run rod.scn --threads 1");
    assert!(
        whole.0 == 0
            && whole.1["sweep"][1]["reports"]["r"]["sobol"]["k"].is_object()
            && whole.2.contains("failed"),
        "{whole:?}"
    );
    assert_eq!(whole, scn(home, "run rod.scn --threads 3"));
    let refuses = |words: [&str; 2]| {
        let (status, _, said) = scn(home, "merge rod.out");
        assert!(
            status == 1 && words.iter().all(|word| said.contains(word)),
            "{said}"
        );
    };
    [1, 3]
        .iter()
        .for_each(|i| _ = scn(home, &format!("run rod.scn --shard {i}/3")));
    refuses(["missing", "2-of-3.shard"]);
    scn(home, "run rod.scn --shard 2/3 --set solver.cells=9");
    refuses(["2-of-3.shard` is foreign", "settings"]);
    assert_eq!(scn(home, "run rod.scn --shard 2/3 --resume").0, 1);
    scn(home, "run rod.scn --shard 2/3");
    assert_eq!(whole, scn(home, "merge rod.out"));
    fs::copy(shard("1-of-3"), shard("copy")).unwrap();
    refuses(["repeated", "copy.shard"]);
    fs::remove_file(shard("copy")).unwrap();
    let bytes = fs::read(shard("3-of-3")).unwrap();
    fs::write(shard("3-of-3"), &bytes[..bytes.len() / 2]).unwrap();
    refuses(["truncated", "3-of-3.shard"]);
    let resumed = scn(home, "run rod.scn --shard 3/3 --resume").2;
    assert!(
        resumed.contains("of 120 runs done") && !resumed.contains("with 0 of"),
        "{resumed}"
    );
    assert_eq!(whole, scn(home, "merge rod.out"));
    fs::write(shard("1-of-1"), "notes of my own").unwrap();
    assert_eq!(scn(home, "run rod.scn --out rod.out").0, 1);
    assert_eq!(fs::read(shard("1-of-1")).unwrap(), b"notes of my own");
}

#[test]
fn a_killed_study_goes_on_where_it_stopped() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("rod.scn"),
        STUDY.replace("cells = 8", "cells = 20000"),
    )
    .unwrap();
    let mut child = std::process::Command::new(env!("CARGO_BIN_EXE_scn"))
        .current_dir(folder.path())
        .args(["run", "rod.scn", "--out", "kept"])
        .stdout(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let lines = || {
        fs::read(folder.path().join("kept/1-of-1.shard"))
            .unwrap_or_default()
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count()
    };
    while lines() < 5 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let (finished, resumed) = (
        lines() - 1,
        scn(folder.path(), "run rod.scn --out kept --resume"),
    );
    assert!(
        resumed.2.contains(&format!("with {finished} of 360")),
        "{}",
        resumed.2
    );
    assert_eq!(resumed.1, scn(folder.path(), "run rod.scn").1);
}
