//! What people bring from papers, Python, MATLAB and C.

use scn_lang::{Message, Scenario};

const ROD: [&str; 7] = [
    "param k = 1",
    "domain interval { x = 0 .. 1 }",
    "field T",
    "equation dt(T) = k * laplace(T)",
    "initial { T = sin(x) }",
    "boundary left { T = 0 }; boundary right { dn(T) = 0 }",
    "solver { cells = 10; until = 1 }",
];

fn check(text: &str) -> Vec<Message> {
    let mut messages = Scenario::from_text("habit.scn", text).check();
    messages.retain(|message| message.code != "unused");
    messages
}

/// The rod with `line` in place of its line of that kind, or added.
fn rod_with(line: &str) -> String {
    let keyword = line.split(' ').next().unwrap();
    let others = ROD.iter().filter(|own| !own.starts_with(keyword));
    format!("{}\n{line}", others.copied().collect::<Vec<_>>().join("\n"))
}

/// The last line of `text`, with the fix of its only message.
#[track_caller]
fn mended(text: &str) -> String {
    let [message] = &check(text)[..] else {
        panic!("{text}\n{:#?}", check(text))
    };
    let fix = &serde_json::to_value(message).unwrap()["fix"];
    let column = |key: &str| fix[key].as_u64().unwrap_or_else(|| panic!("{message}")) as usize - 1;
    let (head, line) = text.rsplit_once('\n').unwrap();
    let mut letters: Vec<char> = line.chars().collect();
    letters.splice(
        column("column")..column("end_column"),
        fix["replacement"].as_str().unwrap().chars(),
    );
    let line: String = letters.into_iter().collect();
    assert!(check(&format!("{head}\n{line}")).is_empty(), "{line}");
    line
}

#[test]
fn a_derivative_in_any_notation_is_mended() {
    for written in [
        "dT/dt = k * d2T/dx2",
        "dT/dt = k * d^2T/dx^2",
        "T_t = k * T_xx",
        "∂T/∂t = k * ∂²T/∂x²",
        "dT_dt = k * d2T_dx2",
        "diff(T, t) = k * diff(T, x, 2)",
        "dt(T) = k * dxx(T)",
        "dt(T) == k * dx(dx(T))",
        "T' = k * T''",
        "dt(T(x, t)) = k * T.diff(x, 2)",
        "d(T)/dt = k * d/dx(dT/dx)",
    ] {
        assert_eq!(
            mended(&rod_with(&format!("equation {written}"))),
            "equation dt(T) = k * dx(dx(T))"
        );
    }
    for written in ["∇²T", "ΔT", "∇·∇T", "del2(T)", "nabla^2(T)"] {
        assert_eq!(
            mended(&rod_with(&format!("equation dt(T) = k * {written}"))),
            ROD[3]
        );
    }
}

#[test]
fn what_programs_write_is_mended() {
    for (written, meant) in [
        (
            "if k > 1 then 1 elif k > 0 then 2 else 3",
            "if k > 1 then 1 else if k > 0 then 2 else 3",
        ),
        ("1 if k > 0 else 2", "if k > 0 then 1 else 2"),
        ("2 * (k >= 0 ? 1 : 2)", "2 * (if k >= 0 then 1 else 2)"),
        ("np.exp(k) .* |k - 1|", "exp(k) * abs(k - 1)"),
        ("k % per cent", "k # per cent"),
        ("k // per cent", "k # per cent"),
        ("1*10^-4 [m]", "1e-4 [m]"),
        ("20 [C] + 1 [K]", "20 [degC] + 1 [K]"),
    ] {
        assert_eq!(
            mended(&rod_with(&format!("report r = {written}"))),
            format!("report r = {meant}")
        );
    }
    assert_eq!(mended(&rod_with("domain interval { x = [0, 1] }")), ROD[1]);
    assert_eq!(mended(&rod_with("initial { T(x, 0) = sin(x) }")), ROD[4]);
    let cooled = rod_with("boundary other { -k * dn(T) = 5 * T }");
    assert_eq!(mended(&cooled), "boundary other { dn(T) = -(5 * T) / k }");
    assert!(check(&cooled)[0].message.contains("flux(T)"));
}

#[test]
fn a_habit_hides_no_other_mistake_and_a_guess_says_that_it_is_one() {
    for line in [
        "report r = 2.*kk",
        "report r = if k > 1 then kk else if k > 0 then 2 else 3",
        "let dT = 1; report r = dT/kk",
    ] {
        assert_eq!(check(&rod_with(line))[0].message, "unknown name `kk`");
    }
    assert!(
        check(&rod_with("equation dt(T) = ΔT"))[0]
            .help
            .starts_with("if ")
    );
    assert!(
        check(&rod_with("equation dt(T) = ∇²T"))[0]
            .help
            .starts_with("write ")
    );
    let sphere = check(&rod_with("equation dt(T) = dx(dx(T)) + 2 / x * dx(T)"));
    assert!(sphere[0].help.contains("geometry = sphere"));
}

#[test]
fn a_domain_past_all_measure_is_refused() {
    for domain in [
        "interval { x = 0 .. 1e308 }",
        "region { x = -1e308 .. 1e308; y = 0 .. 1 }",
        "interval { x = 1 .. 1 + 1e-15 }",
    ] {
        assert_eq!(
            check(&rod_with(&format!("domain {domain}")))[0].code,
            "out-of-range"
        );
    }
    let swept = rod_with("domain interval { x = 0 .. k }") + "\nstudy sweep { k = (1, 1e308) }";
    let outcome = Scenario::from_text("swept.scn", swept).run();
    assert_eq!(outcome.sweep[1].status, scn_lang::Status::Invalid);
}
