use crate::common::{order, passes, scenario_text};

const METHODS: [&[(&str, &str)]; 4] = [
    &[],
    &[("solver.mesh", "moving")],
    &[("solver.method", "predictor_corrector")],
    &[
        ("solver.method", "predictor_corrector"),
        ("solver.mesh", "moving"),
    ],
];

/// Coupled and nonlinear, with a source that makes `a` and `b` exact, and a condition of each sort.
fn manufactured(geometry: &str) -> String {
    format!(
        "domain interval {{ x = 0.5 .. 1.5; geometry = {geometry} }}
        field u, v
        let a = 2 + tanh(6 * (x - 0.8 - 0.4 * t))
        let b = 1 + sin(3 * x + 2 * t) / 2
        let first(u, v) = dt(u) + div(u * v / 2 - 0.1 * u * grad(u)) + u * v
        let second(u, v) = dt(u * v) - 0.2 * laplace(v) + x * dx(v) - sin(u)
        equation first(u, v) = first(a, b)
        equation second(u, v) = second(a, b)
        initial {{ u = a; v = b }}
        boundary left {{ u = a; dn(v) = -dx(b) }}
        boundary right {{ flux(u) = a * b / 2 - 0.1 * a * dx(a) + u^2 - a^2; v = b }}
        solver {{ cells = 100; until = 0.5 }}
        report miss = sqrt(mean((u - a)^2 + (v - b)^2))"
    )
}

#[test]
fn second_order_in_space_with_automatic_steps() {
    for (geometry, method) in ["plane", "cylinder", "sphere"]
        .into_iter()
        .flat_map(|geometry| METHODS.map(|method| (geometry, method)))
    {
        let found = order(
            &manufactured(geometry),
            method,
            "solver.cells",
            ["100", "200"],
        );
        assert!(
            (1.8..2.3).contains(&found),
            "{geometry} {method:?}: {found}"
        );
    }
}

#[test]
fn at_least_second_order_in_time() {
    for method in METHODS {
        let found = order(
            &manufactured("plane"),
            &[method, &[("solver.cells", "4000")]].concat(),
            "solver.step",
            ["0.025", "0.0125"],
        );
        assert!(found > 1.85, "{method:?}: {found}");
    }
}

#[test]
fn implicit_is_first_order_in_time() {
    let found = order(
        &manufactured("plane"),
        &[("solver.method", "implicit"), ("solver.cells", "1000")],
        "solver.step",
        ["0.01", "0.005"],
    );
    assert!((0.9..1.1).contains(&found), "{found}");
}

#[test]
fn second_order_for_a_wave_without_diffusion() {
    for equation in [
        "dt(u) + dx(u) = 0",
        "dt(u) + (1 + 0 * x + u - exact) * dx(u) = 0",
    ] {
        let text = format!(
            "domain interval {{ x = 0 .. 1; periodic = x }}; field u; let exact = sin(2 * pi * (x - t)) / 4
            equation {equation}; initial {{ u = exact }}; solver {{ cells = 1; until = 0.2 }}; report miss = mean(abs(u - exact))"
        );
        for method in [METHODS[0], METHODS[2]] {
            let found = order(&text, method, "solver.cells", ["200", "400"]);
            assert!(found > 1.8, "{equation} {method:?}: {found}");
        }
    }
}

#[test]
fn what_stands_under_div_is_conserved_to_rounding() {
    for (geometry, method) in ["plane", "sphere"]
        .into_iter()
        .flat_map(|geometry| METHODS.map(|method| (geometry, method)))
    {
        let text = format!(
            "domain interval {{ x = 0 .. 1; geometry = {geometry} }}; field a, b
            equation dt(a) + div(x * (1 - x) * a^2) = div(0.01 * a * grad(a))
            equation dt(a * b) = 0.02 * laplace(b)
            initial {{ a = 1 + exp(-50 * (x - 0.4)^2); b = if x < 0.33 then 2 else 1 }}
            boundary other {{ kind = wall }}; solver {{ cells = 80; until = 0.5 }}
            expect integral(a) ~= integral(a, t = 0) within 1e-11
            expect integral(a * b) ~= integral(a * b, t = 0) within 1e-11"
        );
        passes(&text, method);
    }
}

#[test]
fn shocks_move_at_the_right_speed_without_overshoot() {
    let text = "domain interval { x = 0 .. 2 }; field u; equation dt(u) + dx(u^2 / 2) = 0
        initial { u = if x < 0.3 then -0.5 else if x < 1 then 1 else 0 }
        boundary left, right { kind = open }; solver { cells = 400; until = 0.5 }
        expect crossing(u, 0.5, x = 1 .. 2) ~= 1.25 within 0.003
        expect at(u, x = 0.35) ~= 0.1 within 0.01
        expect maximum(u, t = 0 .. 0.5) < 1 + 1e-9 and minimum(u, t = 0 .. 0.5) > -0.5 - 1e-9";
    METHODS.iter().for_each(|method| _ = passes(text, method));
}

