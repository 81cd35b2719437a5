//! The one place that picks a kernel.

use std::collections::BTreeSet;

use crate::expr::Graph;
use crate::kernels::allocation::{NoPlan, Plan, allocate};
use crate::kernels::driver::{OutputCallback, Resources, SolveError, Work, start_variables};
use crate::kernels::flow::{ROOT_MARK, solve_flow, square_root_form};
use crate::kernels::line::{CompiledLine, solve_on_line};
use crate::kernels::lumped::CompiledLumped;
use crate::kernels::region::{RegionSetup, solve_on_region};
use crate::kernels::schedule::Timing;
use crate::kernels::two_phase::solve_two_phase;
use crate::model::{
    Allocation, Constants, Continuum, Domain, Model, Problem, Query, Region, Schedule,
};
use crate::numerics::ode::Cause;

/// A model's problem, ready to be solved with any values of its parameters.
pub enum Kernel<'a> {
    Formulas,
    Lumped(Box<CompiledLumped>),
    Line(Box<CompiledLine>),
    Region {
        graph: &'a Graph,
        problem: &'a Continuum,
        region: &'a Region,
    },
    Allocation {
        problem: &'a Allocation,
        /// The funds and periods whose shadow prices will be read.
        priced: Vec<(usize, usize)>,
    },
    Schedule(&'a Schedule),
}

/// What a solve is given.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub constants: &'a Constants,
    /// Tasks, each with the duration that was drawn for it.
    pub durations: &'a [(usize, f64)],
    pub resources: Resources,
}

/// What a solve leaves. Fields are not kept: the output has read them on the way.
pub enum Solved<'a> {
    Fields(Box<Work>),
    Plan(&'a Allocation, Plan),
    Timing(&'a Schedule, Timing),
}

pub enum Unsolved<'a> {
    Fields(SolveError),
    Plan(&'a Allocation, NoPlan),
}

impl<'a> Kernel<'a> {
    /// `problem` is the model's, or that with other numbers.
    pub fn compile(model: &'a Model, problem: &'a Problem) -> Kernel<'a> {
        match problem {
            Problem::Formulas => Kernel::Formulas,
            Problem::Continuum(problem) => match &problem.domain {
                Domain::Point => {
                    Kernel::Lumped(Box::new(CompiledLumped::new(&model.graph, problem)))
                }
                Domain::Region(region) => Kernel::Region {
                    graph: &model.graph,
                    problem,
                    region,
                },
                Domain::Interval(_) | Domain::Network(_) => Kernel::Line(Box::new(
                    CompiledLine::new(&model.graph, problem, model.members.locals.len()),
                )),
            },
            Problem::Allocation(problem) => {
                let mut priced = BTreeSet::new();
                for query in &model.queries {
                    if let Query::ShadowPrice { fund, period } = *query {
                        priced.insert((fund, period));
                    }
                }
                Kernel::Allocation {
                    problem,
                    priced: priced.into_iter().collect(),
                }
            }
            Problem::Schedule(problem) => Kernel::Schedule(problem),
        }
    }

    pub fn solve(
        &self,
        inputs: Inputs,
        output: &mut dyn OutputCallback,
    ) -> Result<Solved<'a>, Unsolved<'a>> {
        let Inputs {
            constants,
            resources,
            ..
        } = inputs;
        let fields = match *self {
            Kernel::Formulas => Ok(Work::default()),
            Kernel::Lumped(ref lumped) => lumped.solve(constants, output),
            Kernel::Line(ref line) => solve_on_line(line, constants, resources, output),
            Kernel::Region {
                graph,
                problem,
                region,
            } => solve_in_best_form(graph, problem, region, inputs, output),
            Kernel::Allocation {
                problem,
                ref priced,
            } => {
                return match allocate(problem, priced) {
                    Ok(plan) => Ok(Solved::Plan(problem, plan)),
                    Err(reason) => Err(Unsolved::Plan(problem, reason)),
                };
            }
            Kernel::Schedule(problem) => {
                let mut durations = problem.durations.clone();
                for &(task, duration) in inputs.durations {
                    durations[task] = duration;
                }
                return Ok(Solved::Timing(problem, Timing::new(problem, &durations)));
            }
        };
        fields
            .map(|work| Solved::Fields(Box::new(work)))
            .map_err(Unsolved::Fields)
    }
}

/// A polymer is solved for by the root of its conformation, unless the run goes on from a
/// checkpoint of the stress, or the given stress has no root.
fn solve_in_best_form(
    graph: &Graph,
    problem: &Continuum,
    region: &Region,
    inputs: Inputs,
    output: &mut dyn OutputCallback,
) -> Result<Work, SolveError> {
    let Inputs {
        constants,
        resources,
        ..
    } = inputs;
    let may_be_rooted = output
        .checkpoint()
        .is_none_or(|record| !record.lacks(ROOT_MARK));
    let mut solve = |graph: &Graph, problem: &Continuum| {
        start_variables(problem, constants);
        let setup = RegionSetup::new(graph, problem, region, constants, resources)?;
        solve_with_flow_or_without(&setup, output)
    };
    if may_be_rooted && let Some((graph, problem)) = square_root_form(graph, problem, constants) {
        match solve(&graph, &problem) {
            Err(error) if matches!(error.cause, Cause::NotFinite(_)) && error.time == Some(0.0) => {
            }
            solved => return solved,
        }
    }
    solve(graph, problem)
}

fn solve_with_flow_or_without(
    setup: &RegionSetup,
    output: &mut dyn OutputCallback,
) -> Result<Work, SolveError> {
    let Some(flow) = &setup.problem.flow else {
        return solve_on_region(setup, output);
    };
    match flow.phases() {
        Some(phases) => solve_two_phase(setup, flow, phases, output),
        None => solve_flow(setup, flow, output),
    }
}
