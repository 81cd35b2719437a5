//! Does a study's runs.

use std::sync::Mutex;

use rayon::prelude::*;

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

/// Progress is told after each thread has done this many batches.
const BATCHES_IN_WAVE: usize = 32;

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
        if bytes > machine_resources().memory {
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
    pub fn work<E: Send>(
        &self,
        table: &mut RunTable,
        runs: impl Iterator<Item = usize>,
        keep: impl FnMut(Batch) -> Result<(), E> + Send,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<(), E> {
        let pending: Vec<usize> = runs.filter(|&run| !table.is_done[run]).collect();
        let batch_size = match &self.model.problem {
            Problem::Formulas => FORMULA_BATCH,
            Problem::Schedule(_) => (TASKS_IN_BATCH / self.model.members.names.len()).max(1),
            _ => 1,
        };
        let shared = Mutex::new((table, keep));
        let mut done = 0;
        for wave in pending.chunks(batch_size * BATCHES_IN_WAVE * rayon::current_num_threads()) {
            wave.par_chunks(batch_size)
                .with_max_len(1)
                .try_for_each(|runs| {
                    let mut batch = Batch::default();
                    let mut constants = Constants::default();
                    for &run in runs {
                        self.add_run(run, &mut constants, &mut batch);
                    }
                    let (table, keep) = &mut *shared.lock().expect("no run panics");
                    table.enter(&batch);
                    keep(batch)
                })?;
            done += wave.len();
            progress(Progress {
                fraction: Some(done as f64 / pending.len() as f64),
                steps: done as u64,
            });
        }
        Ok(())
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

    fn add_run(&self, run: usize, constants: &mut Constants, batch: &mut Batch) {
        let draw = self.draw(run, constants);
        let row_start = batch.bits.len();
        batch.runs.push(run);
        batch.bits.push(draw.weight.to_bits());
        let mut diagnostics = vec![];
        if draw.weight > 0.0 {
            match self.observe(run, &draw, constants, batch) {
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
    ) -> Result<Vec<Diagnostic>, Box<Diagnostic>> {
        let studies = &self.model.studies;
        self.sampler.check(draw, self.span)?;
        if let Some(values) = self.evaluator.of_constants_alone(constants) {
            batch.bits.extend(values.map(f64::to_bits));
            return Ok(vec![]);
        }
        let is_first_as_written = run == studies.runs() - studies.runs() / studies.points();
        let mut warnings = vec![];
        let mut solve = |level: u32| {
            constants.refinements = level;
            let evaluation = self.evaluator.evaluate(RunInputs {
                constants,
                durations: &draw.durations,
            });
            batch.steps += evaluation.work.steps;
            batch.cells = batch.cells.max(evaluation.work.cells);
            if studies.refinement.is_some() && is_first_as_written {
                batch.levels.push(LevelValues {
                    cells: evaluation.work.cells,
                    bits: evaluation
                        .values
                        .iter()
                        .map(|value| value.to_bits())
                        .collect(),
                });
            }
            if let Some(error) = evaluation.first_error() {
                return Err(Box::new(error.clone()));
            }
            warnings = evaluation.diagnostics;
            Ok((evaluation.values, evaluation.work))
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
