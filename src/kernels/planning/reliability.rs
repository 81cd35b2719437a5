//! Plays a plan against fresh draws of its uncertain keys.

use super::Plan;
use crate::model::{Allocation, Series};

/// One probability from each of `count` equal strata, in random order.
fn strata(count: usize, random: &mut fastrand::Rng) -> Vec<f64> {
    let mut all: Vec<f64> = (0..count)
        .map(|i| (i as f64 + 0.01 + 0.98 * random.f64()) / count as f64)
        .collect();
    random.shuffle(&mut all);
    all
}

fn draw(series: &Series, period: usize, probability: f64) -> f64 {
    series
        .law(period)
        .map_or(series.at(period), |law| law.quantile(probability))
}

/// The lowest frequency with which any one constraint holds.
pub fn reliability(problem: &Allocation, plan: &Plan) -> f64 {
    let count = (2_000_000 / ((problem.recipients.len() + problem.funds.len()) * problem.periods))
        .clamp(2000, 200_000);
    let (mut random, mut lowest) = (fastrand::Rng::with_seed(1), 1.0_f64);
    let mut score = |holds: &dyn Fn(usize) -> bool| {
        lowest = lowest.min((0..count).filter(|&play| holds(play)).count() as f64 / count as f64)
    };
    // Constraints are scored one at a time, so they may share their probabilities.
    let [first, second, third] = [(); 3].map(|()| strata(count, &mut random));
    for (own, (spends, levels)) in problem
        .recipients
        .iter()
        .zip(plan.spends.iter().zip(&plan.levels))
    {
        for t in 0..problem.periods {
            let slack = 1e-8 * own.target.at(t);
            let before = |play: usize| {
                if t == 0 {
                    draw(&own.initial, 0, third[play])
                } else {
                    levels[t - 1]
                }
            };
            if [&own.initial, &own.efficiency, &own.drift]
                .iter()
                .any(|key| !key.laws.is_empty())
            {
                score(&|play| {
                    levels[t] - before(play)
                        <= draw(&own.efficiency, t, first[play]) * spends[t]
                            + draw(&own.drift, t, second[play])
                            + slack
                });
            }
            if !own.minimum.laws.is_empty() {
                score(&|play| levels[t] >= draw(&own.minimum, t, first[play]) - slack);
            }
            if !own.target.laws.is_empty() {
                score(&|play| levels[t] <= draw(&own.target, t, first[play]) + slack);
            }
        }
    }
    let mut drawn = |series: &Series, t: usize| {
        strata(count, &mut random)
            .into_iter()
            .map(|probability| draw(series, t, probability))
            .collect::<Vec<f64>>()
    };
    let mut balances: Vec<Vec<f64>> = problem
        .funds
        .iter()
        .map(|fund| drawn(&fund.reserve, 0))
        .collect();
    let (slack, is_pooled) = (
        1e-8 * plan.draws.iter().flatten().sum::<f64>(),
        problem.recipients.iter().all(|own| own.shares.is_empty()),
    );
    for t in 0..problem.periods {
        for ((fund, balances), draws) in problem.funds.iter().zip(&mut balances).zip(&plan.draws) {
            balances
                .iter_mut()
                .zip(drawn(&fund.budget, t))
                .for_each(|(balance, budget)| {
                    *balance = if t == 0 || fund.carries_over {
                        *balance
                    } else {
                        0.0
                    } + budget
                        - draws[t]
                });
        }
        for group in balances.chunks(if is_pooled { problem.funds.len() } else { 1 }) {
            score(&|play| group.iter().map(|balances| balances[play]).sum::<f64>() >= -slack);
        }
    }
    lowest
}
