//! Seeded scenarios with exact results. Each problem is written in two ways: one is run as it
//! stands, and the other under `study convergence` too.
//!
//! `SCN_SCENARIOS=5000 cargo test --test generated -- --nocapture` runs a long batch, and
//! `SCN_FIRST` sets its first seed. Scenarios that go wrong are kept in `target/tmp/`.

mod draw;
mod layered;
mod manufactured;
mod narrow;
mod problem;
mod statement;

use std::path::Path;

use rayon::prelude::*;
use scn_lang::{Outcome, Scenario, Severity, Status};

use crate::draw::Draw;
use crate::problem::{Exact, Problem};
use crate::statement::{Domain, Statement};

const QUICK_BATCH: u64 = 160;
/// A run of more seconds is listed, though it fails nothing.
const SLOW: f64 = 2.0;
/// Shares of a result's scale: past the first it is wrong, and a bar need not cover the second.
const WRONG: f64 = 0.02;
const ROUNDING: f64 = 1e-10;
/// Two statements of a steady problem on the same points agree to this share. The cells whose data
/// are averaged may differ between them, which adds a small share of the grid's own error.
const AGREEMENT: f64 = 1e-6;
const SHARE_OF_ERROR: f64 = 0.1;
/// A bar is an estimate, and may miss now and then; but not by this factor, where the error
/// matters.
const GROSS_MISS: f64 = 3.0;
const MATTERS: f64 = 1e-4;

type Family = fn(&mut Draw) -> Problem;

const FAMILIES: [Family; 16] = [
    manufactured::on_line,
    manufactured::on_line,
    manufactured::on_line,
    manufactured::on_line,
    manufactured::with_cross_terms,
    manufactured::helmholtz,
    layered::in_series,
    layered::in_series,
    layered::in_a_potential,
    narrow::source,
    narrow::spot,
    narrow::initial_value,
    narrow::pulses,
    narrow::latent_heat,
    narrow::window,
    narrow::crossing,
];

#[derive(Default)]
struct Verdict {
    has_failed: bool,
    is_silently_wrong: bool,
    has_warned: bool,
    bars: usize,
    covering_bars: usize,
}

struct Trial {
    seed: u64,
    problem: Problem,
    verdict: Verdict,
}

fn warning(outcome: &Outcome) -> Option<&str> {
    let mut warnings = outcome
        .diagnostics
        .iter()
        .filter(|message| message.severity == Severity::Warning);
    Some(&warnings.find(|message| message.code != "unused")?.message)
}

impl Trial {
    fn tell(&self, name: &str, text: &str, what: &str) {
        let file = format!("{}-{name}.scn", self.seed);
        std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(&file), text).unwrap();
        println!("{file}: {what}");
    }

    /// Returns the results, if there are any and they come with no warning.
    fn judge(&mut self, name: &str, text: &str) -> Option<Vec<f64>> {
        let outcome = Scenario::from_text("generated.scn", text).run();
        if outcome.stats.seconds > SLOW {
            self.tell(name, text, &format!("slow: {}", outcome.stats));
        }
        if outcome.status != Status::Ok {
            let error = outcome
                .diagnostics
                .iter()
                .find(|message| message.severity == Severity::Error);
            self.tell(name, text, &format!("fails: {}", error.unwrap().message));
            self.verdict.has_failed = true;
            return None;
        }
        let warning = warning(&outcome);
        if let Some(warning) = warning {
            self.tell(name, text, &format!("warns: {warning}"));
            self.verdict.has_warned = true;
        }
        for (report, exact) in outcome.reports.iter().zip(&self.problem.results) {
            let miss = (report.value - exact.value).abs() / exact.scale;
            let mut is_wrong = miss > WRONG;
            let bar = report.error.map(|error| error / exact.scale + ROUNDING);
            if let Some(bar) = bar {
                self.verdict.bars += 1;
                self.verdict.covering_bars += usize::from(miss <= bar);
                is_wrong |= miss > MATTERS.max(GROSS_MISS * bar);
            }
            is_wrong &= warning.is_none();
            self.verdict.is_silently_wrong |= is_wrong;
            if is_wrong || bar.is_some_and(|bar| miss > bar) {
                let what = if is_wrong { "WRONG" } else { "outside its bar" };
                self.tell(
                    name,
                    text,
                    &format!(
                        "{what}: {} is off by {miss:.1e}, with a bar of {:.1e}",
                        report.name,
                        bar.unwrap_or(0.0)
                    ),
                );
            }
        }
        warning
            .is_none()
            .then(|| outcome.reports.iter().map(|report| report.value).collect())
    }

    fn run(seed: u64) -> Verdict {
        let mut draw = Draw::new(seed);
        let problem = FAMILIES[seed as usize % FAMILIES.len()](&mut draw);
        let statements = [0, 1].map(|_| Statement::draw(&mut draw, &problem));
        let [first, second] = statements.map(|statement| statement.text(&problem));
        let mut trial = Trial {
            seed,
            problem,
            verdict: Verdict::default(),
        };
        let results = trial
            .judge("first", &first)
            .zip(trial.judge("second", &second));
        trial.judge(
            "study",
            &format!("{first}study convergence {{ levels = 3 }}\n"),
        );

        let [is_region, is_other_region] =
            statements.map(|statement| matches!(statement.domain, Domain::Region(_)));
        if let Some((these, those)) = results
            && is_region == is_other_region
            && trial.problem.storage.is_none()
        {
            let excess = |((this, that), exact): ((&f64, f64), &Exact)| {
                ((this - that).abs() - SHARE_OF_ERROR * (this - exact.value).abs()) / exact.scale
            };
            let gap = these
                .iter()
                .zip(those)
                .zip(&trial.problem.results)
                .map(excess)
                .fold(0.0, f64::max);
            if gap > AGREEMENT + trial.problem.quadrature_error {
                trial.verdict.is_silently_wrong = true;
                trial.tell(
                    "first",
                    &first,
                    &format!("WRONG: it differs from the second by {gap:.1e}"),
                );
                trial.tell("second", &second, "the same problem");
            }
        }
        trial.verdict
    }
}

#[test]
fn generated_scenarios_are_right_or_say_that_they_are_not() {
    let setting = |name: &str| {
        std::env::var(name)
            .ok()
            .map(|value| value.parse::<u64>().unwrap())
    };
    let first = setting("SCN_FIRST").unwrap_or(0);
    let seeds = first..first + setting("SCN_SCENARIOS").unwrap_or(QUICK_BATCH);
    let verdicts: Vec<Verdict> = seeds.into_par_iter().map(Trial::run).collect();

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
