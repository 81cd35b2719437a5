//! No work is lost, and no result is stale.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use crate::resuming::{command, in_draft, result, said, signal, wait_for};

const ROD: &str = "param k = 1; domain interval { x = 0 .. 1 }; field T; equation dt(T) = k * laplace(T); initial { T = sin(pi * x) }
    boundary other { T = 0 }; solver { cells = 20; until = 0.1 }; report r = mean(T)\n";

/// It takes far longer than any test.
const ENDLESS: &str =
    "domain interval { x = 0 .. 1 }; field T; equation dt(T) = laplace(T); initial { T = 0 }
    boundary other { T = sin(t) }; solver { cells = 20000; step = 0.01; until = 1e5 }\n";

fn home_with(text: &str) -> tempfile::TempDir {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("m.scn"), text).unwrap();
    home
}

fn scn(home: &Path, arguments: &str) -> Output {
    command(home, arguments).output().unwrap()
}

fn in_shell(home: &Path, script: &str) -> Output {
    let mut shell = Command::new("sh");
    shell
        .current_dir(home)
        .args(["-c", script, env!("CARGO_BIN_EXE_scn")])
        .output()
        .unwrap()
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries
        .map(|entry| entry.file_name().into_string().unwrap())
        .collect()
}

#[test]
fn a_strangers_file_stops_the_run_and_costs_no_work() {
    let home = home_with(&format!("{ENDLESS}output {{ times = (0, 1e5) }}"));
    let out = home.path().join("m.out");
    let child = command(home.path(), "run m.scn --json").spawn().unwrap();
    wait_for(|| in_draft(&out, "fields.csv"));
    fs::write(out.join("plan.csv"), "mine").unwrap();
    let stopped = child.wait_with_output().unwrap();
    assert_eq!(result(&stopped)["status"], "invalid");
    assert!(
        said(&stopped).contains("`plan.csv` that scn did not write")
            && said(&stopped).contains("--resume")
    );
    assert!(in_draft(&out, "checkpoint").is_some() && in_draft(&out, "fields.csv").is_some());
    fs::remove_file(out.join("plan.csv")).unwrap();
    assert!(
        said(&scn(home.path(), "run m.scn --resume --stop-after 1")).contains("Resuming at step")
    );
}

#[test]
fn a_full_disk_stops_the_run_and_keeps_its_last_checkpoint() {
    let home = home_with(&format!("{ENDLESS}output {{ every = 1; formats = csv }}"));
    scn(home.path(), "run m.scn --stop-after 5");
    let stopped = in_shell(
        home.path(),
        "trap '' XFSZ; ulimit -f 6000; exec \"$0\" run m.scn --resume --json",
    );
    assert_eq!(result(&stopped)["status"], "invalid");
    assert!(
        said(&stopped).contains("File too large") && said(&stopped).contains("last checkpoint")
    );
    assert!(
        said(&scn(home.path(), "run m.scn --resume --stop-after 1")).contains("Resuming at step")
    );

    let small = home_with(ROD);
    let unwritten = in_shell(
        small.path(),
        "trap '' XFSZ; ulimit -f 200; exec \"$0\" run m.scn --out o --json",
    );
    assert_eq!(result(&unwritten)["status"], "invalid");
    assert!(result(&unwritten)["reports"]["r"]["value"].is_number());
    assert!(in_draft(&small.path().join("o"), "fields.csv").is_some());
}

#[test]
fn starting_anew_keeps_the_old_work_until_it_is_passed() {
    // An explicit run can pause at every step.
    let home = home_with(
        "domain interval { x = 0 .. 1; periodic = x }; field T; equation dt(T) + dx(T) = 0; initial { T = sin(2 * pi * x) }; solver { cells = 50; until = 2 }",
    );
    let run = |more: &str| said(&scn(home.path(), &format!("run m.scn --out o {more}")));
    run("--stop-after 40");
    assert!(run("--stop-after 5").contains("Starting anew. The checkpoint at step 40"));
    assert!(run("--resume --stop-after 0").contains("Resuming at step 40"));
    run("--stop-after 60");
    assert_eq!(names_in(&home.path().join("o")).len(), 1);
    assert!(run("--resume --stop-after 0").contains("Resuming at step 60"));
    assert!(run("--json").contains("files to o"));
    assert!(in_draft(&home.path().join("o"), "checkpoint").is_none());

    let study = home_with(
        "param k = 1; report r = k; schedule { task a { duration = k } }; study sweep { k = linspace(1, 2, 9000) }",
    );
    let run = |more: &str| said(&scn(study.path(), &format!("run m.scn --threads 1 {more}")));
    run("--stop-after 4");
    assert!(run("--stop-after 0").contains("The 5000 of 9001 runs"));
    assert!(run("--resume").contains("with 5000 of 9001"));
    assert!(!study.path().join("m.out").exists());
}

