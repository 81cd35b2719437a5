//! The `scn` command.

#[path = "../common/mod.rs"]
mod common;

mod files;
#[cfg(unix)]
mod keeping;
#[cfg(unix)]
mod resuming;
mod shards;
mod stored;

use common::{project, scenario_text};
use serde_json::{Value, json};
use std::fs;
use tempfile::TempDir;

struct Folder(TempDir);

struct Said {
    status: i32,
    out: String,
    err: String,
}

impl Said {
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{}{}", self.out, self.err))
    }
}

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, bytes) in files {
            let path = folder.0.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        folder
    }

    fn scn(&self, arguments: &str) -> Said {
        let output = assert_cmd::Command::new(env!("CARGO_BIN_EXE_scn"))
            .current_dir(&self.0)
            .args(arguments.split_whitespace())
            .output()
            .unwrap();
        Said {
            status: output.status.code().unwrap(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn statuses_and_json() {
    let blow_up = b"domain interval { x = 0 .. 1 }; field u; equation dt(u) = u^2; initial { u = 1 }; solver { cells = 4; until = 2 }";
    let folder = Folder::with(&[
        (
            "a.scn",
            b"param k = 2 [m]\nreport r [cm] = k\nexpect r < 3 [m]",
        ),
        ("b.scn", blow_up),
    ]);
    let good = folder.scn("run a.scn --json --threads 1").json();
    assert_eq!(
        (&good["format"], &good["scenario"], &good["reports"]),
        (
            &json!(1),
            &json!("a.scn"),
            &json!({ "r": { "value": 200.0, "unit": "cm" } })
        )
    );
    assert_eq!(
        good["expectations"],
        json!([{ "line": 3, "text": "r < 3 [m]", "passed": true }])
    );
    let cases = [
        ("a.scn", 0, "ok"),
        ("a.scn --set k=4[m]", 1, "expectation_failed"),
        ("a.scn --set k=4", 1, "invalid"),
        ("absent.scn", 1, "invalid"),
        ("b.scn", 3, "solver_failed"),
        ("b.scn --set solver.until=0.5", 0, "ok"),
    ];
    for (arguments, status, word) in cases {
        let said = folder.scn(&format!("run --json {arguments}"));
        assert_eq!(
            (said.status, &said.json()["status"]),
            (status, &json!(word)),
            "{arguments}"
        );
    }
    for usage in [
        "",
        "run",
        "run a.scn --set k",
        "run a.scn --threads 0",
        "walk a.scn",
        "explain nonsense",
        "new nonsense",
    ] {
        assert_eq!(folder.scn(usage).status, 2, "{usage}");
    }
    let failed = folder.scn("run b.scn");
    assert!(failed.out.is_empty() && failed.err.contains("blows up"));
}

#[test]
fn check_and_test_walk_folders() {
    let folder = Folder::with(&[
        (
            "s/a.scn",
            b"include \"parts/k.scn\"\ninclude \"parts/../parts/k.scn\"\nexpect k == 2",
        ),
        ("s/parts/k.scn", b"param k = 2"),
        ("t/b.scn", b"expect 1 > 2"),
    ]);
    assert_eq!(
        (
            folder.scn("check s").status,
            folder.scn("check s --deny-warnings").status,
            folder.scn("check s t --json").out.lines().count()
        ),
        (0, 1, 3)
    );
    assert_eq!(
        [
            folder.scn("test s"),
            folder.scn("test s t"),
            folder.scn("test s/parts")
        ]
        .map(|said| (said.status, said.out.lines().count())),
        [(0, 1), (1, 2), (1, 0)]
    );
}

#[test]
fn files_read_and_format_as_editors_save_them() {
    let text = "# Скорость звука\ntitle “Air”\nparam\tc=340 [m/s]\nreport r = c";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    type Saver<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let savers: [Saver; 6] = [
        &|text| format!("\u{feff}{text}").into_bytes(),
        &|text| text.replace('\n', "\r\n").into_bytes(),
        &|text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        &|text| utf16(text, u16::to_be_bytes),
        &|text| encoding_rs::WINDOWS_1251.encode(text).0.into_owned(),
        &|text| {
            encoding_rs::WINDOWS_1252
                .encode(&text.replace("Скорость звука", "Célérité à 20 °C"))
                .0
                .into_owned()
        },
    ];
    for save in savers {
        let folder = Folder::with(&[("a.scn", &save(text))]);
        assert_eq!(
            folder.scn("run a.scn --json").json()["reports"]["r"]["value"],
            340.0
        );
        assert_eq!(
            ["fmt --check a.scn", "fmt a.scn", "fmt --check a.scn"]
                .map(|command| folder.scn(command).status),
            [1, 0, 0]
        );
        assert_eq!(
            folder.read("a.scn"),
            save(&(text.replace("\tc=", " c = ") + "\n"))
        );
    }
}

#[test]
fn nothing_is_overwritten_by_mistake() {
    let folder = Folder::with(&[("flame.scn", b"let  a = (")]);
    assert_eq!(
        (
            folder.scn("fmt flame.scn").status,
            folder.scn("new flame").status,
            folder.read("flame.scn")
        ),
        (1, 1, b"let  a = (".to_vec())
    );
}

#[test]
fn every_template_is_sound() {
    let folder = Folder::with(&[]);
    for template in folder
        .scn("new")
        .out
        .lines()
        .map(|line| line.split(' ').next().unwrap())
    {
        assert_eq!(
            (
                folder.scn(&format!("new {template}")).status,
                folder
                    .scn(&format!("check {template}.scn --deny-warnings"))
                    .status
            ),
            (0, 0),
            "{template}"
        );
    }
    assert_eq!(folder.scn("run flame.scn").status, 0);
    assert_eq!(
        folder
            .scn(&format!("fmt --check {}", project("scenarios").display()))
            .status,
        0
    );
}

#[test]
fn explain_and_the_reference_page_come_from_the_schema() {
    let folder = Folder::with(&[]);
    for (word, said) in [
        ("dimension", "must agree"),
        ("solver", "tolerance"),
        ("geometry", "radius"),
        ("crossing", "passes"),
        ("param", "--set"),
    ] {
        assert!(
            folder.scn(&format!("explain {word}")).out.contains(said),
            "{word}"
        );
    }
    assert!(
        folder.scn("explain").out == fs::read_to_string(project("docs/reference.md")).unwrap(),
        "run `scn explain > docs/reference.md`"
    );
    assert!(
        folder
            .scn("completions bash")
            .out
            .contains("--deny-warnings")
    );
}

#[test]
fn results_do_not_depend_on_machine_code() {
    for name in ["transport/flame", "region/ell"] {
        let [compiled, interpreted] = ["0", "1"].map(|opt_out| {
            let output = assert_cmd::Command::new(env!("CARGO_BIN_EXE_scn"))
                .env("SCN_NO_JIT", opt_out)
                .args(["run", "--json"])
                .arg(project(&format!("scenarios/{name}.scn")))
                .output()
                .unwrap();
            serde_json::from_slice::<Value>(&output.stdout).unwrap()
        });
        assert_eq!(interpreted["status"], "ok", "{name}");
        assert_eq!(compiled["reports"], interpreted["reports"], "{name}");
    }
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    for (name, settings, report) in [
        ("transport/tubular_reactor", "solver.cells=100000", "outlet"),
        (
            "flow/cavity",
            "solver.cells=300 --set solver.until=0.05",
            "energy",
        ),
    ] {
        let folder = Folder::with(&[("large.scn", scenario_text(name).as_bytes())]);
        let [one, two] = [1, 2].map(|threads| {
            folder
                .scn(&format!(
                    "run large.scn --json --set {settings} --threads {threads}"
                ))
                .json()["reports"]
                .clone()
        });
        assert!(one == two && one[report]["value"].is_f64(), "{name}");
    }
}

#[test]
fn a_run_says_which_integrator_and_linear_solver_it_used() {
    let square = "domain region { x = 0 .. 1; y = 0 .. 1 }";
    let heat =
        "field T; equation dt(T) = laplace(T) + 1; initial { T = 0 }; boundary other { T = 0 }";
    let cavity = "flow { density = 1; viscosity = 1 / 400 }; boundary top { u = 1; v = 0 }; boundary other { kind = wall }";
    let cases = [
        (
            format!("{square}; {heat}; solver {{ cells = 16; until = 0.1 }}"),
            "exponential",
            None,
        ),
        (
            format!(
                "{square}; {}; solver {{ cells = 16; until = 0.1 }}",
                heat.replace("+ 1", "+ exp(T)")
            ),
            "chebyshev",
            None,
        ),
        (
            format!(
                "{square}; {heat}; solver {{ cells = 16; until = 0.1; step = 0.01; method = implicit }}"
            ),
            "backward_euler",
            Some("multigrid"),
        ),
        (
            format!(
                "domain interval {{ x = 0 .. 1 }}; {heat}; solver {{ cells = 50; until = 1; step = 0.1 }}"
            ),
            "sdirk3",
            Some("tridiagonal"),
        ),
        (
            format!(
                "{square}; field T; equation laplace(T) = 1; boundary other {{ T = 0 }}; solver {{ cells = 16 }}"
            ),
            "newton",
            Some("multigrid"),
        ),
        (
            format!("{square}; {cavity}; solver {{ cells = 32; until = 2 }}"),
            "ssp_rk3",
            Some("transforms"),
        ),
    ];
    for (text, integrator, solver) in cases {
        let folder = Folder::with(&[("a.scn", text.as_bytes())]);
        let said = folder.scn("run a.scn --json --verbose --out a");
        let stats = &said.json()["stats"];
        let used = stats["integrators"].as_object().unwrap();
        let steps: u64 = used
            .values()
            .map(|usage| usage["steps"].as_u64().unwrap())
            .sum();
        assert!(
            used.contains_key(integrator) && stats["steps"] == steps,
            "{stats}"
        );
        match solver {
            Some(name) => assert!(
                stats["linear_solvers"][name]["solves"].as_u64() > Some(0),
                "{stats}"
            ),
            None => assert!(stats["linear_solvers"].is_null(), "{stats}"),
        }
        let report = String::from_utf8(folder.read("a/report.html")).unwrap();
        for name in [integrator].into_iter().chain(solver) {
            assert!(
                said.err.contains(name) && report.contains(name),
                "{}",
                said.err
            );
        }
    }
}
