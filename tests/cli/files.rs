use assert_cmd::Command;
use std::fs;
use std::path::Path;

fn scn(folder: &Path, text: &str, more: &[&str]) -> assert_cmd::assert::Assert {
    fs::write(folder.join("case.scn"), text).unwrap();
    Command::new(env!("CARGO_BIN_EXE_scn")).current_dir(folder).args(["run", "case.scn"]).args(more).assert()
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
    let rows: Vec<Vec<f64>> =
        table.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert!(table.starts_with("t [s],x [m],T [K]\n") && rows.len() == 45, "{table}");
    assert!(
        rows.iter()
            .enumerate()
            .all(|(i, row)| row[0] == (i / 9) as f64 / 4.0 && (row[2] - row[1] - 2.0 * row[0]).abs() < 1e-9),
        "{table}"
    );
    assert!(
        fs::read_to_string(out.join("fields.pvd")).unwrap().contains("timestep=\"0.75\" file=\"fields-00003.vtp\"")
    );
    scn(home, rod, &["--out", "case.out"]).success();
    assert!(out.join("fields-00000.vtp").exists() && !out.join("fields-00003.vtp").exists());
    let read_back =
        "expect interpolate(table(\"case.out/fields.csv\"), \"x\", \"T\", 0.3 [m]) ~= 2.3 [K] within 1e-9 [K]";
    scn(home, read_back, &[]).success();
    fs::write(out.join("plan.csv"), "mine").unwrap();
    scn(home, rod, &["--out", "case.out"]).code(1).stdout("");
    assert_eq!(fs::read(out.join("plan.csv")).unwrap(), b"mine");
    scn(home, rod, &["--out", "case.scn/below"]).code(1).stdout("");
}

#[test]
fn names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    scn(folder.path(), "schedule { task \"=1+1, twice\" { duration = 2 } }; output { }", &[]).success();
    assert!(
        fs::read_to_string(folder.path().join("case.out/schedule.csv"))
            .unwrap()
            .ends_with("\n\"'=1+1, twice\",0.0,2.0,0.0,2.0,0.0\n")
    );
}
