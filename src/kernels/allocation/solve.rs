//! Finds a plan by the problem's policy.

use super::dynamics::LevelDynamics;
use super::feasibility::require_feasible;
use super::optimal::Optimisation;
use super::plan::{NoPlan, Plan};
use super::rules::plan_by_rule;
use crate::model::{Allocation, Policy};

/// `priced` lists the funds and periods whose shadow prices will be read.
pub fn allocate(problem: &Allocation, priced: &[(usize, usize)]) -> Result<Plan, NoPlan> {
    let dynamics: Vec<LevelDynamics> = problem
        .recipients
        .iter()
        .map(|recipient| LevelDynamics::new(problem, recipient))
        .collect();
    let unreachable = dynamics
        .iter()
        .enumerate()
        .filter_map(|(recipient, dynamics)| Some((dynamics.first_unreachable()?, recipient)));
    if let Some((period, recipient)) = unreachable.min() {
        return Err(NoPlan::Unreachable { recipient, period });
    }
    if let Policy::Rule(rule) = problem.policy {
        return plan_by_rule(problem, &dynamics, rule, priced);
    }
    require_feasible(problem, &dynamics)?;
    Optimisation::new(problem, &dynamics).plan(priced)
}
