//! The one function from values of the parameters to results, for every kernel.

use std::borrow::Cow;

use super::answers::{ask_plan, ask_timing, plan_sheet, schedule_sheet};
use super::machine::machine_resources;
use super::narrator::Narrator;
use super::progress::Progress;
use super::reader::Reader;
use super::reading_plan::ReadingPlan;
use super::recording::{Recording, RunLog, Sink};
use super::sheet::Sheet;
use crate::check::Checked;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Program, Symbol};
use crate::kernels::driver::Work;
use crate::kernels::{Inputs, Kernel, Solved, Unsolved};
use crate::model::{Constants, Model, Problem, QUERY, READING, VariableValues};

/// No more formulas than this are blamed for having no value.
const MOST_BLAMED: usize = 100;

/// A formula to work out, with the place to blame if it has no value.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub formula: Id,
    pub span: Span,
}

/// Picks the formulas to work out from a model.
pub type Selection = fn(&Model) -> Vec<Wanted>;

/// What one run is given.
#[derive(Clone, Copy)]
pub struct RunInputs<'a> {
    pub constants: &'a Constants,
    /// Tasks, each with the duration that was drawn for it.
    pub durations: &'a [(usize, f64)],
}

/// What one run gives, in SI units.
#[derive(Default)]
pub struct Evaluation {
    /// Of the wanted formulas; empty if there is no solution. For one that is not finite, there is
    /// a diagnostic.
    pub values: Vec<f64>,
    pub work: Work,
    pub sheet: Option<Sheet>,
    pub log: RunLog,
    pub diagnostics: Vec<Diagnostic>,
}

impl Evaluation {
    fn failed(error: Diagnostic) -> Evaluation {
        Evaluation {
            diagnostics: vec![error],
            ..Evaluation::default()
        }
    }

    pub fn first_error(&self) -> Option<&Diagnostic> {
        self.diagnostics
            .iter()
            .find(|diagnostic| diagnostic.is_error())
    }
}

/// A model that is compiled once, to be run with any values of its parameters.
pub struct Evaluator<'a> {
    checked: &'a Checked,
    pub model: &'a Model,
    selection: Selection,
    pub wanted: Vec<Wanted>,
    kernel: Kernel<'a>,
    readings: ReadingPlan,
    /// The queries that the wanted formulas need.
    queries: Vec<usize>,
    /// The constants that the model was checked with.
    as_checked: Constants,
}

