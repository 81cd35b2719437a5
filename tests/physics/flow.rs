use crate::common::{fails, has_used, order, passes, run, scenario_text};
use scn_lang::Status::{Invalid, SolverFailed};

/// A flow from a stream function, with a temperature that it carries and that sets its viscosity and pushes it.
const MANUFACTURED: &str = "domain region { x = 0 .. 1; y = 0 .. 1 }
    let ψ = sin(2 * x + t) * cos(1.5 * y + 0.3) / 2; let U = dy(ψ); let V = -dx(ψ); let P = cos(x + y) * (1 + t); let Θ = sin(x - 2 * y + t)
    let μ(T) = 0.05 * exp(T / 2)
    let needed(a, b) = dt(a) + U * dx(a) + V * dy(a) - div(μ(Θ) * (grad(a) + b)) + 0.5 * a
    flow { density = 1; viscosity = μ(T); drag = 0.5; force = (needed(U, dx((U, V))) + dx(P), needed(V, dy((U, V))) + dy(P) + T - Θ) }
    field T; equation dt(T) + div(velocity * T) - 0.05 * laplace(T) = dt(Θ) + div((U, V) * Θ) - 0.05 * laplace(Θ)
    initial { u = U; v = V; T = Θ }; boundary other { u = U; v = V; T = Θ }; solver { cells = 1; until = 0.4 }\n";

#[test]
fn velocity_pressure_and_carried_fields_are_second_order() {
    for miss in ["(u - U)^2 + (v - V)^2", "(T - Θ)^2", "(p - P + mean(P))^2"] {
        let found = order(
            &format!("{MANUFACTURED}report miss = sqrt(mean({miss}))"),
            &[],
            "solver.cells",
            ["24", "48"],
        );
        assert!(found > 1.8, "{miss}: {found}");
    }
}

#[test]
fn the_stress_is_second_order() {
    for (kind, convected) in [("jeffreys", 0), ("oldroyd_b", 1)] {
        // A shear wave u = e^(st) sin y, whose stresses follow from the equations; the force makes up the momentum.
        let text = format!(
            "domain region {{ x = 0 .. 1; y = 0 .. 2 * pi; periodic = (x, y) }}
            let U = exp(t) * sin(y); let shear = 0.8 * exp(t) * cos(y) / 1.6; let normal = {convected} * exp(2 * t) / 4 * (1 / 2 + cos(2 * y) / 2.4)
            flow {{ density = 1; viscosity = 1; force = (1.2 * U - dy(shear), 0); rheology {kind} {{ relaxation = 0.5; retardation = 0.1; stress_diffusion = 0.1 }} }}
            initial {{ u = U; Sxy = shear; Sxx = normal }}; solver {{ cells = 1; until = 0.5 }}
            report miss = sqrt(mean((Sxy - shear)^2 + (Sxx - normal)^2 + Syy^2))"
        );
        let found = order(&text, &[], "solver.cells", ["(4, 24)", "(4, 48)"]);
        assert!(found > 1.85, "{kind}: {found}");
    }
}

#[test]
fn each_method_follows_the_taylor_green_vortex() {
    let text = "domain region { x = 0 .. pi; y = 0 .. pi }; flow { density = 1; viscosity = 0.1 }
        let decay = exp(-0.2 * t); let U = decay * sin(x) * cos(y); let V = -decay * cos(x) * sin(y)
        let P = decay^2 * (cos(2 * x) + cos(2 * y)) / 4
        initial { u = U; v = V }; boundary other { u = U; v = V }; solver { cells = 16; until = 1; tolerance = 1e-7 }
        report miss = sqrt(mean((u - U)^2 + (v - V)^2 + (p - P)^2))";
    for method in [
        "projection",
        "pressure_correction",
        "alternating_directions",
    ] {
        let found = order(
            text,
            &[("solver.method", method)],
            "solver.cells",
            ["16", "32"],
        );
        assert!(found > 1.8, "{method}: {found}");
    }
}

#[test]
fn the_papers_schemes_agree_with_the_default() {
    let text = "domain region { x = 0 .. 2; y = 0 .. 1; hole { x = 0 .. 0.5; y = 0 .. 0.5 } }; flow { density = 1; viscosity = 0.05 }
        boundary left { u = 16 * (y - 0.5) * (1 - y) * (1 - exp(-5 * t)); v = 0 }; boundary right { kind = open }; boundary other { kind = wall }
        solver { cells = (32, 16); until = 1 }; report speed = at(u, x = 1, y = 0.6); report drop = mean(p, over = left)";
    for until in ["1", "steady"] {
        let default = passes(text, &[("solver.until", until)]);
        for method in ["pressure_correction", "alternating_directions"] {
            let other = passes(text, &[("solver.until", until), ("solver.method", method)]);
            assert_ne!(
                other.report("speed"),
                default.report("speed"),
                "{method} did not run"
            );
            assert!(
                ["speed", "drop"]
                    .iter()
                    .all(
                        |name| (other.report(name).unwrap() / default.report(name).unwrap() - 1.0)
                            .abs()
                            < 2e-3
                    ),
                "{method} {until}\n{other}{default}"
            );
        }
    }
}

