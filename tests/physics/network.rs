use crate::common::{fails, order, passes};
use scn_lang::{Outcome, Scenario, Status};

#[test]
fn splitting_or_reversing_an_edge_changes_nothing() {
    let results = |edges: &str| {
        let text = format!(
            "domain network {{ {edges}
              edge side {{ from = hub; to = C; length = 0.5; area = 2; speed = 0.25 }}; edge out {{ from = hub; to = B; length = 1; speed = 0.5 }} }}
            field T, Y; equation dt(T) + div(speed * T) = div(0.1 * (1 + T) * grad(T)) + T * Y; equation dt(Y) = 0.2 * laplace(Y) - T * Y
            initial {{ T = 0.1; Y = 1 }}; boundary A {{ T = 0.1 + t; Y = 1 }}; boundary other {{ kind = open }}
            solver {{ spacing = 0.02; step = 0.01; until = 1 }}; report a = at(T, node = hub); report b = integral(Y); report c = at(T, node = C)"
        );
        passes(&text, &[])
            .reports
            .iter()
            .map(|report| report.value)
            .collect::<Vec<_>>()
    };
    let whole = results("edge feed { from = A; to = hub; length = 1; speed = 1 }");
    let reversed = "edge feed { from = hub; to = A; length = 1; speed = -1 }";
    let split = "edge one { from = A; to = cut; length = 0.4; speed = 1 }; edge two { from = hub; to = cut; length = 0.6; speed = -1 }";
    for other in [reversed, split].map(results) {
        assert!(
            whole.iter().zip(&other).all(|(a, b)| (a - b).abs() < 1e-8),
            "{whole:?} {other:?}"
        );
    }
}

const TANGLE: &str = "domain network {
    edge a { from = P; to = Q; length = 1; area = 2 }; edge b { from = P; to = Q; length = 2 }; edge c { from = Q; to = R; length = 1 }
    edge ring { from = R; to = R; length = 3; area = 0.5 }; edge apart { from = U; to = V; length = 1 } }; field T\n";

#[test]
fn loops_parallel_edges_and_components_add_up_as_resistances() {
    let text = "equation laplace(T) = 0; boundary P, U { T = 0 }; boundary R { outflow(T) = 1 }; boundary V { T = 4 }; solver { cells = 7 }
        expect at(T, node = Q) / at(T, node = R) ~= 0.4 / 1.4 within 1e-10; expect mean(T, edge = apart) ~= 2 within 1e-10
        expect mean(T, edge = ring) ~= at(T, node = R) within 1e-10";
    passes(&format!("{TANGLE}{text}"), &[]);
}

#[test]
fn junctions_conserve_to_rounding() {
    let text = "equation dt(T) = div(T * grad(T)); initial { T = 1 + x * area }; boundary other { kind = wall }
        solver { cells = 20; until = 0.5 }; expect integral(T) ~= integral(T, t = 0) within 1e-11";
    passes(&format!("{TANGLE}{text}"), &[]);
    passes(&format!("{TANGLE}{text}"), &[("solver.method", "implicit")]);
}

#[test]
fn a_star_converges_at_second_order() {
    let text = "domain network { edge a { from = hub; to = A }; edge b { from = hub; to = B; area = 2 }; edge c { from = hub; to = C; area = 3 }; edge * { length = 1; area = 1 } }
        let slope = if area > 2.5 then -1 else 1; let exact = exp(-pi^2 * t) * (slope * sin(pi * x) + cos(pi * x))
        field T; equation dt(T) = laplace(T); initial { T = exact }; boundary A, B, C { T = -exp(-pi^2 * t) }
        solver { cells = 20; until = 0.1 }; report miss = maximum(abs(T - exact))";
    assert!(order(text, &[], "solver.cells", ["40", "80"]) > 1.9);
}

#[test]
fn streams_mix_by_discharge_without_wiggles() {
    let text = "domain network { edge hot { from = A; to = J; length = 1; speed = 1 }; edge cold { from = B; to = J; length = 1; area = 2; speed = 1.5 }
        edge both { from = J; to = C; length = 1; area = 2; speed = 2 } }
        field T; equation dt(T) + div(speed * T) = 1e-7 * laplace(T); initial { T = 0 }
        boundary A { T = 1 }; boundary B { T = 0 }; boundary C { kind = open }; solver { cells = 50; until = 4 }
        expect at(T, node = C) ~= 0.25 within 1e-5; expect minimum(T) > -1e-6 and maximum(T) < 1 + 1e-6
        expect maximum(T, edge = both) < 0.25 + 1e-5";
    passes(text, &[]);
    passes(text, &[("solver.until", "steady")]);
}

const FORK: &str = "domain network { edge feed { from = a; to = fork; m = 2; k = 0 }; edge main { from = fork; to = b; m = 1.9; length = 300 }
    edge branch { from = c; to = fork; m = -0.1; length = 20 }; edge * { length = 100; k = 0.002 } }
    field T; boundary other { kind = open }\n";

