//! How time and memory grow with the size of a job: `cargo bench --bench scaling [NAME]`.

use scn_lang::{Outcome, Scenario, Status};
use std::time::Instant;

fn least_seconds(repeats: usize, mut job: impl FnMut()) -> f64 {
    let timed = |_| {
        let began = Instant::now();
        job();
        began.elapsed().as_secs_f64()
    };
    (0..repeats).map(timed).fold(f64::INFINITY, f64::min)
}

/// The most memory that the process has held since the last call, where Linux tells.
fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    kilobytes.unwrap_or(f64::NAN) * 1024.0 / 1e6
}

/// A scenario of the gallery without its reports and expectations.
fn problem(name: &str) -> Scenario {
    let text = std::fs::read_to_string(format!("{}/scenarios/{name}.scn", env!("CARGO_MANIFEST_DIR")))
        .expect("the scenario exists");
    Scenario::from_text(
        name,
        text.lines()
            .filter(|line| !line.starts_with("report") && !line.starts_with("expect"))
            .collect::<Vec<_>>()
            .join("\n"),
    )
}

fn solved(outcome: Outcome) -> Outcome {
    assert_eq!(outcome.status, Status::Ok, "{:?}", outcome.diagnostics);
    outcome
}

/// The time of a step once the run is under way.
fn seconds_per_step(scenario: &Scenario) -> f64 {
    let mut times = vec![];
    let _ = solved(scenario.run_with_progress(&mut |_| times.push(Instant::now())));
    let mut gaps: Vec<f64> = times.windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
    gaps.sort_by(f64::total_cmp);
    gaps[gaps.len() / 2]
}

fn checker() {
    let flame = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/transport/flame.scn"))
        .expect("the scenario exists");
    for lines in [200, 20_000] {
        let filler = |i: usize| match i % 4 {
            0 => format!("param k{i} = {i}.5 [W/m/K] # a conductivity\n"),
            1 => format!("let q{i} = k{} * 3 [K] / (2 [cm] + {i} [mm])\n", i - 1),
            2 => format!("report r{i} [kW/m^2] = q{} * at(T, x = 1 / {i})\n", i - 1),
            _ => format!("expect r{} ~= 2 [kW/m^2] within 1 %\n", i - 1),
        };
        let scenario = Scenario::from_text(
            "long.scn",
            flame.clone() + &(0..lines - flame.lines().count()).map(filler).collect::<String>(),
        );
        let seconds = least_seconds(40_000 / lines + 5, || assert!(scenario.check().is_empty()));
        println!("checker, {lines} lines: {:.2} ms", 1e3 * seconds);
    }
}

fn interval() {
    for cells in [1_000, 10_000, 100_000, 1_000_000] {
        let mut flame = problem("transport/flame");
        flame.set("solver.cells", cells).set("solver.step", 1e-7).set("solver.until", 3e-6);
        println!(
            "interval, {cells} cells of two fields: {:.3} ms a step, {:.0} MB",
            1e3 * seconds_per_step(&flame),
            peak_megabytes()
        );
    }
}

fn flow() {
    let shapes =
        [("a plain box", ""), ("a box with a hole", "hole { x = 0.25 .. 0.5; y = 0.25 .. 0.5; z = 0.25 .. 0.5 }")];
    for (cells, (shape, hole)) in [60, 128].into_iter().flat_map(|cells| shapes.map(|shape| (cells, shape))) {
        let text = format!(
            "domain region {{ x = 0 .. 1; y = 0 .. 1; z = 0 .. 1; {hole} }}; flow {{ density = 1; viscosity = 1e-3 }}
            boundary top {{ u = 1; v = 0; w = 0 }}; boundary other {{ kind = wall }}
            solver {{ cells = {cells}; step = 0.004; until = 0.02 }}; report energy = mean(u^2)"
        );
        let scenario = Scenario::from_text("cube.scn", text);
        let (one, memory) = (seconds_per_step(&scenario), peak_megabytes());
        let two = two_threads().install(|| seconds_per_step(&scenario));
        println!(
            "flow, {cells}³ cells, {shape}: {:.0} ms a step, {memory:.0} MB; {:.2} times as fast on two threads",
            1e3 * one,
            one / two
        );
    }
}

/// The time of the whole run of a scenario that reads `table.csv`.
fn seconds_with_table(text: &str, table: String) -> f64 {
    let folder = tempfile::tempdir().expect("a folder can be made");
    std::fs::write(folder.path().join("table.csv"), table).expect("the table can be written");
    least_seconds(3, || _ = solved(Scenario::from_text(folder.path().join("large.scn"), text).run()))
}

fn network() {
    for side in [71_usize, 224] {
        let links = (0..side * side).flat_map(|node| [(node, node + 1), (node, node + side)]);
        let links = links.filter(|&(from, to)| to < side * side && (to == from + side || to % side != 0));
        let rows: Vec<String> = links
            .enumerate()
            .map(|(i, (from, to))| format!("e{i},n{from},n{to},{},{}\n", 1 + i % 7, 1 + i % 3))
            .collect();
        let text = format!(
            "domain network {{ edges = table(\"table.csv\") }}; field T; equation dt(T) = div(k * grad(T)) - 1e-4 * T; initial {{ T = 0 }}
            boundary n0 {{ T = 1 }}; boundary n{} {{ T = 0 }}; solver {{ cells = 10; until = steady }}; report warmth = mean(T)", side * side - 1);
        let seconds = seconds_with_table(&text, format!("name,from,to,length,k\n{}", rows.concat()));
        println!("network, a mesh of {} edges of 10 cells: {seconds:.3} s, {:.0} MB", rows.len(), peak_megabytes());
    }
}

fn schedule() {
    let rows: String = (1..1_000_000).map(|i| format!("t{i},{},t{}\n", 1 + i % 5, i - 1)).collect();
    let seconds =
        seconds_with_table("schedule { tasks = table(\"table.csv\") }", format!("name,duration,after\nt0,1,\n{rows}"));
    println!("schedule, a chain of a million tasks: {seconds:.2} s, {:.0} MB", peak_megabytes());
}

fn study() {
    let flame = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/studies/uncertain_flame.scn"))
        .expect("the scenario exists");
    let flames = Scenario::from_text("flames.scn", flame.replace("samples = 32", "samples = 1000"));
    let formula = Scenario::from_text(
        "formula.scn",
        "param a ~ normal(1, 0.1); param b ~ uniform(1, 2); param c ~ lognormal(1, 0.2); study uncertainty { samples = 1e6 }; report f = a * sin(b) + c^2",
    );
    for (name, scenario) in [("1000 flames", flames), ("a million samples of a formula", formula)] {
        let seconds = || least_seconds(1, || _ = solved(scenario.run()));
        let (one, two) = (seconds(), two_threads().install(seconds));
        println!("study, {name}: {one:.2} s; {:.2} times as fast on two threads", one / two);
    }
}

fn two_threads() -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(2).build().expect("threads can start")
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().expect("no pool exists yet");
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let benches: &[(&str, fn())] = &[
        ("checker", checker),
        ("interval", interval),
        ("network", network),
        ("schedule", schedule),
        ("study", study),
        ("flow", flow),
    ];
    benches
        .iter()
        .filter(|bench| wanted.is_empty() || wanted.iter().any(|name| name == bench.0))
        .for_each(|bench| bench.1());
}
