use crate::common::{fails, passes, run};
use scn_lang::Status;

#[test]
fn error_bars_cover_the_truth_and_are_not_far_above_it() {
    let rod = "domain interval { x = 0 .. 1 }; field T; boundary left, right { T = 0 }";
    let problems = [
        format!("{rod}; equation dt(T) = laplace(T); initial {{ T = sin(pi * x) }}; solver {{ until = 0.1 }}; let exact = sin(pi * x) * exp(-pi^2 * t)"),
        format!("{rod}; equation dt(T) = laplace(T); initial {{ T = sin(pi * x) }}; solver {{ until = 0.1; step = 0.005; method = implicit }}; let exact = sin(pi * x) * exp(-pi^2 * t)"),
        format!("{rod}; equation laplace(T) = 9 * T - 9; let exact = 1 - cosh(3 * x - 1.5) / cosh(1.5)"),
        "domain interval { x = 0 .. 1 }; field T; let exact = 1 / (1 + exp(5 * (x - 0.5 * t - 0.2))); equation dt(T) + dx(T^2 / 2) = 0.1 * laplace(T)
        initial { T = exact }; boundary left, right { T = exact }; solver { until = 0.5 }".into(),
        "domain region { x = 0 .. 1; y = 0 .. 1 }; field T; let exact = exp(x) * sin(y); equation laplace(T) = 0; boundary other { T = exact }".into(),
    ];
    let mut ratios = vec![];
    for (problem, cells) in problems
        .iter()
        .flat_map(|problem| ["8", "16", "24"].map(|cells| (problem, cells)))
    {
        let y = if problem.contains("region") {
            ", y = 0.5"
        } else {
            ""
        };
        let reports = format!(
            "report a = at(T - exact, x = 0.5{y}); report b = at(T - exact, x = 0.25{y}); report c = mean(T - exact); report d = mean(T^2 - exact^2)"
        );
        let outcome = passes(
            &format!("{problem}; study convergence {{ }}; {reports}"),
            &[("solver.cells", cells)],
        );
        ratios.extend(
            outcome
                .reports
                .iter()
                .map(|report| report.error.unwrap_or(0.0) / report.value.abs()),
        );
    }
    ratios.sort_by(f64::total_cmp);
    println!("bar over true error: {ratios:.2?}");
    assert!(
        ratios[ratios.len() / 20] >= 1.0 && ratios[ratios.len() / 2] < 3.0,
        "{ratios:.2?}"
    );
}

