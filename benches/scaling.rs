//! How time and memory grow with the size of a job: `cargo bench --bench scaling -- [NAME [SIZE]]`.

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

/// The most memory that the process has held, where Linux tells.
fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status
        .split_once("VmHWM:")
        .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
    kilobytes.unwrap_or(f64::NAN) * 1024.0 / 1e6
}

fn gallery(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/scenarios/{name}.scn",
        env!("CARGO_MANIFEST_DIR")
    ))
    .expect("the scenario exists")
}

/// A scenario of the gallery without its expectations, which hold only on its own grid.
fn problem(name: &str) -> Scenario {
    Scenario::from_text(
        name,
        gallery(name)
            .lines()
            .filter(|line| !line.starts_with("expect"))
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
    median(
        times
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).as_secs_f64())
            .collect(),
    )
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn whole_run(scenario: &Scenario) -> String {
    let mut steps = 0;
    let seconds = least_seconds(2, || steps = solved(scenario.run()).stats.steps);
    format!("{seconds:.3} s, {steps} steps, {:.0} MB", peak_megabytes())
}

fn on_grid(name: &str, cells: impl std::fmt::Display) -> String {
    whole_run(problem(name).set("solver.cells", cells))
}

/// The whole run of a scenario that reads `table.csv`.
fn with_table(text: &str, table: String) -> String {
    let folder = tempfile::tempdir().expect("a folder can be made");
    std::fs::write(folder.path().join("table.csv"), table).expect("the table can be written");
    whole_run(&Scenario::from_text(folder.path().join("large.scn"), text))
}

fn checker(lines: usize) -> String {
    let flame = gallery("transport/flame");
    let filler = |i: usize| match i % 4 {
        0 => format!("param k{i} = {i}.5 [W/m/K] # a conductivity\n"),
        1 => format!("let q{i} = k{} * 3 [K] / (2 [cm] + {i} [mm])\n", i - 1),
        2 => format!("report r{i} [kW/m^2] = q{} * at(T, x = 1 / {i})\n", i - 1),
        _ => format!("expect r{} ~= 2 [kW/m^2] within 1 %\n", i - 1),
    };
    let filled: String = (0..lines - flame.lines().count()).map(filler).collect();
    let scenario = Scenario::from_text("long.scn", flame + &filled);
    format!(
        "{:.2} ms",
        1e3 * least_seconds(40_000 / lines + 5, || assert!(scenario.check().is_empty()))
    )
}

fn cavity(cells: usize) -> String {
    whole_run(
        problem("flow/cavity")
            .set("solver.cells", cells)
            .set("solver.until", 10),
    )
}

fn flow_in_cube(cells: usize, hole: &str) -> String {
    let text = format!(
        "domain region {{ x = 0 .. 1; y = 0 .. 1; z = 0 .. 1; {hole} }}; flow {{ density = 1; viscosity = 1e-3 }}
        boundary top {{ u = 1; v = 0; w = 0 }}; boundary other {{ kind = wall }}
        solver {{ cells = {cells}; step = 0.004; until = 0.04 }}; report energy = mean(u^2)"
    );
    let scenario = Scenario::from_text("cube.scn", text);
    let (_, memory, pool) = (seconds_per_step(&scenario), peak_megabytes(), two_threads());
    // In turns, so that a slow spell of the machine falls on both.
    let (one, two): (Vec<f64>, Vec<f64>) = (0..5)
        .map(|_| {
            (
                seconds_per_step(&scenario),
                pool.install(|| seconds_per_step(&scenario)),
            )
        })
        .unzip();
    let (one, two) = (median(one), median(two));
    format!(
        "{:.0} ms a step, {memory:.0} MB; {:.2} times as fast on two threads",
        1e3 * one,
        one / two
    )
}

/// A square mesh of pipes.
fn network(edges: usize) -> String {
    let side = (edges / 2).isqrt() + 1;
    let links = (0..side * side).flat_map(|node| [(node, node + 1), (node, node + side)]);
    let links =
        links.filter(|&(from, to)| to < side * side && (to == from + side || to % side != 0));
    let rows: String = links
        .enumerate()
        .map(|(i, (from, to))| format!("e{i},n{from},n{to},{},{}\n", 1 + i % 7, 1 + i % 3))
        .collect();
    let text = format!(
        "domain network {{ edges = table(\"table.csv\") }}; field T; equation dt(T) = div(k * grad(T)) - 1e-4 * T
        initial {{ T = 0 }}; boundary n0 {{ T = 1 }}; boundary n{} {{ T = 0 }}
        solver {{ cells = 10; until = steady }}; report warmth = mean(T)",
        side * side - 1
    );
    with_table(&text, format!("name,from,to,length,k\n{rows}"))
}

