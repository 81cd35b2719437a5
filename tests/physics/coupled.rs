//! Variables, events, interfaces, point sources and higher derivatives: their orders, and what they
//! conserve. `tests/regressions/coupled/` has problems with exact answers.

use scn_lang::Status;

use crate::common::{fails, has_used, order, passes};

const LINE: &str = "domain interval { x = 0 .. 1 }\n";
const STRIP: &str = "domain region { x = 0 .. 1; y = 0 .. 0.1; periodic = y }\n";

#[track_caller]
fn is_of_second_order(domain: &str, problem: &str) {
    let grids = if domain == LINE {
        ["20", "40"]
    } else {
        ["(20, 2)", "(40, 2)"]
    };
    let found = order(&format!("{domain}{problem}"), &[], "solver.cells", grids);
    assert!((1.85..2.3).contains(&found), "{found} on {domain}");
}

/// `T = cos(2 x) exp(−4 t)`, and the bath is as warm as the right end.
const BATH: &str = "field T; variable bath
    equation dt(T) = laplace(T)
    equation -tan(2) / 2 * dt(bath) = mean(flux(T), over = right)
    initial { T = cos(2 * x); bath = cos(2) }
    boundary left { kind = wall }; boundary right { T = bath }
    solver { cells = 20; until = 0.3; tolerance = 1e-9 }
    report miss = abs(bath - cos(2) * exp(-1.2))\n";

#[test]
fn a_variable_is_of_second_order_in_space() {
    is_of_second_order(LINE, BATH);
    is_of_second_order(STRIP, BATH);
}

#[test]
fn an_integral_term_is_of_second_order() {
    let problem = "field u
        equation dt(u) = laplace(u) + 3 * pi / 2 * sin(pi * x) * mean(u)
        initial { u = sin(pi * x) }; boundary left, right { u = 0 }
        solver { cells = 20; until = 0.2; tolerance = 1e-9 }
        report miss = maximum(abs(u - sin(pi * x) * exp((3 - pi^2) * t)))";
    is_of_second_order(LINE, problem);
    is_of_second_order(STRIP, problem);
}

#[test]
fn an_interface_is_of_second_order() {
    // `exp(x)` behind, and that plus a `cosh` ahead: the slope is the same on both sides.
    for law in [
        "flux(u) = exp(0.4) * (behind(u) - ahead(u))",
        "ahead(u) = behind(u)^2 * exp(-0.4) + 1",
    ] {
        let problem = format!(
            "field u; let exact = exp(x) + (if x < 0.4 then 0 else cosh(x - 0.4))
            equation laplace(u) = u; initial {{ u = 1 }}
            interface joint {{ x = 0.4; {law} }}
            boundary left, right {{ u = exact }}; solver {{ cells = 20 }}
            report miss = sqrt(mean((u - exact)^2))"
        );
        is_of_second_order(LINE, &problem);
        is_of_second_order(STRIP, &problem);
    }
}

#[test]
fn a_point_source_is_of_second_order_away_from_itself() {
    let problem = "field u; equation u - laplace(u) = delta(x - 0.3)
        boundary left, right { u = 0 }; solver { cells = 20 }
        report miss = abs(at(u, x = 0.8, Y) - sinh(0.3) * sinh(0.2) / sinh(1))";
    is_of_second_order(LINE, &problem.replace(", Y", ""));
    is_of_second_order(STRIP, &problem.replace('Y', "y = 0.05"));
}

#[test]
fn higher_derivatives_are_of_second_order() {
    let beam = "field w; equation laplace(laplace(w)) = exp(x)
        boundary left { w = 1; dn(w) = -1 }; boundary right { w = exp(1); dn(w) = exp(1) }
        solver { cells = 20 }; report miss = sqrt(mean((w - exp(x))^2))";
    let string = "field u; equation dt(dt(u)) = laplace(u)
        initial { u = sin(pi * x); dt(u) = 0 }; boundary left, right { u = 0 }
        solver { cells = 20; until = 0.5; tolerance = 1e-8 }; report miss = maximum(abs(u))";
    for problem in [beam, string] {
        is_of_second_order(LINE, problem);
        is_of_second_order(STRIP, problem);
    }
    let dispersion = "field u; equation dt(u) + dx(dx(dx(u))) = 0; initial { u = exp(x) }
        boundary left { u = exp(-t) }; boundary right { u = exp(1 - t); dn(u) = exp(1 - t) }
        solver { cells = 20; until = 0.5; tolerance = 1e-9 }; report miss = sqrt(mean((u - exp(x - t))^2))";
    is_of_second_order(LINE, dispersion);
}

