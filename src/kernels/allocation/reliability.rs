//! Plays a plan against fresh draws of its uncertain keys, by Latin hypercube sampling.

use std::array::from_fn;

use super::plan::{PLAN_TOLERANCE, Plan};
use crate::model::{Allocation, Recipient, Series};

/// The plays of all the constraints together, and the bounds on those of each.
const TOTAL_PLAYS: usize = 2_000_000;
const FEWEST_PLAYS: usize = 2000;
const MOST_PLAYS: usize = 200_000;

struct Plays {
    count: usize,
    random: fastrand::Rng,
}

impl Plays {
    /// One probability from within each of `count` equal strata, in random order.
    fn probabilities(&mut self) -> Vec<f64> {
        let mut all: Vec<f64> = (0..self.count)
            .map(|i| (i as f64 + 0.01 + 0.98 * self.random.f64()) / self.count as f64)
            .collect();
        self.random.shuffle(&mut all);
        all
    }

    fn draws(&mut self, series: &Series, period: usize) -> Vec<f64> {
        self.probabilities()
            .into_iter()
            .map(|p| quantile_of(series, period, p))
            .collect()
    }

    fn frequency(&self, holds: impl Fn(usize) -> bool) -> f64 {
        (0..self.count).filter(|&play| holds(play)).count() as f64 / self.count as f64
    }
}

fn quantile_of(series: &Series, period: usize, p: f64) -> f64 {
    series
        .distribution(period)
        .map_or(series.at(period), |distribution| distribution.quantile(p))
}

fn of_recipients(problem: &Allocation, plan: &Plan, plays: &mut Plays) -> f64 {
    // Constraints are scored one at a time, so they may share their probabilities.
    let [first, second, third] = from_fn(|_| plays.probabilities());
    let mut lowest: f64 = 1.0;
    for (i, recipient) in problem.recipients.iter().enumerate() {
        let Recipient {
            initial,
            efficiency,
            drift,
            minimum,
            target,
            ..
        } = recipient;
        for t in 0..problem.periods {
            let level = plan.levels[i][t];
            let slack = PLAN_TOLERANCE * target.at(t);
            if initial.is_uncertain() || efficiency.is_uncertain() || drift.is_uncertain() {
                lowest = lowest.min(plays.frequency(|play| {
                    let before = if t == 0 {
                        quantile_of(initial, 0, third[play])
                    } else {
                        plan.levels[i][t - 1]
                    };
                    level - before
                        <= quantile_of(efficiency, t, first[play]) * plan.spends[i][t]
                            + quantile_of(drift, t, second[play])
                            + slack
                }));
            }
            if minimum.is_uncertain() {
                lowest = lowest.min(
                    plays.frequency(|play| level >= quantile_of(minimum, t, first[play]) - slack),
                );
            }
            if target.is_uncertain() {
                lowest =
                    lowest
                        .min(plays.frequency(|play| {
                            level <= quantile_of(target, t, first[play]) + slack
                        }));
            }
        }
    }
    lowest
}

fn of_funds(problem: &Allocation, plan: &Plan, plays: &mut Plays) -> f64 {
    let slack = PLAN_TOLERANCE * plan.total_paid();
    // Where any fund may pay for anyone, only their sum must hold.
    let is_pooled = problem
        .recipients
        .iter()
        .all(|recipient| recipient.shares.is_empty());
    let group_size = if is_pooled { problem.funds.len() } else { 1 };
    let mut balances: Vec<Vec<f64>> = problem
        .funds
        .iter()
        .map(|fund| plays.draws(&fund.reserve, 0))
        .collect();
    let mut lowest: f64 = 1.0;
    for t in 0..problem.periods {
        for (f, fund) in problem.funds.iter().enumerate() {
            for (balance, budget) in balances[f].iter_mut().zip(plays.draws(&fund.budget, t)) {
                let carried = if t == 0 || fund.carries_over {
                    *balance
                } else {
                    0.0
                };
                *balance = carried + budget - plan.draws[f][t];
            }
        }
        for group in balances.chunks(group_size) {
            lowest = lowest.min(plays.frequency(|play| {
                group.iter().map(|balances| balances[play]).sum::<f64>() >= -slack
            }));
        }
    }
    lowest
}

/// The lowest frequency with which any one constraint holds.
pub fn reliability(problem: &Allocation, plan: &Plan) -> f64 {
    let constraints = (problem.recipients.len() + problem.funds.len()) * problem.periods;
    let mut plays = Plays {
        count: (TOTAL_PLAYS / constraints).clamp(FEWEST_PLAYS, MOST_PLAYS),
        random: fastrand::Rng::with_seed(1),
    };
    of_recipients(problem, plan, &mut plays).min(of_funds(problem, plan, &mut plays))
}
