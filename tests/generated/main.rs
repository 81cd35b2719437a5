//! Seeded scenarios with exact results. Each problem is written in two ways, and both are run.
//!
//! `SCN_SCENARIOS=5000 cargo test --test generated equations -- --nocapture` runs a long batch, as
//! `flows`, `networks` or `coupled` does in place of `equations`. `SCN_FIRST` sets the first seed. Scenarios that go wrong
//! are kept in `target/tmp/`.

mod coupled;
mod draw;
mod equations;
mod flows;
mod networks;
mod trial;

use rayon::prelude::*;

use crate::trial::Verdict;

fn run_batch(quick_size: u64, run: fn(u64) -> Verdict) {
    let setting = |name: &str| {
        std::env::var(name)
            .ok()
            .map(|value| value.parse::<u64>().unwrap())
    };
    let first = setting("SCN_FIRST").unwrap_or(0);
    let seeds = first..first + setting("SCN_SCENARIOS").unwrap_or(quick_size);
    let verdicts: Vec<Verdict> = seeds.into_par_iter().map(run).collect();

    let total = |count: fn(&Verdict) -> usize| verdicts.iter().map(count).sum::<usize>();
    let wrong = total(|verdict| verdict.is_silently_wrong.into());
    let failed = total(|verdict| verdict.has_failed.into());
    let warned = total(|verdict| verdict.has_warned.into());
    let bars = total(|verdict| verdict.bars);
    let covering = total(|verdict| verdict.covering_bars);
    println!(
        "{} problems: {wrong} silently wrong, {failed} failed, {warned} warned; {covering} of \
         {bars} bars cover",
        verdicts.len()
    );
    assert_eq!(wrong, 0);
    assert!(100 * failed < verdicts.len());
    assert!(100 * covering >= 95 * bars);
}

#[test]
fn equations_are_right_or_say_that_they_are_not() {
    run_batch(160, equations::run);
}

#[test]
fn flows_are_right_or_say_that_they_are_not() {
    run_batch(30, flows::run);
}

#[test]
fn networks_of_pipes_converge_with_loops_and_dead_ends() {
    run_batch(99, networks::run);
}

#[test]
fn coupled_problems_are_right_or_say_that_they_are_not() {
    run_batch(70, coupled::run);
}
