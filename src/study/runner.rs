//! Does a study's runs.

use std::sync::Mutex;

use std::ops::ControlFlow;

use super::levels::{LevelSink, RunSinks, SolvedLevel};
use super::workers::{Advance, Tally, share_out};
use crate::kernels::driver::Work;
use crate::run::Sink;

use super::convergence::converge;
use super::observations::split_formulas;
use super::run_table::{Batch, LevelValues, NOT_KNOWN, RowLayout, RunNote, RunTable};
use super::sampler::{Draw, Sampler};
use crate::check::Checked;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::model::{Constants, Model, Problem};
use crate::run::{Evaluator, Progress, RunInputs, machine_resources};

/// Runs that take next to no time go in batches: of so many formulas, or so many tasks in all.
const FORMULA_BATCH: usize = 2048;
const TASKS_IN_BATCH: usize = 1000;

/// The numbers that a summary needs for each run, besides its row.
const SUMMARY_OVERHEAD: usize = 7;

pub struct Study<'a> {
    pub checked: &'a Checked,
    pub model: &'a Model,
    pub span: Span,
    pub evaluator: Evaluator<'a>,
    pub sampler: Sampler<'a>,
}

impl<'a> Study<'a> {
    /// `None` if the scenario has an error or no study.
    pub fn new(checked: &'a Checked) -> Option<Study<'a>> {
        let model = checked.model.as_ref()?;
        Some(Study {
            span: model.studies.span?,
            evaluator: Evaluator::new(checked, model, |model| split_formulas(model).observed),
            sampler: Sampler::new(model),
            checked,
            model,
        })
    }

    pub fn runs(&self) -> usize {
        self.model.studies.runs()
    }

    fn row_layout(&self) -> RowLayout {
        RowLayout {
            observations: self.evaluator.wanted.len(),
            aspects: if self.model.studies.refinement.is_some() {
                3
            } else {
                1
            },
        }
    }

    /// An empty table, if there is room for it.
    pub fn new_table(&self) -> Result<RunTable, Box<Diagnostic>> {
        let bytes =
            8.0 * self.runs() as f64 * (self.row_layout().width() + SUMMARY_OVERHEAD) as f64;
        if bytes > (machine_resources().memory)() {
            let message = format!(
                "the results of {} runs need {:.1} GB of memory, which is more than is free",
                self.runs(),
                bytes / 1e9
            );
            return Err(Box::new(
                Code::TooLarge
                    .at(self.span, message)
                    .help("use fewer samples or reports"),
            ));
        }
        Ok(RunTable::new(self.row_layout(), self.runs()))
    }

    /// Does those of `runs` that the table lacks. `keep` gets each batch as it is finished, and may
    /// stop the work.
    pub fn work(
        &self,
        table: &mut RunTable,
        mut runs: Vec<usize>,
        sinks: &dyn RunSinks,
        keep: impl FnMut(Batch) -> ControlFlow<()> + Send,
        progress: &mut dyn FnMut(Progress),
    ) -> ControlFlow<()> {
        runs.retain(|&run| !table.is_done[run]);
        let batch_size = match &self.model.problem {
            Problem::Formulas => FORMULA_BATCH,
            Problem::Schedule(_) => (TASKS_IN_BATCH / self.model.members.names.len()).max(1),
            _ => 1,
        };
        let shared = Mutex::new((table, keep));
        let batches: Vec<&[usize]> = runs.chunks(batch_size).collect();
        let do_batch = |number: usize, advance: Advance| {
            let mut batch = Batch::default();
            if let Problem::Continuum(_) = self.model.problem {
                let run = batches[number][0];
                sinks.with_sink(run, &mut |sink| {
                    batch = Batch::default();
                    self.add_run(run, &mut Constants::default(), &mut batch, advance, sink);
                })?;
            } else {
                let mut constants = Constants::default();
                for &run in batches[number] {
                    self.add_run(run, &mut constants, &mut batch, advance, None);
                }
            }
            let (table, keep) = &mut *shared.lock().expect("no run panics");
            table.enter(&batch);
            keep(batch)
        };
        // A search for an accuracy has no known end.
        let is_open_ended = self.runs() == 1
            && self
                .model
                .studies
                .refinement
                .is_some_and(|refinement| refinement.accuracy.is_some());
        let mut furthest: f64 = 0.0;
        share_out(
            batches.len(),
            do_batch,
            &mut |Tally {
                      finished,
                      under_way,
                      steps,
                  }| {
                furthest = furthest
                    .max((finished as f64 + under_way) / batches.len().max(1) as f64)
                    .min(1.0);
                progress(Progress {
                    fraction: (!is_open_ended || finished > 0).then_some(furthest),
                    steps: if self.runs() == 1 {
                        steps
                    } else {
                        runs.len().min(finished * batch_size) as u64
                    },
                });
            },
        )
    }

    /// The share of a run's work that is done, some `fraction` of the way through a level. Each level
    /// has twice the steps of the last, and twice the cells along each axis.
    fn share_done(&self, level: u32, fraction: f64) -> f64 {
        let levels = match self.model.studies.refinement {
            Some(refinement) if refinement.accuracy.is_some() => return 0.0,
            Some(refinement) => refinement.levels as i32,
            None => 1,
        };
        let dimensions = self
            .model
            .continuum()
            .map_or(0, |problem| problem.domain.dimensions());
        let growth = 2_f64.powi(dimensions as i32 + 1);
        let before = |level: i32| (growth.powi(level) - 1.0) / (growth - 1.0);
        (before(level as i32) + fraction * growth.powi(level as i32)) / before(levels)
    }

    /// Draws all the inputs of a run.
    pub fn draw(&self, run: usize, constants: &mut Constants) -> Draw {
        let mut draw = self.sampler.draw_params(run, constants);
        if draw.weight > 0.0 {
            constants.extend_locals(&self.model.graph, &self.model.members);
            if let Problem::Schedule(schedule) = &self.model.problem {
                // Values that make no schedule are refused when the run is made.
                let varied = if schedule.varying.is_empty() {
                    None
                } else {
                    schedule.with_constants(constants)
                };
                self.sampler.draw_durations(
                    &mut draw,
                    &varied.as_ref().unwrap_or(schedule).distributions,
                );
            }
        }
        draw
    }

    fn add_run(
        &self,
        run: usize,
        constants: &mut Constants,
        batch: &mut Batch,
        advance: Advance,
        sink: Option<&mut dyn Sink>,
    ) {
        let draw = self.draw(run, constants);
        let row_start = batch.bits.len();
        batch.runs.push(run);
        batch.bits.push(draw.weight.to_bits());
        let mut diagnostics = vec![];
        if draw.weight > 0.0 {
            match self.observe(run, &draw, constants, batch, advance, sink) {
                Ok(warnings) => diagnostics = warnings,
                Err(error) => {
                    batch.bits[row_start] = NOT_KNOWN.to_bits();
                    diagnostics.push(*error);
                }
            }
        }
        batch.bits.resize(row_start + self.row_layout().width(), 0);
        for Diagnostic {
            code,
            span,
            message,
            help,
            ..
        } in diagnostics
        {
            batch.notes.push(RunNote {
                run,
                code: code.name().into(),
                place: [span.file, span.start, span.end].map(|number| number as usize),
                message,
                help,
                inputs: self.sampler.describe(&draw, constants),
            });
        }
    }

    /// Adds a run's observations to `batch`, and returns its warnings.
    fn observe(
        &self,
        run: usize,
        draw: &Draw,
        constants: &mut Constants,
        batch: &mut Batch,
        advance: Advance,
        sink: Option<&mut dyn Sink>,
    ) -> Result<Vec<Diagnostic>, Box<Diagnostic>> {
        let studies = &self.model.studies;
        self.sampler.check(draw, self.span)?;
        if let Some(values) = self.evaluator.of_constants_alone(constants) {
            batch.bits.extend(values.map(f64::to_bits));
            return Ok(vec![]);
        }
        let is_first_as_written = run == studies.runs() - studies.runs() / studies.points();
        let mut warnings = vec![];
        let mut sink = sink.map(LevelSink::new);
        let mut solve = |level: u32| {
            let mut failure = None;
            let solved = match sink
                .as_ref()
                .and_then(|sink| sink.solved.get(level as usize))
            {
                Some(solved) => solved.clone(),
                None => {
                    if sink
                        .as_mut()
                        .is_some_and(|sink| sink.before_level().is_break())
                    {
                        return Err(Box::new(
                            Code::SolverFailed.at(self.span, "the run was stopped"),
                        ));
                    }
                    constants.refinements = level;
                    let earlier_steps = batch.steps;
                    let evaluation = self.evaluator.evaluate(
                        RunInputs {
                            constants,
                            durations: &draw.durations,
                        },
                        &mut |Progress { fraction, steps }| {
                            advance(
                                self.share_done(level, fraction.unwrap_or(0.0)),
                                earlier_steps + steps,
                            )
                        },
                        sink.as_mut().map(|sink| sink as &mut dyn Sink),
                    );
                    failure = evaluation.first_error().cloned();
                    warnings = evaluation.diagnostics;
                    let solved = SolvedLevel {
                        values: evaluation.values,
                        cells: evaluation.work.cells,
                        steps: evaluation.work.steps,
                    };
                    if let Some(sink) = &mut sink {
                        sink.solved.push(solved.clone());
                    }
                    solved
                }
            };
            let SolvedLevel {
                values,
                cells,
                steps,
            } = solved;
            batch.steps += steps;
            batch.cells = batch.cells.max(cells);
            if studies.refinement.is_some() && is_first_as_written {
                batch.levels.push(LevelValues {
                    cells,
                    bits: values.iter().map(|value| value.to_bits()).collect(),
                });
            }
            match failure {
                Some(error) => Err(Box::new(error)),
                None => Ok((
                    values,
                    Work {
                        cells,
                        steps,
                        ..Work::default()
                    },
                )),
            }
        };
        let row = match studies.refinement {
            Some(refinement) => {
                let converged = converge(self.model, &self.evaluator.wanted, refinement, solve)?;
                warnings.extend(converged.warnings);
                converged.row
            }
            None => solve(0)?.0,
        };
        batch.bits.extend(row.into_iter().map(f64::to_bits));
        Ok(warnings)
    }
}
