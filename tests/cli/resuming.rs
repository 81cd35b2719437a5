//! Signals, checkpoints, `--watch` and `--open`.

use crate::common::scenario_text;
use serde_json::Value;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

pub fn command(home: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scn"));
    command
        .current_dir(home)
        .args(arguments.split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

pub fn wait_for<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        match found() {
            Some(found) => return found,
            None => assert!(began.elapsed() < Duration::from_secs(120), "it never came"),
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn in_draft(folder: &Path, name: &str) -> Option<PathBuf> {
    folder
        .read_dir()
        .ok()?
        .flatten()
        .map(|entry| entry.path().join(name))
        .find(|path| path.exists())
}

pub fn said(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

pub fn result(output: &Output) -> Value {
    let mut result: Value = serde_json::from_slice(&output.stdout).unwrap();
    result["stats"]["seconds"].take();
    result
}

#[test]
fn after_ctrl_c_and_a_kill_the_results_and_files_are_those_of_an_unbroken_run() {
    let folder = tempfile::tempdir().unwrap();
    let (home, out) = (folder.path(), folder.path().join("broken"));
    fs::write(
        home.join("case.scn"),
        scenario_text("flow/cavity") + "output { every = 1; formats = (csv, vtk) }",
    )
    .unwrap();
    let run = |more: &str| {
        command(
            home,
            &format!("run case.scn --json --set solver.cells=96 --set solver.until=30 {more}"),
        )
    };
    let unbroken = run("--out whole").output().unwrap();

    let child = run("--out broken").spawn().unwrap();
    wait_for(|| in_draft(&out, "fields-00002.vtr"));
    signal(&child, "INT");
    let stopped = child.wait_with_output().unwrap();
    assert_eq!(
        (stopped.status.code(), &result(&stopped)["status"]),
        (Some(130), &"interrupted".into())
    );
    assert!(said(&stopped).contains("--resume") && in_draft(&out, "fields.pvd").is_some());

    let foreign = run("--out broken --resume --set Re=999").output().unwrap();
    assert!(foreign.status.code() == Some(1) && said(&foreign).contains("another scenario"));
    let path = in_draft(&out, "checkpoint").unwrap();
    let sound = fs::read(&path).unwrap();
    let (mut flipped, mut newer) = (sound.clone(), sound.clone());
    (flipped[5000], newer[23]) = (!sound[5000], b'7');
    for (bytes, reason) in [
        (&sound[..900], "truncated"),
        (&flipped, "damaged"),
        (&newer, "format 7"),
        (&[], "damaged"),
    ] {
        fs::write(&path, bytes).unwrap();
        assert!(said(&run("--out broken --resume").output().unwrap()).contains(reason));
    }
    fs::write(&path, sound).unwrap();

    let mut child = run("--out broken --resume").spawn().unwrap();
    wait_for(|| in_draft(&out, "fields-00012.vtr"));
    child.kill().unwrap();
    child.wait().unwrap();
    let resumed = run("--out broken --resume").output().unwrap();
    assert!(
        said(&resumed).contains("Resuming at step"),
        "{}",
        said(&resumed)
    );
    assert_eq!(result(&resumed), result(&unbroken));
    assert!(contents(&out) == contents(&home.join("whole")));
}

#[test]
fn a_signal_stops_a_search_for_a_steady_flow() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("case.scn"), scenario_text("flow/cavity")).unwrap();
    let arguments = "run case.scn --set solver.cells=256 --set solver.until=steady --set Re=20000";
    let child = command(folder.path(), arguments).spawn().unwrap();
    wait_for(|| in_draft(&folder.path().join("case.out"), "checkpoint"));
    signal(&child, "TERM");
    let stopped = child.wait_with_output().unwrap();
    assert_eq!(stopped.status.code(), Some(130), "{}", said(&stopped));
    assert!(said(&stopped).contains("--resume"));
}

#[test]
fn a_long_run_keeps_a_checkpoint_unasked() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("case.scn"), scenario_text("flow/cavity")).unwrap();
    let arguments = "run case.scn --set solver.cells=128 --set solver.until=1e4 --set Re=20000";
    let mut child = command(folder.path(), arguments).spawn().unwrap();
    wait_for(|| in_draft(&folder.path().join("case.out"), "checkpoint"));
    child.kill().unwrap();
    child.wait().unwrap();
    let mut child = command(folder.path(), &format!("{arguments} --resume"))
        .spawn()
        .unwrap();
    let first = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(first.starts_with("Resuming at step"), "{first}");
}

