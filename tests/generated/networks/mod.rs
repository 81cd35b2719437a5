//! Looped networks of pipes, against a solver that takes the discharges for its unknowns.

mod pipes;
mod reference;

use crate::draw::Draw;
use crate::trial::{Expected, Trial, Verdict};
use pipes::Pipes;

/// The grid is exact here, so a head may miss by this share of the range of heads, and no more.
const AGREEMENT: f64 = 1e-6;

pub fn run(seed: u64) -> Verdict {
    let mut draw = Draw::new(seed);
    let network = Pipes::draw(&mut draw);
    let text = network.text(&mut draw);
    let heads = reference::heads(&network);
    let highest = heads.iter().copied().fold(f64::MIN, f64::max);
    let lowest = heads.iter().copied().fold(f64::MAX, f64::min);
    let scale = (highest - lowest).max(1e-3);
    let expected = |&head: &f64| Expected {
        value: Some(head),
        scale,
    };
    let mut trial = Trial::new(
        format!("network{seed}"),
        heads.iter().map(expected).collect(),
    );
    if let Some(found) = trial.judge("heads", &text) {
        trial.compare([&text, ""], [found, heads], AGREEMENT, 0.0);
    }
    trial.verdict
}
