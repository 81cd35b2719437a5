//! Whether there is a plan at all, by the elastic program: the least extra money that would allow
//! one. This is never concluded from a solver that gives up.

use super::dynamics::LevelDynamics;
use super::interior_point::minimise_by_interior_point;
use super::plan::{NoPlan, dearest};
use super::program::{ConvexProgram, Optimum, ProgramKind};
use super::rules::play_rule;
use crate::model::{Allocation, Rule};

/// A budget with a higher multiplier is one that is short.
const SHORT_PRICE: f64 = 1e-6;

/// Shares that are the method's noise: of a recipient's unit of spend, of all that the short
/// budgets pay, and of a unit for each recipient and period.
const DRAW_NOISE: f64 = 1e-8;
const RELATIVE_NOISE: f64 = 1e-9;
const ABSOLUTE_NOISE: f64 = 1e-11;

struct Shortage {
    missing: f64,
    /// What each recipient draws from the budgets that are short.
    drawn: Vec<f64>,
}

/// `None` if the first `periods` can be planned.
fn shortage_within(
    problem: &Allocation,
    dynamics: &[LevelDynamics],
    periods: usize,
) -> Result<Option<Shortage>, NoPlan> {
    let program = ConvexProgram::new(problem, dynamics, periods, ProgramKind::Elastic);
    let mut costs = program.zeros();
    costs.globals[program.extra.clone()].fill(1.0);
    let Optimum { values, prices } =
        minimise_by_interior_point(&program, &costs).ok_or(NoPlan::Unsolved)?;
    let mut drawn = vec![];
    for (recipient, spends) in program.recipients.iter().zip(values.spends.chunks(periods)) {
        let mut sum = 0.0;
        for link in &recipient.links {
            for t in (0..periods).filter(|t| prices[link.first_row + t] > SHORT_PRICE) {
                sum += link.factors[t] * spends[t];
            }
        }
        drawn.push(if sum > DRAW_NOISE * recipient.price {
            sum * program.money
        } else {
            0.0
        });
    }
    let extra = costs.dot(&values);
    let missing = extra * program.money;
    let is_short = missing > RELATIVE_NOISE * drawn.iter().sum::<f64>()
        && extra > ABSOLUTE_NOISE * values.spends.len() as f64;
    Ok(is_short.then_some(Shortage { missing, drawn }))
}

/// If there is no plan, finds the first period that fails by bisection.
pub fn require_feasible(problem: &Allocation, dynamics: &[LevelDynamics]) -> Result<(), NoPlan> {
    if play_rule(problem, dynamics, Rule::MinimumOnly, |_, _| 0.0).is_ok() {
        return Ok(());
    }
    let Some(mut first) = shortage_within(problem, dynamics, problem.periods)? else {
        return Ok(());
    };
    let in_all = first.missing;
    let mut sound = 0;
    let mut failing = problem.periods;
    while failing - sound > 1 {
        let middle = (sound + failing) / 2;
        match shortage_within(problem, dynamics, middle)? {
            Some(shortage) => {
                first = shortage;
                failing = middle;
            }
            None => sound = middle,
        }
    }
    Err(NoPlan::Short {
        period: failing - 1,
        missing: first.missing,
        in_all,
        causes: dearest(first.drawn.into_iter().enumerate()),
    })
}