#[test]
fn variables_alone_are_of_fifth_order_and_so_are_their_events() {
    let growth = "variable a; equation dt(a) = a * cos(t); initial { a = 1 }\n";
    let at_end = "solver { until = 1 }; report miss = abs(a - exp(sin(1)))";
    let at_event =
        "solver { until = 2; stop = a > exp(sin(1.0001)) }; report miss = abs(t - 1.0001)";
    for rest in [at_end, at_event] {
        let text = format!("{growth}{rest}");
        let found = order(&text, &[], "solver.step", ["0.25", "0.125"]);
        assert!((4.7..5.4).contains(&found), "{found}");
        assert!(has_used(&passes(&text, &[]), "radau5"));
    }
}

#[test]
fn an_event_beside_fields_is_of_third_order_in_time() {
    let text = "domain interval { x = 0 .. 1 }; field u; variable a
        equation dt(u) = laplace(u) + a; equation dt(a) = -mean(u)
        initial { u = 0; a = 1 }; boundary left, right { kind = wall }
        solver { cells = 4; until = 2; stop = a < cos(1.0001) }; report miss = abs(t - 1.0001)";
    let found = order(text, &[], "solver.step", ["0.1", "0.05"]);
    assert!((2.8..3.3).contains(&found), "{found}");
}

#[test]
fn what_passes_between_a_field_and_a_variable_is_conserved_and_shortens_no_step() {
    for domain in [LINE, STRIP] {
        let steps = ["1", "1e-8"].map(|capacity| {
            let text = format!(
                "{domain}field T; variable bath; let capacity = {capacity}
                equation dt(T) = div((1 + T^2) * grad(T))
                equation capacity * dt(bath) = outflow(T, over = right)
                initial {{ T = 1 + cos(pi * x); bath = 0 }}
                boundary left {{ kind = wall }}; boundary right {{ flux(T) = 1e3 * (T - bath) }}
                solver {{ cells = 20; until = 0.1 }}
                expect integral(T) + capacity * bath ~= integral(T, t = 0) within 1e-7"
            );
            passes(&text, &[]).stats.steps
        });
        assert!(steps[1] <= 2 * steps[0], "{steps:?}");
    }
}

#[test]
fn interfaces_and_moving_sources_keep_the_total() {
    let problem = "field c; equation dt(c) = laplace(c) + 2 * delta(x - 0.1 - 4 * t)
        interface wall { x = 0.5; flux(c) = 3 * behind(c)^2 - ahead(c) }
        initial { c = 1 }; boundary left, right { kind = wall }
        solver { cells = 40; until = 0.2 }; expect mean(c) ~= 1.4 within 1e-6";
    passes(&format!("{LINE}{problem}"), &[]);
    passes(&format!("{STRIP}{problem}"), &[]);
}

#[test]
fn events_without_end_stop_the_run_with_their_time() {
    // The bounces end at √(2 h / g) (1 + e) / (1 − e) = 5.747.
    let ball = "variable h; equation dt(dt(h)) = -9.81; when h < 0 { dt(h) = -0.8 * dt(h) }
        initial { h = 2; dt(h) = 0 }; solver { until = 100 }; report r = h";
    fails(ball, Status::SolverFailed, &["without end", "5.747"]);
    let relay =
        "variable T, on; equation dt(T) = 2 * on - 1; when T > 1 { on = 0 }; when T < 1 { on = 1 }
        initial { T = 0; on = 1 }; solver { until = 5 }; report r = T";
    fails(relay, Status::SolverFailed, &["without end", "t = 1"]);
}

#[test]
fn variables_that_go_wrong_are_named() {
    let blow_up =
        "variable a; equation dt(a) = a^2; initial { a = 1 }; solver { until = 5 }; report r = a";
    fails(blow_up, Status::SolverFailed, &["`a` blows up at t = 1"]);
    let dependent = "variable a, b; equation a + b = 1; equation 2 * a + 2 * b = 2; report r = a";
    fails(dependent, Status::SolverFailed, &["do not fix"]);
    let late =
        "variable h; equation dt(h) = -1; initial { h = 1 }; solver { until = 3; stop = h < 0 }
        report r = at(h, t = 2)";
    fails(late, Status::Invalid, &["stopped at t = 1"]);
}