impl<'a> Evaluator<'a> {
    pub fn new(checked: &'a Checked, model: &'a Model, selection: Selection) -> Evaluator<'a> {
        let wanted = selection(model);
        let formulas: Vec<Id> = wanted.iter().map(|wanted| wanted.formula).collect();
        Evaluator {
            checked,
            model,
            selection,
            wanted,
            kernel: Kernel::compile(model, &model.problem),
            readings: ReadingPlan::compile(model, &formulas),
            queries: model.graph.members(&formulas, QUERY),
            as_checked: model.constants(),
        }
    }

    /// Runs the scenario as it is written.
    pub fn evaluate_as_written(
        &self,
        progress: &mut dyn FnMut(Progress),
        sink: Option<&mut dyn Sink>,
    ) -> Evaluation {
        self.solve(
            &self.kernel,
            RunInputs {
                constants: &self.as_checked,
                durations: &[],
            },
            progress,
            sink,
        )
    }

    /// Runs it with other values. The text is checked again only if they change what the checker
    /// has built on, such as the shape of a region.
    pub fn evaluate(
        &self,
        inputs: RunInputs,
        progress: &mut dyn FnMut(Progress),
        sink: Option<&mut dyn Sink>,
    ) -> Evaluation {
        let constants = inputs.constants;
        if let Some(guard) = self
            .model
            .studies
            .guards
            .iter()
            .find(|guard| constants.of(guard.holds) != 1.0)
        {
            return Evaluation::failed(Narrator::broken_guard(guard, constants));
        }
        if self.is_structure_changed(constants) {
            return self.check_and_solve(inputs, progress, sink);
        }
        let with_other_numbers = match &self.model.problem {
            Problem::Allocation(allocation) => allocation
                .with_constants(constants)
                .map(Problem::Allocation),
            Problem::Schedule(schedule) if !schedule.varying.is_empty() => {
                schedule.with_constants(constants).map(Problem::Schedule)
            }
            _ => return self.solve(&self.kernel, inputs, progress, sink),
        };
        match with_other_numbers {
            Some(problem) => self.solve(
                &Kernel::compile(self.model, &problem),
                inputs,
                progress,
                sink,
            ),
            // The checker says what is wrong with them.
            None => self.check_and_solve(inputs, progress, sink),
        }
    }

    /// A short cut past `evaluate`, where there is nothing to solve and nothing goes wrong.
    pub fn of_constants_alone(&self, constants: &Constants) -> Option<impl Iterator<Item = f64>> {
        let values = || {
            self.wanted
                .iter()
                .map(|wanted| constants.of(wanted.formula))
        };
        let keeps_guards = || {
            self.model
                .studies
                .guards
                .iter()
                .all(|guard| constants.of(guard.holds) == 1.0)
        };
        (matches!(self.kernel, Kernel::Formulas) && keeps_guards() && values().all(f64::is_finite))
            .then(values)
    }

    fn is_structure_changed(&self, constants: &Constants) -> bool {
        let is_changed = |&param: &usize| constants.params[param] != self.as_checked.params[param];
        let is_unsound = |local: usize| {
            constants.locals[local]
                .iter()
                .any(|&value| value <= 0.0 || value.is_nan())
        };
        let network = self
            .model
            .continuum()
            .and_then(|problem| problem.domain.network());
        self.model.structural_params.iter().any(is_changed)
            || network.is_some_and(|network| is_unsound(network.length) || is_unsound(network.area))
    }

    fn check_and_solve(
        &self,
        inputs: RunInputs,
        progress: &mut dyn FnMut(Progress),
        sink: Option<&mut dyn Sink>,
    ) -> Evaluation {
        let checked = self.checked.again(&inputs.constants.params);
        let Some(model) = &checked.model else {
            let error = checked
                .diagnostics
                .iter()
                .find(|diagnostic| diagnostic.is_error());
            return Evaluation::failed(error.expect("a model is refused for a reason").clone());
        };
        let evaluator = Evaluator::new(&checked, model, self.selection);
        if evaluator.wanted.len() != self.wanted.len() {
            let span = self.model.studies.span.unwrap_or(self.wanted[0].span);
            return Evaluation::failed(
                Code::Unsupported
                    .at(
                        span,
                        "with these values, results that are distinct become one",
                    )
                    .help("run this case on its own, with `--set`"),
            );
        }
        let mut constants = Constants::default();
        constants.refinements = inputs.constants.refinements;
        constants.extend(&model.graph, &model.params, |param, _| {
            Some(inputs.constants.params[param])
        });
        constants.extend_locals(&model.graph, &model.members);
        evaluator.solve(
            &evaluator.kernel,
            RunInputs {
                constants: &constants,
                ..inputs
            },
            progress,
            sink,
        )
    }

    /// Passes over the run until every reading is taken.
    fn run_passes<'k>(
        &self,
        kernel: &Kernel<'k>,
        inputs: RunInputs,
        reader: &mut Reader,
        log: &mut RunLog,
        mut sink: Option<&mut dyn Sink>,
    ) -> Result<Solved<'k>, Unsolved<'k>> {
        let inputs = Inputs {
            constants: inputs.constants,
            durations: inputs.durations,
            resources: machine_resources(),
        };
        loop {
            reader.begin_pass();
            let solved = match (sink.as_deref_mut(), self.model.continuum()) {
                (Some(sink), Some(problem)) => kernel.solve(
                    inputs,
                    &mut Recording::new(reader, self.model, problem, log, sink),
                )?,
                _ => kernel.solve(inputs, reader)?,
            };
            log.passes += 1;
            if let Solved::Fields(work) = &solved {
                log.steps += work.steps;
            }
            if reader.is_complete() {
                return Ok(solved);
            }
        }
    }

    fn solve(
        &self,
        kernel: &Kernel,
        inputs: RunInputs,
        progress: &mut dyn FnMut(Progress),
        sink: Option<&mut dyn Sink>,
    ) -> Evaluation {
        let model = self.model;
        // Each run has values of its own for the variables.
        let count = model
            .continuum()
            .map_or(0, |problem| problem.variables.len());
        let mut constants = Cow::Borrowed(inputs.constants);
        if count > 0 {
            constants.to_mut().variables = VariableValues::zeros(count);
        }
        let inputs = RunInputs {
            constants: &constants,
            ..inputs
        };
        let narrator = Narrator {
            model,
            sources: &self.checked.sources,
        };
        let mut reader = Reader::new(model, &self.readings, inputs.constants, progress);
        let mut evaluation = Evaluation::default();
        let mut answers = vec![None; model.queries.len()];
        match self.run_passes(kernel, inputs, &mut reader, &mut evaluation.log, sink) {
            Ok(Solved::Fields(work)) => {
                evaluation.diagnostics.extend(
                    work.warnings
                        .iter()
                        .map(|warning| narrator.warning(warning)),
                );
                let broken = work.audits.iter().filter(|audit| audit.is_broken());
                evaluation
                    .diagnostics
                    .extend(broken.map(|audit| narrator.broken_audit(audit)));
                evaluation.work = Work {
                    steps: evaluation.log.steps,
                    ..*work
                };
            }
            Ok(Solved::Plan(problem, plan)) => {
                for &query in &self.queries {
                    answers[query] = ask_plan(problem, &plan, model.queries[query]);
                }
                evaluation.sheet = Some(plan_sheet(&model.members.names, problem, plan));
            }
            Ok(Solved::Timing(problem, timing)) => {
                for &query in &self.queries {
                    answers[query] = Some(ask_timing(&timing, model.queries[query]));
                }
                evaluation.sheet = Some(schedule_sheet(&model.members.names, problem, &timing));
            }
            Err(Unsolved::Fields(error)) => {
                return Evaluation {
                    log: evaluation.log,
                    ..Evaluation::failed(narrator.solve_error(&error))
                };
            }
            Err(Unsolved::Plan(problem, reason)) => {
                return Evaluation::failed(narrator.no_plan(problem.span, &reason));
            }
        }

        let symbol = |symbol| match symbol {
            Symbol::External(READING, reading) => reader.value(reading),
            Symbol::External(QUERY, query) => answers[query].unwrap_or(f64::NAN),
            _ => inputs.constants.symbol(symbol),
        };
        let mut nodes = vec![];
        model.graph.evaluate_new(&mut nodes, |name, _| symbol(name));
        evaluation.values = self
            .wanted
            .iter()
            .map(|wanted| nodes[wanted.formula.index()])
            .collect();
        for &Wanted { formula, span } in self
            .wanted
            .iter()
            .filter(|wanted| !nodes[wanted.formula.index()].is_finite())
            .take(MOST_BLAMED)
        {
            let diagnostic = match reader.first_miss(formula) {
                Some((reading, miss)) => narrator.miss(reading, miss),
                None => narrator.not_finite(
                    span,
                    Program::compile(&model.graph, &[formula]).blame(symbol),
                    "",
                ),
            };
            if !evaluation
                .diagnostics
                .iter()
                .any(|told| told.code == diagnostic.code && told.span == diagnostic.span)
            {
                evaluation.diagnostics.push(diagnostic);
            }
        }
        evaluation
    }
}