#[test]
fn a_fork_is_second_order_and_keeps_a_front_in_bounds() {
    let steady =
        "equation div(m * T) = -(k + 0.001) * T; boundary a { T = 1 }; solver { cells = 8 }
        report miss = abs(at(T, node = fork) - exp(-0.05))";
    assert!(
        order(
            &format!("{FORK}{steady}"),
            &[],
            "solver.cells",
            ["16", "32"]
        ) > 1.9
    );
    let moving = |inlet: &str, rest: &str| {
        format!(
            "{FORK}equation dt(T) + div(m * T) = -k * T; initial {{ T = 0 }}; boundary a {{ T = {inlet} }}; solver {{ cells = 40; until = 400 }}; {rest}"
        )
    };
    let wave = moving(
        "sin(t / 40)^4",
        "report miss = abs(at(T, node = fork) - sin(350 / 40)^4)",
    );
    assert!(order(&wave, &[], "solver.cells", ["80", "160"]) > 1.8);
    let bounded = "expect maximum(T, t = 0 .. 400) < 1 + 1e-9 and minimum(T, t = 0 .. 400) > -1e-9";
    passes(
        &moving("if t < 40 then 1 else 0", bounded).replace("k = 0.002", "k = 0"),
        &[],
    );
}

#[test]
fn rounded_discharges_leave_a_temperature_as_it_is() {
    for last in ["0.663", "0.667", "0.671", "0.6669"] {
        let text = format!(
            "domain network {{ edge a {{ from = A; to = J; m = 1 }}; edge b {{ from = J; to = B; m = 0.333 }}; edge c {{ from = J; to = C; m = {last} }}; edge * {{ length = 10 }} }}
            field T; equation div(m * T) = 0; boundary A {{ T = 343 }}; boundary other {{ kind = open }}; solver {{ cells = 4 }}
            expect maximum(abs(T - 343)) < 1e-9"
        );
        assert!(passes(&text, &[]).diagnostics.is_empty());
    }
}

const LOOP: &str = "domain network { edge a { from = R; to = J }; edge b { from = J; to = K }; edge c { from = J; to = L }; edge d { from = L; to = K }; edge * { length = 100 }
      node J { people = 3; opens = 600 }; node K { people = 4; opens = 2400 }; node * { people = 1; opens = 1200; demand = people * each } }
    param each = 5e-4; field h, T; let q = -0.05 * sign(dx(h)) * sqrt(abs(dx(h))); equation div(q) = 0; boundary R { h = 100; T = 60 }\n";

#[test]
fn water_that_is_drawn_off_takes_its_heat_along() {
    let text = "equation div(q * T) = 0; boundary * { outflow(h) = demand }; solver { cells = 5 }
        expect maximum(abs(T - 60)) < 1e-7; expect outflow(h, node = R) ~= -8 * each within 1e-6 %
        expect at(outflow(T) / people, node = K) ~= 60 * each within 1e-6 %";
    let warnings = passes(&format!("{LOOP}{text}"), &[]).diagnostics;
    assert!(
        warnings
            .iter()
            .all(|warning| warning.message.contains("`opens` is never used"))
    );
    passes(
        &format!("{LOOP}{text}; study sweep {{ each = (1e-4, 1e-2) }}"),
        &[],
    );
}

#[test]
fn taps_open_and_close_on_still_water_at_their_own_times() {
    let text = "equation 0.01 * dt(T) + div(q * T) = 0; initial { T = 60 }; solver { cells = 10; until = 36000 }
        boundary * { outflow(h) = if t > opens and t < opens + 300 then demand else 0 }
        expect integral(outflow(h), node = R, t = 0 .. 36000) ~= -8 * each * 300 within 0.01 %
        expect maximum(abs(T - 60), t = 0 .. 36000) < 0.01";
    passes(&format!("{LOOP}{text}"), &[]);
}

#[test]
fn a_demand_or_a_feed_that_would_be_lost_is_named() {
    let warning = |rest: &str| {
        let outcome = passes(
            &format!("{LOOP}equation div(q * T) = 0; solver {{ cells = 5 }}; {rest}"),
            &[],
        );
        outcome.diagnostics[0].message.clone()
    };
    let named = LOOP.replace(
        "; node * { people = 1; opens = 1200; demand = people * each }",
        "",
    );
    let lost = format!(
        "{named}equation laplace(T) = 0; solver {{ cells = 5 }}; boundary K {{ outflow(h) = people * each }}"
    );
    assert!(passes(&lost, &[]).diagnostics.iter().any(|found| {
        found
            .message
            .contains("`people` of the node `J` is never used")
    }));
    assert!(
        warning(
            "boundary L { outflow(h) = -each }; boundary K { outflow(h) = 4 * demand + 0 * opens }"
        )
        .contains("brings no `T`")
    );
    fails(
        &lost.replace("boundary K", "boundary K, L"),
        Status::Invalid,
        &["the node `L` has no `people`"],
    );
    fails(
        &lost.replace("node K", "node k"),
        Status::Invalid,
        &["no edge starts or ends", "`K`"],
    );
    fails(
        &lost.replace("laplace(T) = 0", "laplace(T) = people"),
        Status::Invalid,
        &["a key of the nodes"],
    );
}

