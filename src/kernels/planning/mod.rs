//! Allocations and schedules.

mod course;
mod interior;
mod ladder;
mod node;
mod optimal;
mod program;
mod reliability;
mod rules;
mod simplex;
mod timing;

use crate::model::{Allocation, Policy};
use course::Course;
pub use reliability::reliability;
pub use timing::Timing;

/// Each table has a row for each recipient or fund, and a column for each period.
#[derive(Clone, Debug)]
pub struct Plan {
    pub spends: Vec<Vec<f64>>,
    pub levels: Vec<Vec<f64>>,
    /// What each fund pays.
    pub draws: Vec<Vec<f64>>,
    /// The fall of the objective for one more unit of each budget.
    pub prices: Vec<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub enum NoPlan {
    /// No money would keep this recipient within its limits in this period.
    Unreachable { recipient: usize, period: usize },
    Short {
        period: usize,
        /// What is missing by that period, and in all.
        missing: f64,
        in_all: f64,
        /// The recipients whose lower limits cost anything by then, with the cost, dearest first.
        causes: Vec<(usize, f64)>,
    },
    /// No method gave a plan that passes the checks.
    Unsolved,
}

impl Plan {
    pub fn gap(&self, problem: &Allocation, recipient: usize, period: usize) -> f64 {
        1.0 - self.levels[recipient][period] / problem.recipients[recipient].target.at(period)
    }

    pub fn shortfall(&self, problem: &Allocation) -> f64 {
        let own = |i: usize| {
            (0..problem.periods)
                .map(|t| problem.recipients[i].weight.at(t) * self.gap(problem, i, t))
                .sum::<f64>()
        };
        (0..problem.recipients.len()).map(own).sum()
    }

    /// Checks the plan against the problem as stated, with nothing that a solver has made.
    fn is_sound(&self, problem: &Allocation, courses: &[Course]) -> bool {
        let keeps_limits = |i: usize| {
            let (recipient, course, spends, levels) = (
                &problem.recipients[i],
                &courses[i],
                &self.spends[i],
                &self.levels[i],
            );
            let slack = 1e-8 * course.size;
            (0..problem.periods).all(|t| {
                let rise = levels[t]
                    - if t == 0 {
                        recipient.initial.at(0)
                    } else {
                        levels[t - 1]
                    };
                let lowest = if recipient.must_reach && t + 1 == problem.periods {
                    recipient.target.at(t)
                } else {
                    recipient.minimum.at(t)
                };
                spends[t] >= 0.0
                    && rise <= course.stages[t].growth.rise(spends[t]) + slack
                    && (recipient.may_fall || rise >= -slack)
                    && levels[t] >= lowest - slack
                    && levels[t] <= recipient.target.at(t) + slack
            })
        };
        let slack = 1e-8 * self.draws.iter().flatten().sum::<f64>()
            + 1e-11 * courses.iter().map(Course::unit_cost).sum::<f64>();
        let stays_solvent = |(fund, draws): (usize, &Vec<f64>)| {
            let mut balance = 0.0;
            (0..problem.periods).all(|t| {
                balance = if problem.funds[fund].carries_over {
                    balance
                } else {
                    0.0
                } + income(problem, fund, t)
                    - draws[t];
                let owed: f64 = problem
                    .recipients
                    .iter()
                    .zip(&self.spends)
                    .filter_map(|(own, spends)| Some(own.shares.get(fund)?.at(t) * spends[t]))
                    .sum();
                balance >= -slack && draws[t] >= owed - slack
            })
        };
        let is_paid = |t: usize| {
            (self.spends.iter().map(|own| own[t]).sum::<f64>()
                - self.draws.iter().map(|own| own[t]).sum::<f64>())
            .abs()
                <= slack
        };
        (0..courses.len()).all(keeps_limits)
            && self.draws.iter().enumerate().all(stays_solvent)
            && (0..problem.periods).all(is_paid)
    }
}

fn income(problem: &Allocation, fund: usize, period: usize) -> f64 {
    let fund = &problem.funds[fund];
    fund.budget.at(period) + if period == 0 { fund.reserve.at(0) } else { 0.0 }
}

/// `priced` lists the funds and periods whose shadow prices will be read.
pub fn allocate(problem: &Allocation, priced: &[(usize, usize)]) -> Result<Plan, NoPlan> {
    let courses: Vec<Course> = problem
        .recipients
        .iter()
        .map(|recipient| Course::new(problem, recipient))
        .collect();
    if let Some((period, recipient)) = courses
        .iter()
        .enumerate()
        .filter_map(|(recipient, course)| Some((course.first_unreachable()?, recipient)))
        .min()
    {
        return Err(NoPlan::Unreachable { recipient, period });
    }
    match problem.policy {
        Policy::Rule(rule) => Some(rules::plan(problem, &courses, rule, priced)?)
            .filter(|plan| plan.is_sound(problem, &courses))
            .ok_or(NoPlan::Unsolved),
        _ => optimal::plan(problem, &courses, priced),
    }
}
