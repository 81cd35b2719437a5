//! The balance that a run gives of itself, against exact totals.

use serde_json::Value;

use crate::common::passes;

fn balance(text: &str, settings: &[(&str, &str)]) -> Value {
    let json: Value = serde_json::from_str(&passes(text, settings).to_json()).unwrap();
    json["balance"]["u"].clone()
}

#[track_caller]
fn assert_near(found: &Value, exact: f64, allowed: f64) {
    assert!(
        (found.as_f64().unwrap() - exact).abs() <= allowed,
        "{found} for {exact}"
    );
}

/// `u = exp(x − t)`, carried by a speed `v`, with a source to match.
fn decay(domain: &str, speed: f64, diffusivity: f64) -> String {
    let velocity = if domain.contains("region") {
        format!("({speed}, 0)")
    } else {
        speed.to_string()
    };
    format!(
        "{domain}; field u; equation dt(u) + div({velocity} * u - {diffusivity} * grad(u)) = \
         ({speed} - {diffusivity} - 1) * u
        initial {{ u = exp(x) }}; boundary left {{ u = exp(x - t) }}; boundary right {{ dn(u) = u \
         }}; solver {{ cells = 100; until = 1 }}"
    )
}

#[test]
fn each_term_of_the_balance_is_right_under_every_method() {
    let interval = "domain interval { x = 0 .. 1 }";
    let cases: [(&str, &[(&str, &str)]); 6] = [
        (interval, &[]),
        (
            interval,
            &[("solver.method", "implicit"), ("solver.step", "1e-3")],
        ),
        (interval, &[("solver.method", "predictor_corrector")]),
        (interval, &[("solver.mesh", "moving")]),
        (
            "domain network { edge a { from = left; to = right; length = 1 } }",
            &[],
        ),
        (
            "domain region { x = 0 .. 1; y = 0 .. 1; periodic = y }",
            &[("solver.cells", "(100, 4)")],
        ),
    ];
    // ∫∫ u dx dt
    let integral = 1.0_f64.exp_m1() * -(-1.0_f64).exp_m1();
    for (domain, settings) in cases {
        for (speed, diffusivity) in [(0.0, 1.0), (3.0, 1e-4)] {
            let found = balance(&decay(domain, speed, diffusivity), settings);
            assert_near(&found["stored"], -integral, 0.02);
            assert_near(&found["inflow"], (diffusivity - speed) * integral, 0.02);
            assert_near(
                &found["source"],
                (speed - diffusivity - 1.0) * integral,
                0.02,
            );
            assert_near(&found["imbalance"], 0.0, 1e-10);
        }
    }
}

#[test]
fn a_stiff_exchange_balances() {
    let found = balance(
        "domain interval { x = 0 .. 1 }; field u, v; equation dt(u) = laplace(u) - 1e9 * (u^2 - \
         v); equation dt(v) = 1e9 * (u^2 - v)
        initial { u = 2 + cos(pi * x); v = 0 }; boundary other { kind = wall }; solver { cells = \
         50; until = 100 }",
        &[],
    );
    // u + u² = 2 in the end
    assert_near(&found["source"], -1.0, 1e-5);
    assert_near(&found["imbalance"], 0.0, 1e-5);
}

#[test]
fn a_steady_state_gives_its_rates_and_its_residual() {
    let found = balance(
        "domain interval { x = 0 .. 2 [m]; geometry = sphere }; field u [K]; equation -div(3 \
         [W/m/K] * grad(u)) = 6 [W/m^3]
        boundary right { u = 300 [K] }; solver { cells = 20 }",
        &[],
    );
    let heat = 6.0 * 32.0 * std::f64::consts::PI / 3.0;
    assert_near(&found["source"], heat, 1e-9);
    assert_near(&found["inflow"], -heat, 1e-7);
    assert_near(&found["residual"], 0.0, 1e-10);
    assert_eq!(found["unit"], "W");
}