#[test]
fn an_outflow_is_a_total_on_any_boundary() {
    let ball = "domain interval { x = 1 .. 2; geometry = sphere }; field T; equation laplace(T) = 0; solver { cells = 100 }
        boundary left { outflow(T) = -4 * pi }; boundary right { T = 0 }
        expect at(T, x = 1) ~= 0.5 within 0.01 %; expect at(outflow(T), x = 2) ~= 4 * pi within 1e-9";
    passes(ball, &[]);
    let block = "domain region { x = 0 .. 2 [m]; y = 0 .. 1 [m]; z = 0 .. 1 [m] }; field T [K]; equation div(5 [W/m/K] * grad(T)) = 0; solver { cells = 12 }
        boundary spot { where = x == 0 and (y - 0.5 [m])^2 + (z - 0.5 [m])^2 < 0.09 [m^2]; outflow(T) = -100 [W] }
        boundary right { T = 300 [K] }; boundary other { outflow(T) = 40 [W] }
        expect outflow(T, over = right) ~= 60 [W] within 1e-6 %; expect at(outflow(T), over = other) ~= 40 [W] within 1e-6 %";
    passes(block, &[]);
}

#[test]
fn bad_networks_are_refused() {
    let with = |edges: &str| {
        format!(
            "domain network {{ edge a {{ from = A; to = middle; length = 1 }}; {edges} }}; field T; equation laplace(T) = 1; boundary A, B {{ T = 0 }}; solver {{ cells = 4 }}"
        )
    };
    fails(
        &with("edge b { from = midle; to = B; length = 1 }"),
        Status::Invalid,
        &["missing-condition", "did you mean"],
    );
    fails(
        &with("edge b { from = middle; to = B; length = 0 }"),
        Status::Invalid,
        &["`b`", "positive"],
    );
    fails(
        &with("edge a { from = middle; to = B; length = 1 }"),
        Status::Invalid,
        &["two edges `a`"],
    );
    fails(
        &with("edge b { from = middle; to = B; length = 1; aera = 2 }"),
        Status::Invalid,
        &["did you mean `area`"],
    );
    fails(
        &with("edges = table(\"absent.csv\")"),
        Status::Invalid,
        &["cannot read", "absent.csv"],
    );
}

fn with_table(bytes: &[u8]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("pipes.csv"), bytes).unwrap();
    let text = "domain network { edges = table(\"pipes.csv\") }; field T; equation laplace(T) = 0; boundary other { T = 1 }; solver { cells = 4 }; report total [m] = integral(T)";
    Scenario::from_text(folder.path().join("net.scn"), text).run()
}

#[test]
fn tables_read_as_people_save_them() {
    let european = "Pipes of the north side;;;;\r\n\r\nName; FROM ;To;Length (m);\r\n\"Rue; Émile\";a;b;1.200,5;\r\n;;;;\r\nx;b;c;0,25;\r\n";
    let russian =
        "name\tfrom\tto\tlength [m]\nГлавная улица\tкотёл\tузел\t1 200,5\nветка\tузел\tдом\t0,25\n";
    let saved: [Vec<u8>; 6] = [
        "NAME,FROM,TO,LENGTH [KM]\nw,a,b,1.2005\nx,b,c,2.5e-4".into(),
        "\u{feff}name,from,to,length [m]\nw,a,b,\"1,200.5\"\nx,b,c,0.25\n".into(),
        european.into(),
        encoding_rs::WINDOWS_1252.encode(european).0.into(),
        encoding_rs::WINDOWS_1251.encode(russian).0.into(),
        format!("\u{feff}{russian}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    ];
    for bytes in saved {
        let outcome = with_table(&bytes);
        assert!(
            outcome
                .report("total")
                .is_some_and(|total| (total - 1200.75).abs() < 1e-9),
            "{}{:?}",
            String::from_utf8_lossy(&bytes),
            outcome.diagnostics
        );
    }
}

#[test]
fn a_bad_cell_is_blamed_by_row_and_column() {
    for (cell, said) in [
        ("\"1,200\"", "ambiguous"),
        ("", "is empty"),
        ("long", "not a number"),
    ] {
        let outcome =
            with_table(format!("name,from,to,length [m]\nw,a,b,7\nx,b,c,{cell}\n").as_bytes());
        let error = &outcome.diagnostics[0];
        assert!(
            error.file.ends_with("pipes.csv")
                && (error.line, error.column) == (3, 7)
                && error.message.contains("row 3, column `length`")
                && error.message.contains(said),
            "{error}"
        );
    }
    assert!(
        with_table(b"name,from,to,length\nw,a,b,7\nTotal,a,b,7\n").diagnostics[0]
            .message
            .contains("totals")
    );
    assert!(
        with_table(b"name,from,length\nw,a,7\n").diagnostics[0]
            .message
            .contains("no column `to`")
    );
}
