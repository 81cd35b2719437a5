//! BDF steps through the calm stretches of a run on a line.

use crate::common::{has_used, passes};

/// Its profile is a parabola, for which the grid has no error.
const FORCED: &str = "domain interval { x = 0 .. 1 }; field u; let exact = (2 + sin(t)) * (1 + x^2)
    equation dt(u) = laplace(u) + cos(t) * (1 + x^2) - 2 * (2 + sin(t)) + exact^2 - u^2
    initial { u = exact }; boundary other { u = exact }; solver { cells = 20; until = 600 }
    report miss = mean(abs(u - exact), x = 0.5)";

#[test]
fn a_front_moves_at_its_exact_speed_and_its_accounts_close() {
    let outcome = passes(
        "domain interval { x = 0 .. 400 }; field u; let exact = 1 / (1 + exp((x - 40) / sqrt(2) - 0.3 * t))
        equation dt(u) = laplace(u) + u * (1 - u) * (u - 0.2); initial { u = exact }; boundary other { kind = wall }
        solver { cells = 4000; until = 700 }; expect crossing(u, 0.5) ~= 40 + 0.3 * sqrt(2) * 700 within 0.03 %",
        &[],
    );
    assert!(has_used(&outcome, "bdf5"));
    assert!(outcome.diagnostics.is_empty(), "{:?}", outcome.diagnostics);
}

#[test]
fn the_error_falls_as_the_fifth_power_of_the_step() {
    let text = "domain interval { x = 0 .. 1 }; field a, b; equation dt(a) = laplace(a) + b - 3; equation dt(b) = laplace(b) - a + 3
        initial { a = 4; b = 3 }; boundary other { kind = wall }; solver { cells = 40; until = 300 }
        report miss = mean(sqrt((a - 3 - cos(t))^2 + (b - 3 + sin(t))^2))";
    let [coarse, fine] =
        ["1e-5", "1e-7"].map(|tolerance| passes(text, &[("solver.tolerance", tolerance)]));
    let gain = coarse.report("miss").unwrap() / fine.report("miss").unwrap();
    let found = gain.ln() / (fine.stats.steps as f64 / coarse.stats.steps as f64).ln();
    assert!((4.3..5.7).contains(&found), "{found} {:?}", fine.stats);
}

#[test]
fn they_follow_values_and_sources_that_change_in_time() {
    let outcome = passes(FORCED, &[("solver.tolerance", "1e-7")]);
    assert!(has_used(&outcome, "bdf5"));
    assert!(
        outcome.report("miss").unwrap() < 1e-6,
        "{:?}",
        outcome.reports
    );
}
