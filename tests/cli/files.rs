use assert_cmd::Command;
use std::fs;
use std::path::Path;

fn scn(folder: &Path, text: &str, more: &[&str]) -> assert_cmd::assert::Assert {
    fs::write(folder.join("case.scn"), text).unwrap();
    Command::new(env!("CARGO_BIN_EXE_scn"))
        .current_dir(folder)
        .args(["run", "case.scn"])
        .args(more)
        .assert()
}

#[test]
fn snapshots_land_on_their_times_and_replace_only_our_own_files() {
    let folder = tempfile::tempdir().unwrap();
    let (home, out) = (folder.path(), folder.path().join("case.out"));
    let rod = "domain interval { x = 0 .. 1 [m] }; field T [K]; equation dt(T) = 2 [K/s]; initial { T = x * 1 [K/m] }; solver { cells = 8; until = 1 [s] }\n";
    scn(home, rod, &[]).success();
    assert!(!out.exists());
    scn(home, &format!("{rod}output {{ every = 0.25 [s] }}"), &[]).success();
    let table = fs::read_to_string(out.join("fields.csv")).unwrap();
    let rows: Vec<Vec<f64>> = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert!(
        table.starts_with("t [s],x [m],T [K]\n") && rows.len() == 45,
        "{table}"
    );
    assert!(
        rows.iter()
            .enumerate()
            .all(|(i, row)| row[0] == (i / 9) as f64 / 4.0
                && (row[2] - row[1] - 2.0 * row[0]).abs() < 1e-9),
        "{table}"
    );
    assert!(
        fs::read_to_string(out.join("fields.pvd"))
            .unwrap()
            .contains("timestep=\"0.75\" file=\"fields-00003.vtp\"")
    );
    scn(home, rod, &["--out", "case.out"]).success();
    assert!(out.join("fields-00000.vtp").exists() && !out.join("fields-00003.vtp").exists());
    let read_back = "expect interpolate(table(\"case.out/fields.csv\"), \"x\", \"T\", 0.3 [m]) ~= 2.3 [K] within 1e-9 [K]";
    scn(home, read_back, &[]).success();
    fs::write(out.join("plan.csv"), "mine").unwrap();
    scn(home, rod, &["--out", "case.out"]).code(1).stdout("");
    assert_eq!(fs::read(out.join("plan.csv")).unwrap(), b"mine");
    scn(home, rod, &["--out", "case.scn/below"])
        .code(1)
        .stdout("");
}

#[test]
fn names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    scn(
        folder.path(),
        "schedule { task \"=1+1, twice\" { duration = 2 } }; output { }",
        &[],
    )
    .success();
    assert!(
        fs::read_to_string(folder.path().join("case.out/schedule.csv"))
            .unwrap()
            .ends_with("\n\"'=1+1, twice\",0.0,2.0,0.0,2.0,0.0\n")
    );
}

fn numbers(path: &Path) -> (String, Vec<Vec<f64>>) {
    let table = fs::read_to_string(path).unwrap();
    let (header, rows) = table.split_once('\n').unwrap();
    (
        header.into(),
        rows.lines()
            .map(|line| {
                line.split(',')
                    .map(|cell| cell.parse().unwrap_or(f64::NAN))
                    .collect()
            })
            .collect(),
    )
}

#[test]
fn reports_are_followed_over_time_and_pictures_change_no_result() {
    let folder = tempfile::tempdir().unwrap();
    let rod = "domain interval { x = 0 .. 1 [m] }; field T [K]; equation dt(T) = 2 [K/s]; initial { T = x * 1 [K/m] }; solver { cells = 8; until = 1 [s] }
        report warmth [mK] = mean(T); report place = crossing(T, 2.25 [K]); report early = mean(T, t = 0.1 [s])\n";
    scn(
        folder.path(),
        &format!("{rod}output {{ every = 0.25 [s] }}"),
        &[],
    )
    .success();
    let (header, rows) = numbers(&folder.path().join("case.out/reports_over_time.csv"));
    assert_eq!(
        (header.as_str(), rows.len()),
        ("t [s],warmth [mK],place [m]", 5)
    );
    assert!(
        rows.iter()
            .all(|row| (row[1] - 500.0 - 2000.0 * row[0]).abs() < 1e-6),
        "{rows:?}"
    );
    assert!(
        rows[2][2].is_nan() && (rows[3][2] - 0.75).abs() < 1e-9,
        "{rows:?}"
    );
    let place = |file: &str, time: f64| {
        format!(
            "expect interpolate(table(\"{file}\"), \"t\", \"place\", {time} [s]) ~= 0.5 [m] within 1e-9 [m]"
        )
    };
    scn(
        folder.path(),
        &place("case.out/reports_over_time.csv", 0.875),
        &[],
    )
    .success();
    scn(
        folder.path(),
        &place("case.out/reports_over_time.csv", 0.5),
        &[],
    )
    .code(1);
    fs::write(
        folder.path().join("gap.csv"),
        "t [s],place [m]\n0,0\n1,\n2,1",
    )
    .unwrap();
    scn(folder.path(), &place("gap.csv", 1.0), &[]).success();

    let cavity = crate::common::scenario_text("flow/cavity");
    let reports = |more: &[&str]| {
        let printed = scn(
            folder.path(),
            &cavity,
            &[
                &[
                    "--json",
                    "--set",
                    "solver.cells=16",
                    "--set",
                    "solver.until=3",
                ],
                more,
            ]
            .concat(),
        );
        serde_json::from_slice::<serde_json::Value>(&printed.get_output().stdout).unwrap()["reports"].take()
    };
    assert_eq!(reports(&[]), reports(&["--out", "drawn"]));
}

