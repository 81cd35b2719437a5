//! The kernels against exact solutions.

mod audits;
#[path = "../common/mod.rs"]
mod common;
mod coupled;
mod coverage;
mod failures;
mod features;
mod flow;
mod free_surface;
mod hard_flow;
mod interval;
mod multistep;
mod network;
mod planning;
mod readings;
mod region;
mod stabilised;
mod studies;
mod waves;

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

/// Each must hold with no warning. A comment `# warns: CODE` asks for one in place of the right answer, and
/// `# may warn: CODE` allows one beside it.
#[test]
fn every_regression_holds() {
    use rayon::prelude::*;
    common::files_in(&common::project("tests/regressions"), "scn")
        .par_iter()
        .for_each(|path| {
            let text = std::fs::read_to_string(path).unwrap();
            let wanted = text.lines().find_map(|line| line.strip_prefix("# warns: "));
            let outcome = scn_lang::Scenario::load(path).run();
            let mut said: Vec<&str> = outcome
                .diagnostics
                .iter()
                .map(|message| message.code)
                .collect();
            said.dedup();
            said.retain(|code| !text.contains(&format!("# may warn: {code}\n")));
            let holds = outcome.status == scn_lang::Status::Ok && !outcome.expectations.is_empty();
            assert!(
                said == wanted.as_slice() && (holds || wanted.is_some()),
                "{}\n{outcome}{said:?}",
                path.display()
            );
        });
}
