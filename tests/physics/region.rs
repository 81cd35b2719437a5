use crate::common::{fails, order, passes};
use scn_lang::Status::{Invalid, SolverFailed};

#[test]
fn coupled_nonlinear_equations_are_second_order() {
    let domains = [
        "x = 0 .. 1; y = 0 .. 1",
        "box { x = 0 .. 1; y = 0 .. 0.5 }; box { x = 0 .. 0.5; y = 0 .. 1 }",
    ];
    for domain in domains {
        let text = format!(
            "domain region {{ {domain} }}; field a, b
            let A = 2 + sin(2 * x + y - t); let B = 1 + x * y + cos(3 * y + t) / 2
            let first(a, b) = dt(a) + div((1, y) * a * b / 4 - a * grad(a)) + a * b
            let second(a, b) = dt(a * b) - laplace(b) + x * dy(b) - sin(a)
            equation first(a, b) = first(A, B); equation second(a, b) = second(A, B)
            initial {{ a = A; b = B }}
            boundary left {{ a = A; dn(b) = -dx(B) }}
            boundary right {{ flux(a) = A * B / 4 - A * dx(A) + a^2 - A^2; b = B }}
            boundary other {{ a = A; b = B }}
            solver {{ cells = 1; until = 0.3 }}; report miss = sqrt(mean((a - A)^2 + (b - B)^2))"
        );
        let found = order(&text, &[], "solver.cells", ["24", "48"]);
        assert!((1.8..2.3).contains(&found), "{domain}: {found}");
    }
}

#[test]
fn a_tensor_of_conductivities_is_second_order_in_three_dimensions() {
    let text = "domain region { x = 0 .. 1; y = 0 .. 2 * pi; z = 0 .. 1; periodic = y }; field T; let exact = exp(x) * sin(y + z)
        let heat(T) = div((2 * dx(T) + dz(T) / 2, dy(T), dx(T) / 2 + dz(T))); equation heat(T) = heat(exact)
        boundary other { T = exact }; solver { cells = 1 }; report miss = sqrt(mean((T - exact)^2))";
    let found = order(text, &[], "solver.cells", ["12", "24"]);
    assert!(found > 1.8, "{found}");
}

#[test]
fn what_stands_under_div_is_conserved_to_rounding() {
    let text = "domain region { x = 0 .. 1; y = 0 .. 1; periodic = x; hole { x = 0.3 .. 0.47; y = 0.2 .. 0.6 } }; field a, b
        equation dt(a) + dx(a^2) = div(0.1 * a * grad(a)) + b - a; equation dt(b) = laplace(b) + a - b
        initial { a = 1 + y; b = if x < 0.7 then 1 else 0 }; boundary other { kind = wall }; solver { cells = 32; until = 0.3 }
        expect integral(a + b) ~= integral(a + b, t = 0) within 1e-12";
    passes(text, &[]);
}

#[test]
fn stiffness_does_not_force_small_steps() {
    let problems = [
        "equation dt(a) = 1e4 * laplace(a) - 1e6 * (a - b); equation dt(b) = 1e6 * (a - b) - 2 * b; initial { a = 1 + cos(pi * x); b = 1 }; expect mean(a) ~= exp(-1) within 0.1 %",
        "equation dt(a) = -0.01 * laplace(b); equation b = laplace(a); initial { a = cos(pi * x) }; expect at(a, x = 0, y = 0.5) ~= exp(-0.01 * pi^4) within 0.2 %",
    ];
    for problem in problems {
        let text = format!(
            "domain region {{ x = 0 .. 1; y = 0 .. 1 }}; field a, b; boundary other {{ kind = wall }}; solver {{ cells = 48; until = 1 }}; {problem}"
        );
        let (unchecked, _) = text.split_once("expect").unwrap();
        // Accuracy sets the steps until the fast modes are gone. From then on, only stability could.
        let in_transient = passes(unchecked, &[("solver.until", "1e-3")]).stats.steps;
        let in_all = passes(&text, &[]).stats.steps;
        assert!(in_all < in_transient + 50, "{in_transient} {in_all}");
    }
}

#[test]
fn a_front_is_carried_without_overshoot() {
    let text =
        "domain region { x = 0 .. 1; y = 0 .. 1; periodic = (x, y) }; field c; equation dt(c) + div((1, 0.5) * c) = 0
        initial { c = if (x - 0.3)^2 + (y - 0.3)^2 < 0.04 then 1 else 0 }; solver { cells = 64; until = 0.4 }
        expect maximum(c) < 1 + 1e-9 and minimum(c) > -1e-9; expect integral(c) ~= 0.04 * pi within 0.1 %
        expect integral(c * x) / integral(c) ~= 0.7 within 1e-3; expect crossing(c, 0.5, x = 0.7) ~= 0.3 within 0.01";
    passes(text, &[]);
}

