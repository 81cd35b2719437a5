//! Explicit Chebyshev steps for diffusion with sources, and exact ones where it is linear.

use crate::common::{has_used, order, passes};

/// One mode of a periodic grid, which decays at the rate that the grid gives it.
const MODE: &str = "domain region { x = 0 .. 1; y = 0 .. 1; periodic = (x, y) }; field u
    equation dt(u) = laplace(u) + cos(30 * t) * u; let mode = sin(2 * pi * x) * cos(2 * pi * y); initial { u = mode }
    solver { cells = 32; until = 0.05 }; let rate = 8 * (32 * sin(pi / 32))^2
    report miss = abs(at(u / mode, x = 8.5 / 32, y = 0.5 / 32) / exp(sin(1.5) / 30 - 0.05 * rate) - 1)";

#[test]
fn the_error_in_time_falls_as_the_square_of_the_step() {
    let [coarse, fine] =
        ["1e-6", "1e-9"].map(|tolerance| passes(MODE, &[("solver.tolerance", tolerance)]));
    let gain = coarse.report("miss").unwrap() / fine.report("miss").unwrap();
    let found = gain.ln() / (fine.stats.steps as f64 / coarse.stats.steps as f64).ln();
    assert!((1.8..2.3).contains(&found), "{found}");
}

#[test]
fn they_solve_the_same_equations_as_implicit_steps() {
    let text = "domain region { x = 0 .. 1; y = 0 .. 1; hole { x = 0.3 .. 0.5; y = 0.4 .. 0.7 } }; field T, c
        let k = if x < 0.62 then 1 + y else 6
        equation (2 + x) * dt(T) = div(k * grad(T)) + c * sin(9 * t); equation dt(c) = div((0.5 + T^2) * grad(c) + 0.1 * grad(T)) - c * T
        initial { T = x * y; c = 1 }; boundary left { T = t; c = 1 }; boundary right { flux(T) = 3 * T^2; dn(c) = 1 }; boundary other { kind = wall }
        solver { cells = 24; until = 0.1 }; report a = mean(T); report b = at(c, x = 0.9, y = 0.2); report f = outflow(T, over = left)";
    let explicit = passes(text, &[("solver.tolerance", "1e-9")]);
    let implicit = passes(
        text,
        &[
            ("solver.tolerance", "1e-9"),
            ("solver.method", "alternating_directions"),
        ],
    );
    for (a, b) in explicit.reports.iter().zip(&implicit.reports) {
        assert!((a.value - b.value).abs() < 2e-6, "{a:?} {b:?}");
    }
}

#[test]
fn what_is_conserved_stays_to_rounding() {
    let walled = "domain region { x = 0 .. 40; y = 0 .. 40; hole { x = 10 .. 17; y = 0 .. 13 } }; boundary other { kind = wall }
        initial { c = 0.5 + 0.05 * cos(0.3 * x) * sin(0.23 * y) }; solver { cells = 40; until = 20 }\n";
    for rest in [
        "field c, mu; equation dt(c) = 5 * laplace(mu); equation mu = 10 * (c - 0.3) * (0.7 - c) * (1 - 2 * c) - 2 * laplace(c)",
        "field c; equation dt(c) = div(c^2 * grad(c))",
    ] {
        passes(
            &format!("{walled}{rest}; expect integral(c) ~= integral(c, t = 0) within 1e-9"),
            &[],
        );
    }
}

#[test]
fn the_whole_error_is_of_second_order_in_space() {
    let text = "domain region { x = 0 .. 1; y = 0 .. 1 }; field u; let exact = 1 / (1 + exp(5 * (0.6 * x + 0.8 * y) - 125 * t))^2
        equation dt(u) = laplace(u) + 150 * u * (1 - u); initial { u = exact }; boundary other { u = exact }
        solver { cells = 32; until = 0.02 }; report miss = mean(abs(u - exact))";
    assert!(order(text, &[], "solver.cells", ["32", "64"]) > 1.8);
}

#[test]
fn by_default_the_error_in_time_is_less_than_half_of_that_in_space() {
    let text = "domain region { x = 0 .. 1; y = 0 .. 1 }; field T; equation dt(T) = laplace(T) + 1e-30 * T^2
        initial { T = sin(pi * x) * sin(pi * y) }; boundary other { T = 0 }; solver { cells = 16; until = 0.05 }
        report miss = mean(T) - 4 / pi^2 * exp(-0.1 * pi^2)";
    for cells in ["16", "32", "64", "128"] {
        let grid = ("solver.cells", cells);
        let miss = |settings: &[(&str, &str)]| passes(text, settings).report("miss").unwrap();
        let in_space = miss(&[grid, ("solver.tolerance", "1e-10")]);
        let in_time = miss(&[grid]) - in_space;
        assert!(
            in_time.abs() < 0.5 * in_space.abs(),
            "{cells}: {in_time} {in_space}"
        );
    }
}

#[test]
fn a_linear_problem_has_no_error_in_time() {
    for until in ["1e-6", "0.01", "0.15"] {
        let outcome = passes(
            &MODE.replace("cos(30 * t)", "-3").replace(
                "sin(1.5) / 30 - 0.05 * rate",
                &format!("-{until} * (rate + 3)"),
            ),
            &[("solver.until", until)],
        );
        assert_eq!(outcome.stats.steps, 1);
        // The miss is a share of what is left.
        let left = (-82.0 * until.parse::<f64>().unwrap()).exp();
        assert!(
            outcome.report("miss").unwrap() * left < 1e-10,
            "{:?}",
            outcome.reports
        );
    }
}

#[test]
fn exact_steps_agree_with_implicit_ones_after_a_sudden_start() {
    let text = "domain region { x = 0 .. 1; y = 0 .. 1; hole { x = 0.3 .. 0.5; y = 0.4 .. 0.7 } }; field T
        equation (2 + x) * dt(T) = div((if x < 0.62 then 1 + y else 60) * grad(T)) + 5 * x - T; initial { T = 0 }
        boundary left { T = 1 }; boundary right { flux(T) = 3 * (T - 2) }; boundary other { kind = wall }; solver { cells = 24; until = 0.1 }
        report a = mean(T); report b = at(dt(T), x = 0.1, y = 0.2); report f = outflow(T, over = left); report early = mean(T, t = 0.001)";
    let exact = passes(text, &[]);
    let implicit = passes(
        text,
        &[
            ("solver.tolerance", "1e-10"),
            ("solver.method", "alternating_directions"),
        ],
    );
    assert_eq!(exact.stats.steps, 2);
    for (a, b) in exact.reports.iter().zip(&implicit.reports) {
        assert!((a.value - b.value).abs() < 1e-5, "{a:?} {b:?}");
    }
}

#[test]
fn a_linear_problem_that_grows_turns_to_other_steps() {
    let growing = MODE
        .replace("cos(30 * t)", "400")
        .replace("sin(1.5) / 30", "20");
    assert!(
        passes(&growing, &[("solver.tolerance", "1e-8")])
            .report("miss")
            .unwrap()
            < 1e-3
    );
}

#[test]
fn a_reading_on_the_way_leaves_the_steps_after_it_explicit() {
    let outcome = passes(
        "domain region { x = 0 .. 1; y = 0 .. 1; z = 0 .. 1 }; field T; equation dt(T) = laplace(T) - T^2; initial { T = 1 }
        boundary other { T = 0 }; solver { cells = 12; until = 0.05 }; report early = mean(dt(T), t = 0.01); report late = mean(T)",
        &[],
    );
    assert!(!has_used(&outcome, "sdirk3"));
}