#[test]
fn the_long_runs_of_a_study_go_on_where_they_stopped() {
    let steady = "domain interval { x = 0 .. 1 }; field T; equation laplace(T) = -3 * exp(T); boundary other { T = 0 }; solver { cells = 20 }; report r = mean(T)\n";
    for (text, is_exact) in [
        (format!("{ROD}study convergence {{ levels = 4 }}"), true),
        (
            format!(
                "{ROD}study convergence {{ accuracy = 1e-4 }}; study sweep {{ k = (1, 2) }}; output {{ every = 0.05 }}"
            ),
            true,
        ),
        (format!("{steady}study convergence {{ levels = 4 }}"), false),
        (steady.into(), false),
    ] {
        let home = home_with(&text);
        let unbroken = result(&scn(home.path(), "run m.scn --json"));
        let run = || {
            scn(
                home.path(),
                "run m.scn --json --threads 1 --resume --stop-after 3",
            )
        };
        let mut runs = (0..500).map(|i| (i, run()));
        let (stops, last) = runs
            .find(|(_, run)| run.status.code() != Some(130))
            .expect("it gets on");
        assert!(
            stops > 0 && said(&last).contains("Resuming"),
            "{text}: {}",
            said(&last)
        );
        let [before, after] =
            [&unbroken, &result(&last)].map(|run| run["reports"]["r"]["value"].as_f64().unwrap());
        assert!((before - after).abs() < 1e-10 && (!is_exact || unbroken == result(&last)));
        assert!(
            names_in(&home.path().join("m.out"))
                .iter()
                .all(|name| !name.contains("checkpoint") && !name.contains("unfinished"))
        );
    }
}

#[test]
fn a_convergence_study_tells_of_its_progress() {
    let mut fractions = vec![];
    let scenario =
        scn_lang::Scenario::from_text("m.scn", format!("{ROD}study convergence {{ levels = 4 }}"));
    scenario.run_with_progress(&mut |progress| fractions.push(progress.fraction.unwrap()));
    fractions.dedup();
    assert!(fractions.len() > 20 && fractions.is_sorted() && fractions.last() == Some(&1.0));
}

#[test]
fn a_signal_that_comes_twice_at_once_writes_a_checkpoint() {
    let home = home_with(
        &format!("{ENDLESS}output {{ every = 0.05; formats = vtk }}").replace("1e5", "1e3"),
    );
    let out = home.path().join("m.out");
    let child = command(home.path(), "run m.scn").spawn().unwrap();
    wait_for(|| in_draft(&out, "fields-00001.vtp"));
    signal(&child, &format!("TERM {}; kill -TERM", child.id()));
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(130));
    assert!(in_draft(&out, "checkpoint").is_some());
}

#[test]
fn scenarios_of_one_name_keep_each_others_results() {
    let home = tempfile::tempdir().unwrap();
    for (folder, value) in [("A", 111), ("B", 222)] {
        fs::create_dir(home.path().join(folder)).unwrap();
        fs::write(
            home.path().join(folder).join("m.scn"),
            format!("report r = {value}; output {{ formats = csv }}"),
        )
        .unwrap();
    }
    assert_eq!(
        said(&scn(home.path(), "run A/m.scn")),
        "Wrote 1 file to m.out\n"
    );
    assert!(!said(&scn(home.path(), "run ./A/../A/m.scn")).contains("warning"));
    assert!(said(&scn(home.path(), "run B/m.scn")).contains("holds the results of A/m.scn"));
    let table = |path: &str| fs::read_to_string(home.path().join(path)).unwrap();
    assert!(
        table("m.out/reports.csv").contains("222")
            && table("m.out/replaced/reports.csv").contains("111")
    );
}

#[test]
fn runs_at_once_into_one_new_folder_all_succeed() {
    let home = home_with(&format!("{ROD}output {{ formats = (csv, vtk) }}"));
    fs::write(
        home.path().join("s.scn"),
        format!("{ROD}output {{ formats = csv }}; study sweep {{ k = (1, 2) }}"),
    )
    .unwrap();
    for (round, name) in ["m", "s"].iter().cycle().take(30).enumerate() {
        let children = [0; 4].map(|_| {
            command(home.path(), &format!("run {name}.scn --out new{round}"))
                .spawn()
                .unwrap()
        });
        for ended in children.map(|child| child.wait_with_output().unwrap()) {
            assert!(ended.status.success(), "{}", said(&ended));
        }
    }
}