#[test]
fn a_watched_scenario_runs_again_when_a_file_that_it_reads_appears_or_changes() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    write("case.scn", "include \"k.scn\"\nreport twice = 2 * k");
    let mut child = command(folder.path(), "run case.scn --watch --json")
        .spawn()
        .unwrap();
    let mut results = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    assert_eq!(results.next().unwrap()["status"], "invalid");
    write("k.scn", "param k = 2");
    assert_eq!(results.next().unwrap()["reports"]["twice"]["value"], 4.0);
    write("k.scn", "param k = 50");
    assert_eq!(results.next().unwrap()["reports"]["twice"]["value"], 100.0);
    signal(&child, "INT");
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn open_hands_the_report_to_the_browser() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let (home, browser) = (folder.path(), folder.path().join("browser"));
    fs::write(home.join("case.scn"), "title \"Sums\"; report two = 1 + 1").unwrap();
    fs::write(&browser, "#!/bin/sh\ncp \"$1\" copy && mv copy seen\n").unwrap();
    fs::set_permissions(&browser, fs::Permissions::from_mode(0o755)).unwrap();
    // A script cannot be run while another test's child still holds it open for writing.
    wait_for(|| {
        Command::new(&browser)
            .current_dir(home)
            .stderr(Stdio::null())
            .status()
            .ok()
    });
    assert!(
        command(home, "run case.scn --open")
            .env("BROWSER", &browser)
            .output()
            .unwrap()
            .status
            .success()
    );
    assert!(wait_for(|| fs::read_to_string(home.join("seen")).ok()).contains("<h1>Sums</h1>"));
}

/// The files of a folder, less the report's line on the time taken.
fn contents(folder: &Path) -> BTreeMap<OsString, Vec<u8>> {
    let untimed = |bytes: Vec<u8>| match str::from_utf8(&bytes) {
        Ok(text) => text
            .lines()
            .filter(|line| !line.contains(" s</td><td>"))
            .collect::<String>()
            .into_bytes(),
        Err(_) => bytes,
    };
    let entries = folder
        .read_dir()
        .unwrap()
        .flatten()
        .filter(|entry| entry.file_name() != ".scn-files");
    entries
        .map(|entry| (entry.file_name(), untimed(fs::read(entry.path()).unwrap())))
        .collect()
}

#[test]
fn a_run_that_is_stopped_again_and_again_ends_with_the_same_bits() {
    let timed = "report passed = crossing(maximum(T, x = 0.1 .. 0.6), 0.7, t = 0 .. 0.006)
        report left = mean(Y, t = passed); report sum = integral(T, t = 0 .. 0.005)";
    let cases = [
        ("transport/flame_moving", "", "output { every = 0.001 }"),
        ("transport/flame", "solver.cells=200", timed),
        ("transport/flame", "solver.cells=1200", ""),
        ("transport/shock_tube", "solver.cells=100", ""),
        ("transport/burning_gas", "solver.cells=100", ""),
        ("transport/tubular_reactor", "solver.until=2", ""),
        ("network/flow_and_heat", "", ""),
        (
            "network/storage_tank",
            "solver.spacing=50[m]",
            "output { every = 1 [h] }",
        ),
        ("lumped/batch_reactor", "", ""),
        (
            "free_surface/draining",
            "solver.spacing=5[cm] reach=1[m]",
            "",
        ),
        (
            "region/cube",
            "solver.cells=6",
            "variable a; equation dt(a) = mean(T); initial { a = 0 }; when t > 0.02 { T = T / 2 }",
        ),
        ("region/cube", "solver.cells=10", "output { every = 0.005 }"),
        (
            "region/cube",
            "solver.cells=10",
            "report fastest = maximum(-at(dt(T), x = 0.5, y = 0.5, z = 0.5), t = 0.01 .. 0.05)",
        ),
        ("region/round_dam", "solver.cells=40", ""),
        ("flow/cavity", "solver.cells=24", ""),
        (
            "flow/cavity",
            "solver.cells=24 solver.until=5",
            "output { every = 1 }",
        ),
        ("flow/cavity", "solver.cells=32 solver.until=40 Re=3", ""),
        ("flow/heated_cavity", "solver.cells=16", ""),
        ("flow/elastic_overshoot", "", ""),
        ("free_surface/air_cushion", "", ""),
        ("free_surface/sloshing", "solver.cells=16", ""),
    ];
    let broken = cases.iter().filter(|(name, settings, more)| {
        let folder = tempfile::tempdir().unwrap();
        let (home, settings): (_, String) = (
            folder.path(),
            settings
                .split_whitespace()
                .map(|own| format!(" --set {own}"))
                .collect(),
        );
        fs::write(home.join("case.scn"), scenario_text(name) + more).unwrap();
        let run = |more: &str| {
            command(home, &format!("run case.scn --json {more}{settings}"))
                .output()
                .unwrap()
        };
        let unbroken = run("--out whole");
        let mut runs = (0..).map(|i| {
            (
                i,
                run(&format!(
                    "--out broken --resume --stop-after {}",
                    1.7_f64.powi(i) as u64
                )),
            )
        });
        let (stops, last) = runs.find(|run| run.1.status.code() != Some(130)).unwrap();
        assert!(stops > 1, "{name}: {}", said(&last));
        result(&last) != result(&unbroken)
            || contents(&home.join("broken")) != contents(&home.join("whole"))
    });
    assert_eq!(broken.map(|case| (case.0, case.1)).collect::<Vec<_>>(), []);
}
