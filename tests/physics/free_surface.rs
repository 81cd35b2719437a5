use crate::common::{fails, passes, scenario_text};
use rayon::prelude::*;
use scn_lang::Status::Invalid;

fn tank(domain: &str, gravity: &str, fills: &str, rest: &str) -> String {
    format!(
        "domain region {{ x = 0 .. 1; y = 0 .. 1; {domain} }}; boundary other {{ kind = symmetry }}; {rest}
        flow {{ gravity = {gravity}; phase water {{ density = 1000; viscosity = 1e-3; fills = {fills} }}; phase air {{ density = 1; viscosity = 1e-5 }} }}"
    )
}

#[test]
fn still_water_stays_still_however_gravity_points() {
    let still =
        "solver { cells = 20; until = 1 }; expect maximum(sqrt(dot(velocity, velocity))) < 1e-5";
    passes(
        &tank(
            "hole { x = 0.4 .. 0.6; y = 0 .. 0.6 }",
            "(-3, -9)",
            "3 * x + 9 * y < 7.7",
            still,
        ),
        &[],
    );
    passes(&tank("", "(7, 5)", "7 * x + 5 * y > 6.1", still), &[]);
    passes(
        &tank(
            "z = 0 .. 1",
            "(2, -3, -9)",
            "-2 * x + 3 * y + 9 * z < 4.9",
            still,
        ),
        &[("solver.cells", "10")],
    );
}

#[test]
fn initial_fractions_are_cut_accurately() {
    let volume = |exact: &str, within: &str| {
        format!(
            "solver {{ cells = 16; until = 1e-3 }}; expect integral(water, t = 0) ~= {exact} within {within} %"
        )
    };
    passes(
        &tank(
            "",
            "(0, -1)",
            "x < 0.313 and y < 0.577",
            &volume("0.313 * 0.577", "1e-9"),
        ),
        &[],
    );
    passes(
        &tank(
            "z = 0 .. 1",
            "(0, -1, 0)",
            "not (x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2 < 0.09",
            &volume("1 - 0.036 * pi", "0.02"),
        ),
        &[],
    );
}

#[test]
fn a_drop_falls_freely_in_three_dimensions() {
    let checks = "solver { cells = 24; until = 0.25 }; let height = integral(water * y) / integral(water)
        expect at(height, t = 0) - height ~= 9.81 * 0.25^2 / 2 within 2 %; expect integral(water) ~= integral(water, t = 0) within 1e-4 %";
    passes(
        &tank(
            "z = 0 .. 1",
            "(0, -9.81, 0)",
            "(x - 0.5)^2 + (y - 0.75)^2 + (z - 0.5)^2 < 0.03",
            checks,
        ),
        &[],
    );
}

#[test]
fn air_blown_in_at_the_bottom_lifts_the_water() {
    let checks =
        "boundary bottom { u = 0; v = 0.1; air = 1 }; boundary top { kind = open }; solver { cells = 16; until = 1 }
        expect integral(water) ~= 0.3 within 1e-4 %; expect integral(water * y) / 0.3 ~= 0.25 within 0.5 %";
    passes(&tank("", "(0, 0)", "y < 0.3", checks), &[]);
}

#[test]
fn lipanovs_case_holds_at_the_corners_of_its_range() {
    // No warning means that the water's volume has balanced to 1e-6.
    [("1", "277"), ("1", "300"), ("4", "277"), ("4", "300")]
        .par_iter()
        .for_each(|(speed, temperature)| {
            let settings = [
                ("inflow", &*format!("{speed} [m/s]")),
                ("temperature", &format!("{temperature} [K]")),
                ("solver.spacing", "4 [cm]"),
            ];
            assert!(
                passes(&scenario_text("free_surface/lipanov"), &settings)
                    .diagnostics
                    .is_empty()
            );
        });
}

#[test]
fn bad_phases_are_refused() {
    let with = |fills: &str, rest: &str| {
        tank(
            "",
            "(0, -1)",
            fills,
            &format!("solver {{ cells = 8; until = 1 }}; {rest}"),
        )
    };
    fails(&with("y < -1", ""), Invalid, &["fills nothing"]);
    fails(&with("y < 2", ""), Invalid, &["fills everything"]);
    fails(
        &with("y < 0.5", "").replace("phase air", "phase oil, air"),
        Invalid,
        &["third"],
    );
    fails(
        &with(
            "y < 0.5",
            "boundary left { u = 1; v = 0 }; boundary top { kind = open }",
        ),
        Invalid,
        &["names no phase", "water = 1"],
    );
}
