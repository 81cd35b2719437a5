//! The policies that pay by a rule, one period at a time.

use super::course::Course;
use super::{NoPlan, Plan, income};
use crate::model::{Allocation, Rule, Series};

/// The money of one period. Payments by shares are taken from their funds, and all of them from the total.
struct Purse {
    funds: Vec<f64>,
    total: f64,
    period: usize,
}

impl Purse {
    fn pay(&mut self, shares: &[Series], sum: f64) {
        self.funds
            .iter_mut()
            .zip(shares)
            .for_each(|(left, share)| *left -= share.at(self.period) * sum);
        self.total -= sum;
    }

    fn affordable(&self, shares: &[Series]) -> f64 {
        let borne = self
            .funds
            .iter()
            .zip(shares)
            .filter(|(_, share)| share.at(self.period) > 0.0);
        borne
            .map(|(left, share)| left / share.at(self.period))
            .fold(self.total, f64::min)
            .max(0.0)
    }

    /// Adds what is overdrawn, and gives its sum.
    fn top_up(&mut self) -> f64 {
        let overdrawn: f64 = self
            .funds
            .iter_mut()
            .map(|left| (-std::mem::replace(left, left.max(0.0))).max(0.0))
            .sum();
        let pooled = (-self.total - overdrawn).max(0.0);
        self.funds[0] += pooled;
        self.total += overdrawn + pooled;
        overdrawn + pooled
    }

    /// Takes the pooled payments from the funds: first from those whose money would lapse.
    fn settle(&mut self, problem: &Allocation) {
        for carries_over in [false, true] {
            let owed = self.funds.iter().sum::<f64>() - self.total;
            let own: Vec<usize> = (0..self.funds.len())
                .filter(|&fund| problem.funds[fund].carries_over == carries_over)
                .collect();
            let held: f64 = own.iter().map(|&fund| self.funds[fund]).sum();
            own.iter()
                .filter(|_| held > 0.0)
                .for_each(|&fund| self.funds[fund] *= 1.0 - (owed / held).clamp(0.0, 1.0));
        }
    }
}

/// Shares out what the lower limits have left.
fn share_rest(
    problem: &Allocation,
    courses: &[Course],
    rule: Rule,
    purse: &mut Purse,
    before: &[f64],
    spends: &mut [f64],
) {
    let (t, noise) = (purse.period, 1e-14 * purse.total);
    let full: Vec<f64> = courses
        .iter()
        .zip(before)
        .map(|(course, before)| course.stages[t].growth.cost(course.stages[t].high - before))
        .collect();
    let lack = |i: usize, spend: f64| {
        (courses[i].stages[t].target - before[i] - courses[i].stages[t].growth.rise(spend)).max(0.0)
    };
    let shares = |i: usize| &problem.recipients[i].shares[..];
    let mut short: Vec<usize> = (0..courses.len())
        .filter(|_| rule != Rule::MinimumOnly)
        .collect();
    if rule == Rule::PatchHoles {
        // Gaps that differ only by rounding go in the order written.
        short.sort_by_cached_key(|&i| {
            (-1e12 * lack(i, spends[i]) / courses[i].stages[t].target).round() as i64
        });
        for i in short.drain(..) {
            let sum = (full[i] - spends[i])
                .min(purse.affordable(shares(i)))
                .max(0.0);
            purse.pay(shares(i), sum);
            spends[i] += sum;
        }
    }
    // Each round fills a recipient or empties a fund.
    for _ in 0..courses.len() + 2 * purse.funds.len() + 2 {
        short.retain(|&i| {
            spends[i] < full[i] && lack(i, spends[i]) > 0.0 && purse.affordable(shares(i)) > noise
        });
        let claims: Vec<f64> = short
            .iter()
            .map(|&i| {
                if rule == Rule::Uniform {
                    1.0
                } else {
                    lack(i, spends[i])
                }
            })
            .collect();
        let mut asked = Purse {
            funds: vec![0.0; purse.funds.len()],
            total: 0.0,
            period: t,
        };
        short
            .iter()
            .zip(&claims)
            .for_each(|(&i, claim)| asked.pay(shares(i), -claim));
        let rate = purse
            .funds
            .iter()
            .zip(&asked.funds)
            .filter(|pair| *pair.1 > 0.0)
            .map(|(left, asked)| left / asked)
            .fold(purse.total / asked.total, f64::min);
        for (&i, claim) in short.iter().zip(claims) {
            let raised = full[i].min(spends[i] + rate * claim);
            purse.pay(shares(i), raised - spends[i]);
            spends[i] = raised;
        }
    }
}