#[test]
fn a_flux_that_is_not_convex_gives_the_entropy_solution() {
    // Buckley-Leverett: the shock leaves from u = 1/√2 at the speed (1 + √2) / 2.
    let text =
        "domain interval { x = 0 .. 1 }; field u; equation dt(u) + dx(u^2 / (u^2 + (1 - u)^2)) = 0
        initial { u = 0 }; boundary left { u = 1 }; solver { cells = 800; until = 0.5 }
        expect crossing(u, 0.35) ~= (1 + sqrt(2)) / 4 within 0.005";
    [METHODS[0], METHODS[2]]
        .iter()
        .for_each(|method| _ = passes(text, method));
}

#[test]
fn a_wall_reflects_a_gas() {
    let text = scenario_text("transport/shock_tube").replace("kind = open", "kind = wall");
    let text = text[..text.find("report").unwrap()].to_owned()
        + "expect integral(E) ~= 1.375 within 1e-11; expect at(u, x = 1) == 0; expect at(p, x = 1) > 0.7";
    passes(&text, &[("solver.until", "0.35"), ("solver.cells", "200")]);
}

#[test]
fn the_mesh_needs_no_tuning() {
    // The flame, mirrored, in other units, far from the origin.
    let text = "let L = 3 [um]; let τ = 2 [h]; let x0 = 10 * L; let θ = 1500 [K]
        domain interval { x = x0 .. x0 + L }; field T [K], Y [mol/m^3]
        let full = 1e-9 [mol/m^3]; let W = 3.52e6 / τ * exp(-4 * θ / T)
        equation dt(T) = L^2 / τ * laplace(T) + θ * Y / full * W
        equation dt(Y) = L^2 / τ * laplace(Y) - Y * W
        initial { T = 0.2 * θ; Y = full }; boundary right { T = 0.2 * θ; Y = full }
        boundary left { T = θ * min(0.2 + t / τ / 0.0002, 1.2); dn(Y) = 0 }
        solver { mesh = moving; cells = 300; until = 0.006 * τ }
        expect (crossing(T, 0.7 * θ) - x0) / L ~= 1 - 0.156196 within 3e-4";
    [METHODS[1], METHODS[3]]
        .iter()
        .for_each(|method| _ = passes(text, method));
}

#[test]
fn coefficients_may_jump_between_points() {
    let wall = "domain interval { x = 0 .. 1 }; field T; let k = if x < 0.317 then 1 else 100
        equation div(k * grad(T)) = 0; boundary left { T = 0 }; boundary right { T = 1 }; solver { cells = 7 }
        expect mean(flux(T), over = left) ~= 1 / (0.317 + 0.00683) within 1e-10";
    passes(wall, &[]);
    let divided = wall.replace(
        "div(k * grad(T)) = 0",
        "dt(T) = div(k * grad(T)) / (if x < 0.317 then 1 else 7); initial { T = 0 }",
    );
    passes(
        &divided.replace("1e-10", "1e-7"),
        &[("solver.until", "steady")],
    );
}

#[test]
fn steady_nonlinear_problems() {
    // Bratu's lower branch, a radiating wall, a boundary layer on a moving mesh, and an equation that runs leftwards.
    let problems = [
        "equation laplace(u) + exp(u) = 0; boundary other { u = 0 }; expect at(u, x = 0.5) ~= 0.1405392144 within 1e-5",
        "equation laplace(u) = 0; boundary left { flux(u) = -459.27 }; boundary right { flux(u) = 5.67e-8 * u^4 }; expect at(u, x = 1) ~= 300 within 1e-6",
        "equation dx(u) = 1e-3 * laplace(u); boundary left { u = 0 }; boundary right { u = 1 }; expect minimum(u) > -1e-6; expect at(u, x = 0.9) < 1e-6",
        "equation dx(u) = u; boundary right { u = 1 }; expect at(u, x = 0.25) ~= exp(-0.75) within 1e-4",
        "equation div(u^2 * grad(u)) = 0; boundary left { u = 1 }; boundary right { u = 10 }; expect at(u, x = 0.5) ~= 500.5^(1 / 3) within 0.1 %",
    ];
    for (problem, method) in problems
        .into_iter()
        .flat_map(|problem| METHODS[..2].iter().map(move |method| (problem, method)))
    {
        passes(
            &format!(
                "domain interval {{ x = 0 .. 1 }}; field u; solver {{ cells = 200 }}; {problem}"
            ),
            method,
        );
    }
}