/// A scenario with x and y, and all that belongs to them, exchanged.
fn on_its_side(text: &str) -> String {
    let pairs = [
        ("x", "y"),
        ("u", "v"),
        ("left", "bottom"),
        ("right", "top"),
        ("Sxx", "Syy"),
    ];
    let other = |word: &str| {
        pairs
            .iter()
            .find_map(|&(a, b)| [(a, b), (b, a)].into_iter().find(|pair| pair.0 == word))
            .map_or(word, |pair| pair.1)
            .to_owned()
    };
    let words = text
        .split_inclusive(|c: char| !c.is_alphanumeric() && c != '_')
        .map(|piece| {
            let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_');
            other(word) + &piece[word.len()..]
        });
    let swap_vector = |text: String, key: &str| match text.split_once(key) {
        Some((before, rest)) => {
            let ((first, second), after) = rest
                .split_once(')')
                .map(|(inside, after)| (inside.split_once(", ").unwrap(), after))
                .unwrap();
            format!("{before}{key}{second}, {first}){after}")
        }
        None => text,
    };
    ["force = (", "cells = (", "gravity = ("]
        .into_iter()
        .fold(words.collect(), swap_vector)
}

#[test]
fn scenarios_pass_on_their_side() {
    let names = [
        "flow/cavity",
        "flow/channel_startup",
        "flow/elastic_overshoot",
        "flow/heated_cavity",
        "flow/porous_jeffreys",
        "flow/taylor_green",
        "flow/tee",
        "region/ell",
        "free_surface/sloshing",
        "free_surface/air_cushion",
    ];
    names
        .iter()
        .for_each(|name| _ = passes(&on_its_side(&scenario_text(name)), &[]));
}

#[test]
fn scenarios_pass_in_si_units() {
    let heated_cavity = "let L = 4 [cm]; let ν = 1.5e-5 [m^2/s]; let κ = ν / 0.71; let ρ = 1.2 [kg/m^3]; let rise = 15 [K]; let mid = 20 [degC]
        domain region { x = 0 .. L; y = 0 .. L }; flow { density = ρ; viscosity = ρ * ν; force = (0, ρ * 1e5 * ν * κ / L^3 * (T - mid) / rise); gravity = (0, -9.81 [m/s^2]) }
        field T [K]; equation dt(T) + div(velocity * T) = κ * laplace(T); initial { T = mid }
        boundary left { kind = wall; T = mid + rise / 2 }; boundary right { kind = wall; T = mid - rise / 2 }; boundary other { kind = wall }
        solver { cells = 128; until = steady }; expect -mean(flux(T), over = left) * L / (κ * rise) ~= 4.519 within 1 %";
    let micro_duct = "let a = 20 [um]; let μ = 1 [mPa*s]; domain region { x = 0 .. a / 2; y = 0 .. a; z = 0 .. a }; flow { density = 1000 [kg/m^3]; viscosity = μ }
        boundary left { p = 1 [atm] + 5 [Pa]; v = 0; w = 0 }; boundary right { p = 1 [atm]; v = 0; w = 0 }; boundary other { kind = wall }
        solver { cells = (8, 40, 40); until = steady }; expect integral(u, over = right) ~= 0.03514425 * 10 [Pa] * a^3 / μ within 0.5 %";
    passes(heated_cavity, &[]);
    passes(micro_duct, &[]);
    // A million viscous times, which explicit steps would never finish.
    assert!(
        passes(
            micro_duct,
            &[("solver.until", "1 [min]"), ("solver.cells", "(4, 32, 32)")]
        )
        .stats
        .steps
            < 500
    );
}

#[test]
fn an_unstable_steady_state_is_not_reported() {
    // A layer heated from below rests up to Ra = 1708, and at Ra = 5000 turns in rolls with Nu = 2.116 (Clever and Busse, Pr = 0.71).
    let layer = "param Ra = 1; domain region { x = 0 .. 2.016; y = 0 .. 1; periodic = x }; flow { density = 1; viscosity = 0.71; force = (0, 0.71 * Ra * T) }
        field T; equation dt(T) + div(velocity * T) = laplace(T); initial { T = 1 - y }; boundary bottom { kind = wall; T = 1 }; boundary top { kind = wall; T = 0 }
        solver { cells = (48, 32); until = steady }; expect mean(flux(T), over = top) ~= if Ra < 1708 then 1 else 2.116 within 1 %";
    ["1500", "5000"]
        .iter()
        .for_each(|number| _ = passes(layer, &[("Ra", number)]));
    let wake = "domain region { x = -3 .. 9; y = -3 .. 3; hole { x = -0.5 .. 0.5; y = -0.5 .. 0.5 } }; flow { density = 1; viscosity = 0.01 }
        boundary left { u = 1; v = 0 }; boundary right { kind = open }; boundary bottom, top { kind = symmetry }; boundary other { kind = wall }
        solver { spacing = 0.125; until = steady }";
    fails(wake, SolverFailed, &["does not settle"]);
    let square = |rest: &str| {
        format!(
            "domain region {{ x = 0 .. 1; y = 0 .. 1; periodic = x }}; flow {{ density = 1; viscosity = 0.1; force = (1, 0) }}; solver {{ cells = 8; until = steady }}; {rest}"
        )
    };
    fails(
        &square("boundary other { kind = symmetry }"),
        SolverFailed,
        &["does not settle"],
    );
    fails(
        &square("boundary other { u = sin(t); v = 0 }"),
        SolverFailed,
        &["does not settle"],
    );
}

