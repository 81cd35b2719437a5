use crate::common::{fails, passes, run};
use scn_lang::Status::{ExpectationFailed, Invalid, SolverFailed};

#[test]
fn expressions_mean_what_the_manual_says() {
    let truths = [
        "-2^2 == -4 and 2^3^2 == 512 and 2^-1 == 0.5 and 7 - 2 - 1 == 4 and 8 / 2 / 2 == 2",
        "1_000 == 1e3 and .5 == 0.5 and 3 − 2 × 4 · 1 == -5 and 1\u{a0}+ 1 == 2",
        "(if 1 > 2 then 1 else if 2 > 1 then 2 else 3) == 2 and (1 < 2) != (2 < 1) and not 1 > 2 and 1 < 2 < 3",
        "(1 +\n 2 # a comment\n * 3) == 7 and\n true",
        "min(3, 1, 2) == 1 and clamp(5, 0, 2) == 2 and ceil(1.2) == 2 and floor(-1.2) == -2 and log10(1000) == 3 and dot((1, 2), (3, 4)) == 11",
        "erf(1) + erfc(1) + log(exp(2)) + atan2(y = 1, x = 0) ~= 3 + pi / 2 within 1e-14",
        "-10 [degC] ~= 263.15 [K] within 1e-12 [K]",
        "2 [J/degC] == 2 [J/K] and 1 [h] == 3600 [s] and 1 [W/(m*K)] == 1 [W m^-1 K⁻¹] and 1 [m] > 0",
        "(1 + 2) [kWh] + 1 [bar*L] ~= 10.8001 [MJ] within 1e-10 %",
        "sin(90 [deg]) * sqrt(4 [m^2]) * 60 [rpm] ~= 4 [m/s] * pi within 1e-10 %",
    ];
    truths
        .iter()
        .for_each(|truth| _ = passes(&format!("expect {truth}"), &[]));
}

#[test]
fn names_may_be_anything_and_come_in_any_order() {
    let text = "report output [mm] = f(скорость, λ1) * h\nlet f(a, b) = a * b + gamma; param скорость = 2; param λ1 = 3; param gamma ~ gamma(2, 2); param h [cm] = 1";
    assert_eq!(passes(text, &[]).report("output"), Some(100.0));
    assert_eq!(
        passes(text, &[("h", "2 [m]"), ("gamma", "λ1")]).report("output"),
        Some(18000.0)
    );
    assert_eq!(
        run("param k = 2 [m]; report r = k", &[("k", "3")]).diagnostics[0].code,
        "dimension"
    );
    assert_eq!(
        run("param k = 2; report r = k", &[("kk", "3")]).diagnostics[0].code,
        "unknown-name"
    );
}

#[test]
fn distributions_stand_at_their_means() {
    let means = [
        ("normal(0, 1, min = 0)", "sqrt(2 / pi)"),
        ("lognormal(3, 1)", "3"),
        ("uniform(1, 2)", "1.5"),
        ("triangular(0, 1, 5)", "2"),
        ("pert(0, 1, 8)", "2"),
        ("exponential(4)", "4"),
        ("weibull(2, 2)", "sqrt(pi)"),
        ("beta(1, 3)", "0.25"),
        ("poisson(2.5)", "2.5"),
        ("discrete((1, 5), (3, 1))", "2"),
    ];
    means.iter().for_each(|(distribution, mean)| {
        _ = passes(
            &format!("param k ~ {distribution}; expect k ~= {mean} within 1e-12"),
            &[],
        )
    });
}

#[test]
fn a_tolerance_in_celsius_is_a_difference() {
    assert_eq!(
        run("expect 20 [degC] ~= 21 [degC] within 0.5 [degC]", &[]).status,
        ExpectationFailed
    );
}

#[test]
fn no_operation_hides_a_missing_value() {
    for hidden in [
        "max(sqrt(-1), 0)",
        "if ln(-1) > 0 then 1 else 2",
        "min(0 / 0, 1)",
        "1 / 0",
    ] {
        fails(&format!("report r = {hidden}"), Invalid, &["not-finite"]);
    }
    let rod = "domain interval { x = 0 .. 1 }; field T; equation laplace(T) = 0; boundary other { T = x }; solver { cells = 20 };";
    fails(
        &format!("{rod} report r = maximum(sqrt(T - 0.5))"),
        SolverFailed,
        &["sqrt(T - 0.5)", "x = 0"],
    );
}

#[test]
fn long_input_works_and_deep_input_is_refused() {
    let chain: String = (1..=50_000)
        .rev()
        .map(|i| format!("let a{i} = a{} + 1\n", i - 1))
        .collect();
    passes(
        &format!(
            "{chain}param a0 = 0\nexpect a50000 == 50000 and {}0 == 50000",
            "1 + ".repeat(50_000)
        ),
        &[],
    );
    passes(
        &format!("expect {}1{} == 1", "(".repeat(99), ")".repeat(99)),
        &[],
    );
    for deep in [
        "(",
        "-",
        "2^",
        "if true then ",
        "if true then 1 else ",
        "not ",
        "a {",
        "f(",
    ] {
        fails(
            &format!("report r = {}1", deep.repeat(100_000)),
            Invalid,
            &["too-deep"],
        );
    }
    let doubling: String = (1..60)
        .map(|i| format!("let f{i}(a) = f{0}(a) + f{0}(a + 1)\n", i - 1))
        .collect();
    fails(
        &format!("let f0(a) = a\n{doubling}report r = f59(1)"),
        Invalid,
        &["too-deep"],
    );
}
