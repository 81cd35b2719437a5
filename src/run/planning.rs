//! Solves an allocation or a schedule, and answers what the scenario asks of it.

use crate::diagnostics::{Code, Diagnostic};
use crate::kernels::planning::{NoPlan, Timing, allocate, reliability};
use crate::model::{Allocation, Model, Query, Schedule};
use crate::run::sheet::{PlanSheet, ScheduleSheet, Sheet, unit_for_duration};
use crate::units::rounded;

/// The value of each query that is wanted, NaN for the others, and the table to show.
pub type Answers = (Vec<f64>, Sheet);

pub fn schedule(model: &Model, problem: &Schedule, drawn: &[(usize, f64)]) -> Answers {
    let timing = Timing::new(problem, drawn);
    let answer = |query: &Query| match *query {
        Query::EarlyStart(task) => timing.tasks[task][0],
        Query::EarlyFinish(task) => timing.tasks[task][1],
        Query::LateStart(task) => timing.tasks[task][2],
        Query::LateFinish(task) => timing.tasks[task][3],
        Query::Slack(task) => timing.tasks[task][4],
        _ => timing.makespan,
    };
    let (unit, size) = if problem.has_unit {
        unit_for_duration(timing.makespan)
    } else {
        ("", 1.0)
    };
    let [early_start, early_finish, late_start, late_finish, slack] =
        [0, 1, 2, 3, 4].map(|column| {
            timing
                .tasks
                .iter()
                .map(|times| times[column] / size)
                .collect()
        });
    let critical_path = timing
        .path
        .iter()
        .map(|&task| model.members.names[task].clone())
        .collect();
    let sheet = ScheduleSheet {
        unit,
        makespan: timing.makespan / size,
        critical_path,
        tasks: model.members.names.clone(),
        early_start,
        early_finish,
        late_start,
        late_finish,
        slack,
    };
    (
        model.queries.iter().map(answer).collect(),
        Sheet::Schedule(sheet),
    )
}

pub fn allocation(
    model: &Model,
    problem: &Allocation,
    is_wanted: &[bool],
) -> Result<Answers, Box<Diagnostic>> {
    let mut priced: Vec<(usize, usize)> = model
        .queries
        .iter()
        .filter_map(|query| {
            if let Query::ShadowPrice { fund, period } = *query {
                Some((fund, period))
            } else {
                None
            }
        })
        .collect();
    priced.sort_unstable();
    priced.dedup();
    let plan = allocate(problem, &priced).map_err(|failure| explain(model, problem, failure))?;
    let answer = |(query, &is_wanted): (&Query, &bool)| match *query {
        _ if !is_wanted => f64::NAN,
        Query::WorstGap => (0..problem.recipients.len())
            .map(|recipient| plan.gap(problem, recipient, problem.periods - 1))
            .fold(0.0, f64::max),
        Query::Reliability => reliability(problem, &plan),
        Query::Spend { recipient, period } => period.map_or_else(
            || plan.spends[recipient].iter().sum(),
            |period| plan.spends[recipient][period],
        ),
        Query::Level { recipient, period } => plan.levels[recipient][period],
        Query::ShadowPrice { fund, period } => plan.prices[fund][period],
        _ => plan.shortfall(problem),
    };
    let answers = model.queries.iter().zip(is_wanted).map(answer).collect();
    let funds = problem.funds.iter().map(|fund| fund.name.clone()).collect();
    Ok((
        answers,
        Sheet::Plan(PlanSheet {
            recipients: model.members.names.clone(),
            spend: plan.spends,
            level: plan.levels,
            funds,
            paid: plan.draws,
            shadow_price: plan.prices,
            units: problem.units.clone(),
        }),
    ))
}

fn explain(model: &Model, problem: &Allocation, failure: NoPlan) -> Diagnostic {
    let infeasible = |message: String| Diagnostic::new(Code::Infeasible, problem.span, message);
    match failure {
        NoPlan::Unreachable { recipient, period } => infeasible(format!(
            "there is no plan: in period {} no money would keep `{}` within its limits",
            period + 1,
            model.members.names[recipient]
        ))
        .help("check for an `efficiency` of 0, or a `minimum` above a later `target` without `allow_decline`"),
        NoPlan::Short { period, missing, in_all, causes } => {
            let named = causes
                .iter()
                .take(8)
                .map(|&(recipient, cost)| format!("`{}` ({})", model.members.names[recipient], rounded(cost, 6)));
            let named: Vec<String> =
                named.chain((causes.len() > 8).then(|| format!("{} more", causes.len() - 8))).collect();
            let cause = if named.is_empty() {
                "a budget's unfavourable quantile is negative".into()
            } else {
                format!("the minimums of {} cost more than there is", named.join(", "))
            };
            infeasible(format!(
                "there is no plan: period {} is the first that fails, short by {}, because {cause}",
                period + 1,
                rounded(missing, 6)
            ))
            .help(format!(
                "{} more in all would cure every period; or lower a `minimum`, or set `allow_decline = true`",
                rounded(in_all, 6)
            ))
        }
        NoPlan::Unsolved => Diagnostic::new(
            Code::SolverFailed,
            problem.span,
            "no method found a plan that passes the check against the constraints",
        )
        .help("the costs of the recipients may differ too widely, or the budget may only just cover the minimums"),
    }
}