#[test]
fn bad_flows_are_refused_and_coarse_ones_doubted() {
    let channel = |flow: &str, boundaries: &str| {
        format!(
            "domain region {{ x = 0 .. 2; y = 0 .. 1 }}; flow {{ density = 1; viscosity = 0.1; {flow} }}; solver {{ cells = 8; until = 1 }}; {boundaries}"
        )
    };
    fails(
        &channel("", "boundary left { kind = wall }"),
        Invalid,
        &["no condition on `right`"],
    );
    fails(
        &channel(
            "",
            "boundary left { u = 1 }; boundary other { kind = open }",
        ),
        Invalid,
        &["`v`"],
    );
    fails(
        &channel(
            "",
            "boundary left { u = 1; v = 0; p = 1 }; boundary other { kind = open }",
        ),
        Invalid,
        &["cannot both"],
    );
    fails(
        &channel(
            "rheology jeffreys { relaxation = 1; retardation = 2 }",
            "boundary other { kind = wall }",
        ),
        Invalid,
        &["retardation"],
    );
    fails(
        &channel(
            "",
            "boundary left { u = 1; v = 0 }; boundary right { u = 0.85; v = 0 }; boundary other { kind = wall }",
        ),
        SolverFailed,
        &["no way out"],
    );
    let doubts = |text: &str, settings: &[(&str, &str)]| {
        run(text, settings)
            .diagnostics
            .into_iter()
            .map(|message| message.message + &message.help)
            .collect::<String>()
    };
    let reynolds = doubts(
        &scenario_text("flow/cavity"),
        &[
            ("Re", "5000"),
            ("solver.cells", "24"),
            ("solver.until", "5"),
        ],
    );
    let peclet = doubts(
        &scenario_text("flow/tee").replace("0.02", "0.0002"),
        &[("solver.spacing", "1 / 8")],
    );
    assert!(
        reynolds.contains("cell Reynolds")
            && peclet.contains("cell Péclet")
            && peclet.contains("at least"),
        "{reynolds}\n{peclet}"
    );
}

#[test]
fn a_periodic_channel_past_a_block_carries_the_same_wherever_it_stands() {
    let text = "param from = 0.25; domain region { x = 0 .. 2; y = 0 .. 1; periodic = x; hole { x = from .. from + 0.5; y = 0 .. 0.25 } }
        flow { density = 1; viscosity = 1; force = (1, 0) }; boundary other { kind = wall }
        solver { cells = 1; until = steady }; report discharge = integral(u) / 2
        expect integral(u, x = 0.1) ~= integral(u, x = from + 0.25) within 1e-4 %
        expect discharge > 0.75^3 / 12 and discharge < 1 / 12";
    for cells in ["(32, 16)", "(40, 20)"] {
        let [near, far] = ["0.25", "1"].map(|from| {
            passes(text, &[("from", from), ("solver.cells", cells)])
                .report("discharge")
                .unwrap()
        });
        assert!((near / far - 1.0).abs() < 1e-4, "{cells}: {near} {far}");
    }
}

#[test]
fn transforms_find_the_pressure_that_an_iteration_does_on_any_grid_of_boxes() {
    let hole = "hole { x = 0.31 .. 0.52; y = 0.27 .. 0.44 }";
    let lid = "boundary lid { where = y == 1 and x > 0.3; u = 1; v = 0 }";
    let through = "boundary inlet { where = x == 0 and y > 0.62; u = 1; v = 0 }; boundary outlet { where = x == 1 and y < 0.37; p = 0 }";
    let cases = [
        ("", lid),
        ("", through),
        (hole, lid),
        (hole, through),
        ("hole { x = 0.7 .. 1; y = 0 .. 0.33 }", lid),
        (
            "periodic = x; hole { x = 0.1 .. 0.22; y = 0.3 .. 0.55 }",
            lid,
        ),
    ];
    for (shape, conditions) in cases {
        let text = format!(
            "domain region {{ x = 0 .. 1; y = 0 .. 1; {shape} }}; flow {{ density = 1; viscosity = 0.01 }}; {conditions}
            boundary other {{ kind = wall }}; solver {{ cells = 20; until = 0.05; step = 0.001 }}
            report energy = mean(u^2 + v^2); report rise = at(p, x = 0.9, y = 0.8) - at(p, x = 0.6, y = 0.1)"
        );
        let direct = passes(&text, &[]);
        let iterated = passes(&text, &[("solver.method", "pressure_correction")]);
        assert!(has_used(&direct, "transforms"));
        for (a, b) in direct.reports.iter().zip(&iterated.reports) {
            assert!(
                (a.value / b.value - 1.0).abs() < 1e-5,
                "{shape} {conditions} {a:?} {b:?}"
            );
        }
    }
}