#[test]
fn standard_errors_are_honest() {
    for method in ["sobol", "latin", "random"] {
        let exact = [2.0 * 0.125_f64.exp(), 0.158_655_254, 0.5];
        let mut squares = [0.0; 3];
        for seed in 0..60 {
            let text = format!("param a ~ normal(0, 0.5); param b ~ exponential(2); study uncertainty {{ samples = 1024; seed = {seed}; method = {method} }}
                report product = exp(a) * b; report tail = probability(a > 0.5); report spread = sd(a)");
            let outcome = passes(&text, &[]);
            for (i, report) in outcome.reports.iter().enumerate() {
                squares[i] += ((report.value - exact[i]) / report.stderr.unwrap()).powi(2) / 60.0;
            }
        }
        assert!(
            squares.iter().all(|square| (0.4..2.5).contains(square)),
            "{method}: {squares:?}"
        );
    }
}

#[test]
fn sobol_indices_bear_a_huge_mean_and_an_idle_input() {
    passes("param a ~ normal(0, 1); param b ~ normal(0, 2); param idle ~ uniform(0, 1); study uncertainty { samples = 8192 }; report f = 1e9 + a + b
        expect sobol(f, a) ~= 0.2 within 0.01; expect sobol_total(f, b) ~= 0.8 within 0.01; expect sobol(f, idle) == 0 and sobol_total(f, idle) == 0", &[]);
    passes("param a ~ bernoulli(0.5); param b ~ discrete((0, 1)); study uncertainty { method = exact }; report f = if a then b else 0
        expect sobol(f, a) ~= 1 / 3 within 1e-12; expect sobol_total(f, b) ~= 2 / 3 within 1e-12; expect quantile(f, 0.75) == 0", &[]);
}

#[test]
fn studies_combine() {
    let text = "param heat = 1; param k ~ discrete((1, 2), (3, 1)); domain interval { x = 0 .. 1 }; field T; equation -k * laplace(T) = heat
        boundary left, right { T = 0 }; solver { cells = 8 }; study sweep { heat = (2, 4) }; study uncertainty { method = exact }; study convergence { }
        report r = mean(T); expect abs(expected(r) - heat * 0.875 / 12) <= error(r) + 1e-15; expect error(r) < 0.01 * r";
    let outcome = passes(text, &[]);
    assert!(
        outcome.sweep.len() == 2 && (outcome.sweep[1].reports[0].value - 3.5 / 12.0).abs() < 1e-3,
        "{outcome}"
    );
    assert_eq!(
        run(&format!("{text}; expect r < 0.2"), &[]).status,
        Status::ExpectationFailed
    );
    passes(
        "param p = 0.5; param n ~ poisson(3 * p); study sweep { p = (0.2, 0.7) }; study uncertainty { method = exact }; expect expected(n) ~= 3 * p within 1e-9",
        &[],
    );
    passes("param w ~ uniform(1, 2); domain region { x = 0 .. w; y = 0 .. 1 }; field T; equation laplace(T) = 0; boundary other { T = x }
        solver { cells = 4 }; study uncertainty { samples = 256 }; expect expected(mean(T)) ~= 0.75 within 0.005", &[]);
}

#[test]
fn failed_samples_are_counted_and_shown() {
    let outcome = passes("param L ~ discrete((-1, 1, 3), (1, 1, 1)); domain interval { x = 0 .. L }; field T; equation laplace(T) = 0; boundary other { T = x }
        solver { cells = 4 }; study uncertainty { method = exact }; expect expected(maximum(T)) ~= 2 within 1e-12", &[]);
    let said = &outcome.diagnostics[0];
    assert!(
        outcome.stats.failed_samples == Some(1)
            && said.message.contains("1 of 3")
            && said.message.contains("L = -1"),
        "{said}"
    );
    let sweep = passes("param b = 9; allocation { periods = 1; fund f { budget = b }; recipient r { initial = 0; minimum = 5; target = 10; efficiency = 1 } }
        study sweep { b = (2, 6) }; report s = shortfall", &[]);
    assert!(
        sweep.sweep[0].status == Status::Infeasible
            && (sweep.sweep[1].reports[0].value - 0.4).abs() < 1e-9,
        "{sweep}"
    );
    fails(
        "param a ~ uniform(-1, 1); study uncertainty { }; report r = sqrt(-a^2)",
        Status::SolverFailed,
        &["1024 of 1024"],
    );
}

#[test]
fn bad_studies_are_refused() {
    let coins: String = (0..40)
        .map(|i| format!("param _c{i} ~ bernoulli(0.5)\n"))
        .collect();
    fails(
        &(coins + "study uncertainty { method = exact }"),
        Status::Invalid,
        &["too-large", "1099511627776"],
    );
    fails(
        "param a = 1; param b = 1; study sweep { a = linspace(0, 1, 10000); b = linspace(0, 1, 10000) }",
        Status::Invalid,
        &["too-large", "100000000"],
    );
    fails(
        "param a ~ normal(0, 1); study uncertainty { method = exact }",
        Status::Invalid,
        &["`a` is continuous"],
    );
    fails(
        "param a ~ normal(0, 1); report r = sd(a)",
        Status::Invalid,
        &["study uncertainty"],
    );
    fails(
        "param a ~ normal(0, 1); study uncertainty { }; report r = sd(a - expected(a))",
        Status::Invalid,
        &["statistic"],
    );
    fails(
        "let a = 1; study sweep { a = (1, 2) }",
        Status::Invalid,
        &["cannot be swept"],
    );
    fails(
        "param a = 1 [m]; study sweep { a = (1, 2) }",
        Status::Invalid,
        &["dimension"],
    );
    fails("study convergence { }", Status::Invalid, &["no grid"]);
}
