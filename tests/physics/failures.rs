use crate::common::{fails, passes, scenario_text};
use scn_lang::Status::{Invalid, SolverFailed};

fn rod(problem: &str, until: &str) -> String {
    format!(
        "domain interval {{ x = 0 .. 1 }}; field u; solver {{ cells = 40; until = {until} }}; report r = mean(u); {problem}"
    )
}

#[test]
fn a_failed_run_names_the_field_the_place_the_time_and_the_expression() {
    let closed = |equation: &str| {
        rod(
            &format!("equation {equation}; initial {{ u = 1 }}; boundary other {{ kind = wall }}"),
            "3",
        )
    };
    fails(
        &closed("dt(u) = laplace(u) + u^2"),
        SolverFailed,
        &["`u` blows up", "x = ", "t = ", "u^2", "until"],
    );
    fails(
        &closed("dt(u) = laplace(u) + exp(u)"),
        SolverFailed,
        &["blows up", "t = 0.367"],
    );
    fails(
        &closed("dt(u) = laplace(u) + 1000 * u"),
        SolverFailed,
        &["blows up"],
    );
    fails(
        &closed("dt(u) = laplace(u) - 1 + 1e-9 * sqrt(u)"),
        SolverFailed,
        &["`u`", "x = ", "t = 1", "`sqrt(u)`", "negative", "max("],
    );
    fails(
        &closed("dt(u) = laplace(u) + max(ln(x - 0.5), 0)"),
        SolverFailed,
        &["`ln(x - 0.5)`", "x = 0,"],
    );
    fails(
        &closed("dt(u) = laplace(u) - sign(u)"),
        SolverFailed,
        &["`u`", "t = 1"],
    );
    fails(
        &closed("dt(u) = div(u * grad(u)) - 1"),
        SolverFailed,
        &["negative"],
    );
    fails(
        &rod("equation dt(u) = 0; initial { u = sqrt(x - 0.5) }", "1"),
        SolverFailed,
        &["`sqrt(x - 0.5)`", "t = 0"],
    );
    fails(
        &rod(
            "equation dt(u) + dx((1 - t) * u) = 0; initial { u = 1 }; boundary left { u = 1 }",
            "3",
        ),
        SolverFailed,
        &["flows in", "x = 1"],
    );
}

#[test]
fn a_steady_state_that_does_not_exist_is_not_reported() {
    fails(
        &rod(
            "equation laplace(u) + 4 * exp(u) = 0; boundary other { u = 0 }",
            "steady",
        ),
        SolverFailed,
        &["`u`"],
    );
    fails(
        &rod(
            "equation dt(u) = laplace(u) + 1 + 0.5 * sin(u); initial { u = 0 }; boundary other { kind = wall }",
            "steady",
        ),
        SolverFailed,
        &["does not settle"],
    );
    let two = "field v; boundary other { kind = wall };";
    let cycle = "equation dt(u) = 1 - 4 * u + u^2 * v; equation dt(v) = 3 * u - u^2 * v; initial { u = 1.1; v = 3 }";
    fails(
        &rod(&format!("{two} {cycle}"), "steady"),
        SolverFailed,
        &["does not settle"],
    );
    fails(
        &rod(
            &format!("{two} equation laplace(u) = u - v; equation laplace(v) = v - u"),
            "steady",
        ),
        SolverFailed,
        &["do not fix"],
    );
}

#[test]
fn a_crossing_that_never_happens_is_an_error() {
    fails(
        &rod(
            "equation laplace(u) = 0; boundary other { u = x }; report c = crossing(u, 2)",
            "steady",
        ),
        Invalid,
        &["no-crossing", "0 .. 1"],
    );
}

#[test]
fn a_grid_past_memory_is_refused() {
    for cells in ["2e9", "1e15"] {
        fails(
            &rod(
                "equation laplace(u) = 0; boundary other { u = x }",
                "steady",
            )
            .replace("40", cells),
            Invalid,
            &["too-large", "memory"],
        );
    }
}

#[test]
fn a_front_too_thin_for_the_grid_gets_a_warning() {
    let flame = scenario_text("transport/flame");
    let warnings = |cells: &str| {
        passes(
            &flame[..flame.find("expect").unwrap()],
            &[("solver.cells", cells)],
        )
        .diagnostics
        .iter()
        .filter(|message| message.code == "unresolved")
        .count()
    };
    assert_eq!((warnings("300"), warnings("2000")), (1, 0));
}