#[test]
fn a_march_ends_at_the_steady_state_that_the_start_leads_to() {
    let problems = [
        "equation dt(u) = laplace(u); initial { u = x^2 }; expect maximum(abs(u - integral(u, t = 0))) < 1e-8",
        "equation dt(u) = laplace(u) + u * (1 - u); initial { u = 1e-7 }; expect minimum(u) ~= 1 within 1e-8",
        "equation dt(u) = laplace(u) + 1e-9 * (2 - u); initial { u = x }; expect mean(u) ~= 2 within 1e-5",
        "equation dt(u) = laplace(u) + (if t < 50 then 0 else 3) - u; initial { u = 0 }; expect mean(u) ~= 3 within 1e-8",
    ];
    for problem in problems {
        passes(
            &format!(
                "domain interval {{ x = 0 .. 1 }}; field u; boundary other {{ kind = wall }}; solver {{ cells = 50; until = steady }}; {problem}"
            ),
            &[],
        );
    }
}

#[test]
fn brief_pulses_are_not_stepped_over() {
    for pulse in [
        "(if t > 7 and t < 7.01 then 100 else 0)",
        "exp(-((t - 7) / 0.02)^2) / (0.02 * sqrt(pi))",
    ] {
        let text = format!(
            "domain interval {{ x = 0 .. 1 }}; field u; equation dt(u) = laplace(u) + {pulse}; initial {{ u = 0 }}
            boundary other {{ kind = wall }}; solver {{ cells = 100; until = 10 }}; expect mean(u) ~= 1 within 1e-3"
        );
        METHODS.iter().for_each(|method| _ = passes(&text, method));
    }
}

#[test]
fn stiff_sources_take_few_steps() {
    // Robertson's kinetics at t = 40, as tabulated by Hairer and Wanner.
    let text = "domain interval { x = 0 .. 1 }; field a, b, c
        equation dt(a) = -0.04 * a + 1e4 * b * c; equation dt(b) = 0.04 * a - 1e4 * b * c - 3e7 * b^2; equation dt(c) = 3e7 * b^2
        initial { a = 1; b = 0; c = 0 }; solver { cells = 4; until = 40 }
        expect mean(a) ~= 0.7158270687 within 0.01 %; expect mean(b) ~= 9.185534765e-6 within 0.1 %";
    assert!(passes(text, &[]).stats.steps < 1000);
}

#[test]
fn systems_with_waves_and_constraints() {
    let problems = [
        "equation dt(v) = laplace(u); equation dt(u) = v; initial { u = sin(pi * x); v = 0 }; boundary other { u = 0 }; expect at(u, x = 0.5) ~= cos(0.3 * pi) within 1e-4",
        "equation dt(u) = -v; equation laplace(v) = -u; initial { u = sin(pi * x) }; boundary other { v = 0 }
        expect at(u, x = 0.5) ~= exp(-0.3 / pi^2) within 1e-4; expect at(v, x = 0.5, t = 0) ~= 1 / pi^2 within 1e-4",
        "equation dt(u) = -0.01 * laplace(v); equation v = laplace(u); initial { u = cos(pi * x) }; boundary other { dn(u) = 0; dn(v) = 0 }
        expect at(u, x = 0) ~= exp(-0.003 * pi^4) within 1e-4",
        "equation dt(u) + dx(v) = 0; equation dt(v) + dx(u) = 0; initial { u = cos(pi * x); v = 0 }; boundary other { v = 0 }; expect at(u, x = 0.25) ~= cos(pi / 4) * cos(0.3 * pi) within 1e-3",
    ];
    for problem in problems {
        passes(
            &format!(
                "domain interval {{ x = 0 .. 1 }}; field u, v; solver {{ cells = 200; until = 0.3 }}; {problem}"
            ),
            &[],
        );
    }
}

#[test]
fn a_field_that_is_only_rounding_does_not_set_the_step() {
    let text = "domain interval { x = 0 .. 1 }; field a, b, noise
        equation dt(a) = laplace(a); equation 3 * dt(b) = 3 * laplace(b); equation dt(noise) = laplace(noise) + a - b
        initial { a = sin(pi * x); b = sin(pi * x); noise = 0 }; boundary other { a = 0; b = 0; noise = 0 }
        solver { cells = 100; until = 0.1 }; expect maximum(abs(noise)) < 1e-12";
    METHODS
        .iter()
        .for_each(|method| assert!(passes(text, method).stats.steps < 300, "{method:?}"));
}

#[test]
fn fixed_steps_get_over_a_jump_under_a_nonlinear_conductivity() {
    // At the steady state u + 1.5 u² is linear.
    let text = "domain interval { x = 0 .. 1 }; field u; equation dt(u) = div((1 + 3 * u) * grad(u)); initial { u = 0 }
        boundary left { u = 1 }; boundary right { u = 0 }
        solver { method = predictor_corrector; cells = 100; step = 0.001; until = 1 }
        expect at(u, x = 0.5) ~= (sqrt(8.5) - 1) / 3 within 1e-4";
    passes(text, &[]);
}