fn allocation(recipients: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let row = |i| {
        format!(
            "r{i},{},{},{}\n",
            30.0 + 40.0 * random.f64(),
            -random.f64(),
            0.5 + 1.5 * random.f64()
        )
    };
    let rows: String = (0..recipients).map(row).collect();
    let text = format!(
        "allocation {{ periods = 24; recipients = table(\"table.csv\"); fund main {{ budget = 1.5 * {recipients} }}
        recipient * {{ target = 100; efficiency = base * (1 + 0.2 * cos(pi * period / 6)) }} }}; report total = shortfall"
    );
    with_table(&text, format!("name,initial,drift,base\n{rows}"))
}

fn schedule(tasks: usize) -> String {
    let rows: String = (1..tasks)
        .map(|i| format!("t{i},{},t{}\n", 1 + i % 5, i - 1))
        .collect();
    with_table(
        "schedule { tasks = table(\"table.csv\") }",
        format!("name,duration,after\nt0,1,\n{rows}"),
    )
}

fn study(text: &str) -> String {
    let scenario = Scenario::from_text("study.scn", text);
    let seconds = || least_seconds(1, || _ = solved(scenario.run()));
    let (one, memory, two) = (seconds(), peak_megabytes(), two_threads().install(seconds));
    format!(
        "{one:.2} s, {memory:.0} MB; {:.2} times as fast on two threads",
        one / two
    )
}

fn flames(samples: usize) -> String {
    study(
        &gallery("studies/uncertain_flame")
            .replace("samples = 32", &format!("samples = {samples}")),
    )
}

fn formulas(samples: usize) -> String {
    study(&format!(
        "param a ~ normal(1, 0.1); param b ~ uniform(1, 2); param c ~ lognormal(1, 0.2)
        study uncertainty {{ samples = {samples} }}; report f = a * sin(b) + c^2"
    ))
}

/// McCalpin's triad, which counts two reads and a write for each element.
fn bandwidth(elements: usize) -> String {
    let [mut a, b, c] = [1.0, 2.0, 3.0].map(|value| vec![value; elements]);
    let seconds = least_seconds(10, || {
        a.iter_mut()
            .zip(b.iter().zip(&c))
            .for_each(|(a, (b, c))| *a = b + 3.0 * c);
        std::hint::black_box(&mut a);
    });
    format!("{:.1} GB/s", 24e-9 * elements as f64 / seconds)
}

fn two_threads() -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .expect("threads can start")
}

const HOLE: &str = "hole { x = 0.25 .. 0.5; y = 0.25 .. 0.5; z = 0.25 .. 0.5 }";

/// A name, what the size counts, the usual size and the larger one, and the job.
type Bench = (&'static str, &'static str, [usize; 2], fn(usize) -> String);

const BENCHES: &[Bench] = &[
    ("checker", "lines", [200, 20_000], checker),
    ("interval", "cells", [3000, 30_000], |cells| {
        on_grid("transport/flame", cells)
    }),
    ("network", "edges", [10_000, 100_000], network),
    ("region", "cells a side", [512, 1620], |cells| {
        on_grid("region/ell", cells)
    }),
    ("region-3d", "cells a side", [64, 138], |cells| {
        on_grid("region/cube", cells)
    }),
    ("flow", "cells a side", [128, 405], cavity),
    ("flow-3d", "cells a side", [60, 128], |cells| {
        flow_in_cube(cells, "")
    }),
    ("flow-3d-hole", "cells a side", [60, 128], |cells| {
        flow_in_cube(cells, HOLE)
    }),
    ("surface", "cells high", [96, 303], |cells| {
        on_grid(
            "free_surface/column",
            format!("({}, {cells})", cells / 3 * 8),
        )
    }),
    ("allocation", "recipients", [1000, 10_000], allocation),
    ("schedule", "tasks", [100_000, 1_000_000], schedule),
    ("flames", "samples", [100, 1000], flames),
    ("formulas", "samples", [100_000, 1_000_000], formulas),
    ("bandwidth", "elements", [4_000_000, 40_000_000], bandwidth),
];

fn main() {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .expect("no pool exists yet");
    let wanted: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let size = wanted.last().and_then(|size| size.parse().ok());
    for (name, counted, sizes, job) in BENCHES
        .iter()
        .filter(|own| wanted.is_empty() || wanted.iter().any(|name| name == own.0))
    {
        if let Some(size) = size {
            println!("{name}, {size} {counted}: {}", job(size));
            continue;
        }
        // Each job has a process of its own, so that the peak of memory is its own too.
        for size in sizes {
            let mut child = std::process::Command::new(
                std::env::current_exe().expect("this program has a path"),
            );
            assert!(
                child
                    .args([name.to_string(), size.to_string()])
                    .status()
                    .expect("it can be run")
                    .success()
            );
        }
    }
}