#[test]
fn an_empty_shard_is_resumed_or_replaced() {
    let home = home_with(&format!("{ROD}study sweep {{ k = (1, 2) }}"));
    scn(home.path(), "run m.scn --shard 1/2");
    let shard = home.path().join("m.out/2-of-2.shard");
    for (stub, more) in [
        ("", " --resume"),
        ("", ""),
        ("0f3a4c5d6e7f8091 {\"format\":1,\"fing", " --resume"),
    ] {
        fs::write(&shard, stub).unwrap();
        assert!(said(&scn(home.path(), "merge m.out")).contains("or empty: `2-of-2.shard`"));
        assert!(
            scn(home.path(), &format!("run m.scn --shard 2/2{more}"))
                .status
                .success()
        );
        assert!(scn(home.path(), "merge m.out").status.success());
    }
}

#[test]
fn an_edited_study_is_not_submitted_or_merged_as_the_old_one() {
    let study = format!("{ROD}study sweep {{ k = (1, 2) }}");
    let home = home_with(&study);
    let job = |script: &str| {
        in_shell(
            home.path(),
            &format!("SLURM_JOB_ID=7 SLURM_ARRAY_TASK_ID=1 sh {script}"),
        )
    };
    scn(home.path(), "slurm m.scn --shards 1 --dry-run");
    assert!(job("m.out/array.sh").status.success() && job("m.out/merge.sh").status.success());

    fs::write(home.path().join("m.scn"), study.replace("(1, 2)", "(1, 3)")).unwrap();
    assert!(said(&scn(home.path(), "slurm m.scn --shards 1")).contains("nothing was submitted"));
    assert!(said(&job("m.out/array.sh")).contains("changed since the study was submitted"));
    assert!(said(&scn(home.path(), "merge m.out")).contains("results of the earlier version"));

    scn(home.path(), "slurm m.scn --shards 1 --dry-run --out new");
    fs::copy(
        home.path().join("m.out/1-of-1.shard"),
        home.path().join("new/1-of-1.shard"),
    )
    .unwrap();
    let merged = job("new/merge.sh");
    assert!(merged.stdout.is_empty() && said(&merged).contains("than were submitted"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_grid_past_the_limit_of_address_space_is_refused() {
    let home = home_with(ROD);
    let refused = in_shell(
        home.path(),
        "ulimit -v 1000000; exec \"$0\" run m.scn --set solver.cells=1e7 --threads 2",
    );
    assert!(
        refused.status.code() == Some(1) && said(&refused).contains("memory"),
        "{}",
        said(&refused)
    );
}

#[test]
fn a_files_name_cannot_steer_the_terminal() {
    let home = tempfile::tempdir().unwrap();
    let name = "a\x1b[31m\u{9b}b";
    fs::write(
        home.path().join(format!("{name}.scn")),
        format!("{ROD}let spare=1; expect r > 0; output {{}}; study sweep {{ k = (1, 2) }}"),
    )
    .unwrap();
    for words in [
        "run N.scn",
        "run N.scn --json",
        "run N.scn --shard 1/1",
        "merge N.out",
        "run N.scn --stop-after 1",
        "check N.scn",
        "test N.scn",
        "fmt --check N.scn",
        "slurm N.scn --dry-run --out N",
        "new rod N2.scn",
        "run N.scn N",
        "explain N",
        "run N3.scn",
    ] {
        let output = scn(home.path(), &words.replace('N', name));
        let text = said(&output) + &String::from_utf8_lossy(&output.stdout);
        assert!(
            !text.is_empty() && !text.contains(['\x1b', '\u{9b}']),
            "{words}: {text:?}"
        );
    }
    assert_eq!(
        result(&scn(home.path(), &format!("run {name}.scn --json")))["scenario"],
        format!("{name}.scn")
    );
}

#[test]
fn explain_knows_units_and_operators_and_prints_no_markdown() {
    let home = tempfile::tempdir().unwrap();
    for (word, wanted) in [
        ("units", "SI prefixes"),
        ("degC", "273.15"),
        ("if", "else"),
        ("~", "distribution"),
        ("solver", "cells"),
        ("celsius", "degF"),
    ] {
        let text = String::from_utf8(scn(home.path(), &format!("explain {word}")).stdout).unwrap();
        assert!(
            text.contains(wanted)
                && !["`", "##", "|---", "]("]
                    .iter()
                    .any(|mark| text.contains(mark)),
            "{text}"
        );
    }
}