/// The plan when `gift` is added to one budget.
pub fn play(
    problem: &Allocation,
    courses: &[Course],
    rule: Rule,
    gift: Option<(usize, usize, f64)>,
) -> Result<Plan, NoPlan> {
    let (members, funds) = (
        vec![vec![]; courses.len()],
        vec![vec![]; problem.funds.len()],
    );
    let mut plan = Plan {
        spends: members.clone(),
        levels: members,
        draws: funds.clone(),
        prices: funds,
    };
    let (mut levels, mut held): (Vec<f64>, _) = (
        courses.iter().map(|course| course.start).collect(),
        vec![0.0; problem.funds.len()],
    );
    let mut failure = None;
    for t in 0..problem.periods {
        for (fund, held) in held.iter_mut().enumerate() {
            let gift = gift
                .filter(|gift| (gift.0, gift.1) == (fund, t))
                .map_or(0.0, |gift| gift.2);
            *held = if problem.funds[fund].carries_over {
                *held
            } else {
                0.0
            } + income(problem, fund, t)
                + gift;
        }
        let mut purse = Purse {
            funds: held.clone(),
            total: held.iter().sum(),
            period: t,
        };
        let mut spends: Vec<f64> = courses
            .iter()
            .zip(&levels)
            .map(|(course, &before)| {
                course.stages[t]
                    .growth
                    .cost(course.floor(t, before) - before)
            })
            .collect();
        problem
            .recipients
            .iter()
            .zip(&spends)
            .for_each(|(recipient, &spend)| purse.pay(&recipient.shares, spend));
        let is_overdrawn: Vec<bool> = purse.funds.iter().map(|&left| left < 0.0).collect();
        let (is_pool_short, missing) = (purse.total < 0.0, purse.top_up());
        if let Some(NoPlan::Short { in_all, .. }) = &mut failure {
            *in_all += missing;
        } else if missing > 1e-11 * spends.iter().sum::<f64>() {
            let is_cause = |i: usize| {
                is_pool_short
                    || problem.recipients[i]
                        .shares
                        .iter()
                        .zip(&is_overdrawn)
                        .any(|(share, &is_overdrawn)| is_overdrawn && share.at(t) > 0.0)
            };
            let causes = dearest(
                spends
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|cause| is_cause(cause.0)),
            );
            failure = Some(NoPlan::Short {
                period: t,
                missing,
                in_all: missing,
                causes,
            });
        }
        share_rest(problem, courses, rule, &mut purse, &levels, &mut spends);
        purse.settle(problem);
        for (i, course) in courses.iter().enumerate() {
            let (stage, floor) = (course.stages[t], course.floor(t, levels[i]));
            levels[i] = (levels[i] + stage.growth.rise(spends[i])).min(stage.high);
            if levels[i] < floor - 1e-11 * course.size {
                return Err(failure.unwrap_or(NoPlan::Unreachable {
                    recipient: i,
                    period: t,
                }));
            }
            levels[i] = levels[i].max(floor);
            plan.levels[i].push(levels[i]);
            plan.spends[i].push(spends[i]);
        }
        plan.draws
            .iter_mut()
            .zip(held.iter().zip(&purse.funds))
            .for_each(|(draws, (held, left))| draws.push(held - left));
        held = purse.funds;
    }
    failure.map_or(Ok(plan), Err)
}

pub fn dearest(costs: impl Iterator<Item = (usize, f64)>) -> Vec<(usize, f64)> {
    let mut causes: Vec<(usize, f64)> = costs.filter(|cause| cause.1 > 0.0).collect();
    causes.sort_by(|a, b| b.1.total_cmp(&a.1));
    causes
}

/// A rule has no objective of its own, so its prices are falls of the shortfall. Those not in `priced` are NaN.
pub fn plan(
    problem: &Allocation,
    courses: &[Course],
    rule: Rule,
    priced: &[(usize, usize)],
) -> Result<Plan, NoPlan> {
    let mut plan = play(problem, courses, rule, None)?;
    let gift = 1e-7
        * courses
            .iter()
            .map(Course::unit_cost)
            .sum::<f64>()
            .max(1e-100)
        / courses.len() as f64;
    plan.prices = vec![vec![f64::NAN; problem.periods]; problem.funds.len()];
    for &(fund, period) in priced {
        let richer = play(problem, courses, rule, Some((fund, period, gift)));
        plan.prices[fund][period] = richer.map_or(f64::NAN, |richer| {
            (plan.shortfall(problem) - richer.shortfall(problem)) / gift
        });
    }
    Ok(plan)
}
