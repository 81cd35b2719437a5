use crate::common::passes;

/// `T = 1 + exp(-π² t) sin(π x)`
const ROD: &str =
    "domain interval { x = 0 .. 1 }; field T; equation dt(T) = laplace(T); initial { T = 1 + sin(pi * x) }
    boundary left, right { T = 1 }; solver { cells = 400; until = 0.2 }; let fade(t) = exp(-pi^2 * t)\n";

#[test]
fn every_way_of_reading() {
    let cases = [
        ("at(T, x = 0.3001)", "1 + fade(0.2) * sin(0.3001 * pi)"),
        ("at(T, x = 0.5, t = 0)", "2"),
        ("at(dx(T), x = 0, t = 0.1)", "pi * fade(0.1)"),
        ("at(laplace(T), x = 0.5)", "-pi^2 * fade(0.2)"),
        (
            "at(dt(T^2), x = 0.5)",
            "-2 * pi^2 * fade(0.2) * (1 + fade(0.2))",
        ),
        ("at(dt(T), x = 0.5, t = 0)", "-pi^2"),
        ("at(dn(T), over = right)", "-pi * fade(0.2)"),
        ("at(flux(T), x = 0)", "pi * fade(0.2)"),
        (
            "integral(T, x = 0.101 .. 0.5)",
            "0.399 + fade(0.2) * cos(0.101 * pi) / pi",
        ),
        (
            "integral(flux(T), over = (left, right), t = 0 .. 0.2)",
            "2 / pi * (1 - fade(0.2))",
        ),
        (
            "mean(T, x = 0.5, t = 0.1 .. 0.2)",
            "1 + 10 * (fade(0.1) - fade(0.2)) / pi^2",
        ),
        ("maximum(t * (T - 1), t = 0 .. 0.2)", "exp(-1) / pi^2"),
        ("minimum(mean(T), t = 0 .. 0.1)", "1 + 2 / pi * fade(0.1)"),
        ("mean((T - mean(T))^2)", "fade(0.4) * (1 / 2 - 4 / pi^2)"),
        ("crossing(T, 1.5, t = 0)", "1 / 6"),
        ("crossing(T, 1.5, x = 0.5, t = 0 .. 0.2)", "ln(2) / pi^2"),
        (
            "at(T, x = 0.25, t = crossing(T, 1.5, x = 0.5, t = 0 .. 0.2))",
            "1 + sin(pi / 4) / 2",
        ),
        ("at(T, x = crossing(T, 1.1), t = 0)", "1 + 0.1 / fade(0.2)"),
    ];
    let expectations: String = cases
        .iter()
        .map(|(reading, exact)| format!("expect {reading} ~= {exact} within 0.02 %\n"))
        .collect();
    for settings in [
        &[][..],
        &[("solver.mesh", "moving")],
        &[("solver.method", "predictor_corrector")],
    ] {
        passes(&format!("{ROD}{expectations}"), settings);
    }
}

#[test]
fn curved_domains_weigh_by_volume() {
    for (geometry, volume, area) in [
        ("cylinder", "pi * 4 [m^2]", "pi * 4 [m]"),
        ("sphere", "pi * 32 [m^3] / 3", "pi * 16 [m^2]"),
    ] {
        let text = format!(
            "domain interval {{ x = 0 .. 2 [m]; geometry = {geometry} }}; field T; equation -laplace(T) = 1 [1/m^2]; boundary right {{ T = 0 }}
            solver {{ cells = 10 }}; expect integral(1) ~= {volume} within 1e-10 %; expect integral(1, over = right) ~= {area} within 1e-10 %
            expect integral(flux(T), over = right) ~= {volume} / 1 [m^2] within 1e-8 %"
        );
        passes(&text, &[]);
    }
}
