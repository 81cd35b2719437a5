//! The policies that optimise: their objectives, the breaking of ties, and why there may be no plan.

use super::course::Course;
use super::program::{LinearProgram, Optimum, Vector};
use super::{NoPlan, Plan, interior, rules, simplex};
use crate::model::{Allocation, Policy, Rule};

/// Up to this many recipients × periods, the simplex method takes no time to speak of, and its plans are exact vertices.
const SMALL: usize = 100;
/// How far an objective may miss its optimum, for each recipient and period.
const TIE: f64 = 2e-11;

type Method = fn(&LinearProgram, &Vector) -> Option<Optimum>;

/// The least extra money with which the first `periods` can be planned, and a plan that needs no more.
fn missing(
    problem: &Allocation,
    courses: &[Course],
    periods: usize,
) -> Result<Option<(f64, Vec<f64>)>, NoPlan> {
    let program = LinearProgram::new(problem, courses, periods, false, true);
    let mut costs = program.zeros();
    costs.globals[program.extra.clone()].fill(1.0);
    let Optimum { values, prices } = interior::solve(&program, &costs).ok_or(NoPlan::Unsolved)?;
    let extra = costs.dot(&values);
    // A recipient is a cause by what it draws from the budgets that are short.
    let drawn = |(chain, spends): (&super::program::Chain, &[f64])| {
        let short = chain
            .links
            .iter()
            .flat_map(|(first, factors)| {
                (0..periods).map(move |t| (first + t, factors[t] * spends[t]))
            })
            .filter(|draw| prices[draw.0] > 1e-6);
        Some(short.map(|draw| draw.1).sum::<f64>())
            .filter(|&drawn| drawn > 1e-8 * chain.price)
            .unwrap_or(0.0)
            * program.money
    };
    let drawn: Vec<f64> = program
        .chains
        .iter()
        .zip(values.spends.chunks(periods))
        .map(drawn)
        .collect();
    Ok((extra * program.money > 1e-9 * drawn.iter().sum::<f64>()
        && extra > 1e-11 * values.spends.len() as f64)
        .then_some((extra * program.money, drawn)))
}

/// Whether there is a plan is settled here, and never taken from a solver that gives up.
fn require_feasible(problem: &Allocation, courses: &[Course]) -> Result<(), NoPlan> {
    if rules::play(problem, courses, Rule::MinimumOnly, None).is_ok() {
        return Ok(());
    }
    let Some(mut first) = missing(problem, courses, problem.periods)? else {
        return Ok(());
    };
    let (in_all, mut sound, mut failing) = (first.0, 0, problem.periods);
    while failing - sound > 1 {
        let middle = (sound + failing) / 2;
        match missing(problem, courses, middle)? {
            Some(found) => (first, failing) = (found, middle),
            None => sound = middle,
        }
    }
    Err(NoPlan::Short {
        period: failing - 1,
        missing: first.0,
        in_all,
        causes: rules::dearest(first.1.into_iter().enumerate()),
    })
}

/// The policy's objective, and those that break its ties.
fn objectives(problem: &Allocation, program: &LinearProgram) -> Vec<Vector> {
    let (mut gaps, mut largest, mut cost) = (program.zeros(), program.zeros(), program.zeros());
    for (cell, (i, t)) in (0..program.chains.len())
        .flat_map(|i| (0..program.periods).map(move |t| (i, t)))
        .enumerate()
    {
        gaps.levels[cell] =
            -problem.recipients[i].weight.at(t) / program.chains[i].course.stages[t].target;
        cost.spends[cell] = program.chains[i].price;
    }
    largest.globals[..usize::from(program.has_gaps) * program.periods].fill(1.0);
    match problem.policy {
        Policy::Egalitarian => vec![largest, gaps, cost],
        Policy::Combined(equality) => vec![
            program
                .zeros()
                .plus(equality, &largest)
                .plus((1.0 - equality) / program.chains.len() as f64, &gaps),
            cost,
        ],
        _ => vec![gaps, cost],
    }
}