#[test]
fn samples_pair_their_inputs_with_their_results() {
    let folder = tempfile::tempdir().unwrap();
    let text = "param a ~ uniform(1 [m], 2 [m]); param k = 1; report area [cm^2] = k * a^2; study uncertainty { samples = 32 }; study sweep { k = (2, 3) }; output { }";
    scn(folder.path(), text, &["--shard", "1/1"]).success();
    Command::new(env!("CARGO_BIN_EXE_scn"))
        .current_dir(&folder)
        .args(["merge", "case.out"])
        .assert()
        .success();
    let (header, rows) = numbers(&folder.path().join("case.out/samples.csv"));
    assert_eq!(
        (header.as_str(), rows.len()),
        ("sample,k,a [m],area [cm^2]", 64)
    );
    assert!(
        rows.iter()
            .all(|row| (row[3] / (1e4 * row[1] * row[2] * row[2]) - 1.0).abs() < 1e-12),
        "{rows:?}"
    );
}

#[test]
fn a_plan_has_its_units_and_a_page_has_no_markup_of_the_users() {
    let folder = tempfile::tempdir().unwrap();
    let text = "title \"</title><script>x\"; allocation { periods = 1; fund main { budget = 1 [kg] }
        recipient \"</script><b>../x\" { initial = 0 [m]; target = 5 [m]; efficiency = 2 [m/kg] } }; output { }";
    scn(folder.path(), text, &[]).success();
    let read = |name: &str| fs::read_to_string(folder.path().join("case.out").join(name)).unwrap();
    assert!(read("plan.csv").starts_with("recipient,period,spend [kg],level [m]\n"));
    let page = read("report.html");
    assert!(
        !page.contains("<script>x")
            && !page.contains("<b>../x")
            && page.contains("&lt;script&gt;x")
    );
}

#[test]
fn a_page_stays_under_ten_megabytes_with_all_its_pictures() {
    let folder = tempfile::tempdir().unwrap();
    let cavity =
        crate::common::scenario_text("flow/cavity") + "output { every = 0.001; formats = html }";
    scn(
        folder.path(),
        &cavity,
        &["--set", "solver.cells=400", "--set", "solver.until=0.05"],
    )
    .code(1);
    let page = fs::read_to_string(folder.path().join("case.out/report.html")).unwrap();
    assert!(
        page.len() < 10_000_000
            && page.contains("\"heatmap\"")
            && !page.contains("A picture is left out")
    );
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_earlier_results_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (out, flame) = (
        folder.path().join("case.out"),
        crate::common::scenario_text("transport/flame_moving") + "output { every = 0.001 }",
    );
    scn(folder.path(), &flame, &[]).success();
    let contents = || {
        let paths = out.read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths
            .filter(|path| path.is_file())
            .map(|path| (fs::read(&path).unwrap(), path))
            .collect::<std::collections::BTreeSet<_>>()
    };
    let before = contents();
    // A limit on the size of files stands in for a full disk: the first cuts a snapshot short, and the second the page.
    for blocks in [8, 2000] {
        let script = format!(
            "trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" run case.scn --set solver.cells=400"
        );
        let failed = Command::new("sh")
            .current_dir(&folder)
            .args(["-c", &script, env!("CARGO_BIN_EXE_scn")])
            .assert()
            .code(1);
        assert!(
            String::from_utf8_lossy(&failed.get_output().stderr)
                .contains("cannot write to `case.out`: File too large")
        );
        assert!(contents() == before);
    }
}

#[test]
fn variables_are_written_over_time_and_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let text = "variable level [m]; equation dt(level) = -level / 1 [s]; initial { level = 1 [m] }
        solver { until = 2 [s] }; output { every = 0.5 [s] }";
    scn(folder.path(), text, &[]).success();
    let (header, rows) = numbers(&folder.path().join("case.out/variables.csv"));
    assert_eq!(header.trim(), "t [s],level [m]");
    assert_eq!(rows.len(), 5);
    for row in rows {
        assert!((row[1] - (-row[0]).exp()).abs() < 1e-7, "{row:?}");
    }
    let page = fs::read_to_string(folder.path().join("case.out/report.html")).unwrap();
    assert!(page.contains("level [m]"));
}
