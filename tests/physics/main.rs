//! The kernels against exact solutions.

#[path = "../common/mod.rs"]
mod common;
mod failures;
mod flow;
mod free_surface;
mod interval;
mod network;
mod planning;
mod readings;
mod region;
mod studies;

#[test]
fn every_scenario_meets_its_expectations() {
    use rayon::prelude::*;
    common::files_in(&common::project("scenarios"), "scn")
        .par_iter()
        .for_each(|path| {
            let outcome = scn_lang::Scenario::load(path).run();
            let messages: String = outcome
                .diagnostics
                .iter()
                .map(ToString::to_string)
                .collect();
            assert!(
                outcome.status == scn_lang::Status::Ok && !outcome.expectations.is_empty(),
                "{}\n{outcome}{messages}",
                path.display()
            );
        });
}