/// Adds each later objective with a weight so small that the earlier ones keep their optimum, which is checked.
fn break_ties(
    problem: &Allocation,
    program: &LinearProgram,
    objectives: &[Vector],
    method: Method,
    mut best: Optimum,
) -> Option<Vector> {
    let (mut costs, mut last_weight, slack) = (
        objectives[0].clone(),
        1.0,
        TIE * objectives[0].spends.len() as f64,
    );
    for (rank, next) in objectives.iter().enumerate().skip(1) {
        // Where every budget has a price, every optimal plan spends it all.
        let budgets = best
            .prices
            .iter()
            .take(problem.funds.len() * program.periods);
        if rank + 1 == objectives.len()
            && !best.prices.is_empty()
            && budgets.clone().all(|&price| price > 1e-5 * last_weight)
        {
            break;
        }
        for weight in [1e-2, 1e-4, 1e-6, 1e-8]
            .map(|share| share * last_weight)
            .into_iter()
            .filter(|&weight| weight > 1e-11)
        {
            let mixed = costs.plus(weight, next);
            let found = method(program, &mixed)?;
            if costs.dot(&found.values) <= costs.dot(&best.values) + slack * last_weight.max(1e-2) {
                (costs, last_weight, best) = (mixed, weight, found);
                break;
            }
        }
    }
    Some(best.values)
}

pub fn plan(
    problem: &Allocation,
    courses: &[Course],
    priced: &[(usize, usize)],
) -> Result<Plan, NoPlan> {
    require_feasible(problem, courses)?;
    let (periods, cells) = (problem.periods, courses.len() * problem.periods);
    let program = LinearProgram::new(
        problem,
        courses,
        periods,
        !matches!(problem.policy, Policy::Utilitarian | Policy::Combined(0.0)),
        false,
    );
    let (objectives, sizes): (Vec<Vector>, Vec<f64>) = objectives(problem, &program)
        .iter()
        .map(Vector::normalised)
        .unzip();
    // minilp gives no multipliers, so this solve is always needed. It also tells whether minilp's answer is optimal.
    let central = interior::solve(&program, &objectives[0]);
    let (bound, mut prices) = central.as_ref().map_or((f64::INFINITY, vec![]), |own| {
        (objectives[0].dot(&own.values), own.prices.clone())
    });
    let finish = |method: Method, first: Optimum| {
        let values = break_ties(problem, &program, &objectives, method, first)?;
        Some(program.plan(problem, courses, &values)).filter(|plan| {
            plan.is_sound(problem, courses)
                && objectives[0].dot(&values) <= bound + 1e-8 * cells as f64
        })
    };
    let by_simplex = || {
        finish(
            simplex::solve,
            program
                .is_linear
                .then(|| simplex::solve(&program, &objectives[0]))??,
        )
    };
    let by_interior = || finish(interior::solve, central?);
    let found = if problem.is_simplex.unwrap_or(cells <= SMALL) {
        by_simplex().or_else(by_interior)
    } else {
        by_interior().or_else(|| (cells <= 50 * SMALL).then(by_simplex)?)
    };
    let mut plan = found.ok_or(NoPlan::Unsolved)?;
    prices.resize(program.limits.len(), f64::NAN);
    // At a kink the multiplier is anything between the two slopes. With a little more money it is the one that is asked for.
    for row in priced.iter().map(|(fund, period)| fund * periods + period) {
        let mut richer = program.clone();
        richer.limits[row] += 1e-6;
        prices[row] =
            interior::solve(&richer, &objectives[0]).map_or(f64::NAN, |found| found.prices[row]);
    }
    let in_money = |&price: &f64| {
        if price < 1e-7 {
            0.0
        } else {
            price * sizes[0] / program.money
        }
    };
    plan.prices = prices
        .chunks(periods)
        .take(problem.funds.len())
        .map(|own| own.iter().map(in_money).collect())
        .collect();
    Ok(plan)
}