#[test]
fn jumps_and_named_parts_need_not_lie_on_even_lines() {
    let text = "domain region { x = 0 .. 1; y = 0 .. 1 }; field T; equation div((if x < 0.317 then 1 else 100) * grad(T)) = 0
        boundary strip { where = x == 0.1 + 0.2 + 0.7 and y < 0.123; T = 1 }; boundary right { T = 1 }; boundary left { T = 0 }; boundary other { kind = wall }
        solver { cells = 9 }; let q = 1 / (0.317 + 0.00683)
        expect mean(flux(T), over = left) ~= q within 1e-7; expect integral(flux(T), over = strip) ~= -0.123 * q within 1e-7
        expect at(T, x = 0.1, y = 0) ~= 0.1 * q within 1e-8; expect integral(dx(T), x = 0.1, y = 0.2 .. 0.5) ~= 0.3 * q within 1e-7";
    passes(text, &[]);
}

#[test]
fn bad_regions_are_refused() {
    let plate = |domain: &str, rest: &str| {
        format!(
            "domain region {{ x = 0 .. 3; y = 0 .. 1; {domain} }}; field T; equation laplace(T) = 1; solver {{ cells = 8 }}; {rest}"
        )
    };
    let cold = "boundary other { T = 0 }";
    fails(
        &plate("hole { x = -1 .. 4; y = 0 .. 1 }", cold),
        Invalid,
        &["empty"],
    );
    fails(
        &plate("hole { x = 1 .. 2; y = 0 .. 1 }", cold),
        Invalid,
        &["disconnected"],
    );
    fails(
        &plate(
            "hole { x = 1 .. 2; y = 0.2 .. 0.8 }",
            "boundary left, right, bottom, top { T = 0 }",
        ),
        Invalid,
        &["no condition on `other`"],
    );
    fails(
        &plate(
            "hole { x = 1 .. 2; y = 0.2 .. 0.8 }",
            &format!("{cold}; report r = at(T, x = 1.5, y = 0.5)"),
        ),
        Invalid,
        &["outside"],
    );
    fails(
        &plate(
            "",
            &format!(
                "{cold}; boundary a {{ where = x < 2; T = 1 }}; boundary b {{ where = x > 1; T = 2 }}"
            ),
        ),
        Invalid,
        &["both cover"],
    );
    fails(
        &plate(
            "",
            &format!("{cold}; boundary a {{ where = x == 1.5 and y == 0.5; T = 1 }}"),
        ),
        Invalid,
        &["nowhere"],
    );
    fails(
        &plate("", cold).replace("= 1; solver", "= sqrt(T + 0.01 - x); solver"),
        SolverFailed,
        &["sqrt(T + 0.01 - x)", "y = "],
    );
}

#[test]
fn a_flux_with_no_slope_at_a_flat_guess_is_solved() {
    passes(
        "domain region { x = 0 .. 1; y = 0 .. 1 }; field q; equation -div(sqrt(dot(grad(q), grad(q))) * grad(q)) = 1
        boundary left, right { q = 0 }; boundary other { kind = wall }; solver { cells = (64, 4) }
        expect at(q, x = 0.5, y = 0.5) ~= 2 / 3 * 0.5^1.5 within 1 %",
        &[],
    );
}

#[test]
fn a_melting_front_keeps_its_pace_and_is_not_called_thin() {
    let line = crate::common::scenario_text("transport/melting");
    let strip = line
        .replace(
            "interval { x = 0 .. 4 [cm] }",
            "region { x = 0 .. 4 [cm]; y = 0 .. 1 [cm] }",
        )
        .replace("boundary right", "boundary other")
        .replace("latent, 1))", "latent, 1)) / 1 [cm]");
    assert!(passes(&line, &[]).diagnostics.is_empty());
    for mesh in ["uniform", "moving"] {
        passes(
            &line,
            &[
                ("solver.method", "predictor_corrector"),
                ("solver.mesh", mesh),
                ("solver.cells", "100"),
            ],
        );
    }
    let long_steps = line.replace(
        "cells = 200",
        "cells = 200; method = predictor_corrector; step = 20 [s]",
    );
    crate::common::fails(&long_steps, scn_lang::Status::SolverFailed, &["step"]);
    assert!(
        passes(&strip, &[("solver.cells", "(80, 6)")])
            .diagnostics
            .is_empty()
    );
}
