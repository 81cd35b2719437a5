//! Loads a scenario, sets a parameter and reads a report: `cargo run --release --example flame_speed`.

use scn_lang::Scenario;

fn main() -> Result<(), String> {
    let mut flame = Scenario::load(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/scenarios/transport/flame.scn"
    ));
    flame.set("solver.mesh", "moving").set("solver.cells", 300);
    for rate in [2e6, 3e6, 4e6] {
        let outcome = flame.set("rate", rate).run();
        // The file's expectations are for its own rate, so only the reports matter here.
        let Some((early, late)) = outcome.report("early_front").zip(outcome.report("front")) else {
            return Err(outcome
                .diagnostics
                .iter()
                .map(ToString::to_string)
                .collect());
        };
        println!(
            "rate {rate:e}: the flame moves at {:.1}",
            (early - late) / 0.003
        );
    }
    Ok(())
}
