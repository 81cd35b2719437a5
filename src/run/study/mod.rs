//! Runs a model many times. A run's result depends only on its number, so runs may be done in any order, anywhere.

mod details;
mod one_run;
mod summary;

use super::{Exhibits, Progress, Results, Runner, Sink};
use crate::check::Checked;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Node, Symbol, Uses};
use crate::model::{Constants, Model, Problem, READING, STATISTIC};
use crate::numerics::design::Points;
use crate::numerics::law::Law;
use crate::run::sheet::Sheet;
pub use details::{Column, Details};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::Mutex;
pub use summary::{Bars, Point, Spread};

/// The results of some runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Batch {
    pub runs: Vec<usize>,
    /// For each run, the bits of its weight and of its observations; with a convergence study, each of those is followed
    /// by its error and order. The weight of a failed run is NaN.
    pub bits: Vec<u64>,
    pub notes: Vec<Note>,
    pub steps: u64,
    pub cells: usize,
    /// In a convergence study, those of the first sample of the scenario as it is written.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    levels: Vec<Level>,
}

/// The bits of the observations on one grid.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Level {
    cells: usize,
    bits: Vec<u64>,
}

/// A diagnostic of one run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Note {
    run: usize,
    code: String,
    place: [usize; 3],
    message: String,
    help: String,
    /// The values that were drawn or swept, in words.
    inputs: String,
}

/// All the results so far.
pub struct Ledger {
    width: usize,
    values: Vec<f64>,
    pub is_done: Vec<bool>,
    notes: Vec<Note>,
    levels: Vec<Level>,
    steps: u64,
    cells: usize,
}

impl Ledger {
    /// False if the batch does not fit the study, or repeats a run.
    pub fn enter(&mut self, batch: &Batch) -> bool {
        if batch.bits.len() != batch.runs.len() * self.width
            || batch
                .runs
                .iter()
                .any(|&run| self.is_done.get(run) != Some(&false))
        {
            return false;
        }
        for (&run, bits) in batch.runs.iter().zip(batch.bits.chunks(self.width)) {
            self.values[run * self.width..]
                .iter_mut()
                .zip(bits)
                .for_each(|(value, &bits)| *value = f64::from_bits(bits));
            self.is_done[run] = true;
        }
        self.levels.extend_from_slice(&batch.levels);
        self.notes.extend_from_slice(&batch.notes);
        (self.steps, self.cells) = (self.steps + batch.steps, self.cells.max(batch.cells));
        true
    }
}

pub struct Study<'a> {
    checked: &'a Checked,
    pub model: &'a Model,
    /// Observes, in each run, the reports without statistics and whatever the statistics and expectations need.
    runner: Runner<'a>,
    /// The nodes that are worked out once from the observations, in order.
    upper: Vec<Id>,
    points: Option<Points>,
    /// For each parameter: the input that it is, and its law if that is the same in every run.
    drawn: Vec<Option<(usize, Option<Law>)>>,
}

/// What each run must give, and the nodes that are worked out from that.
fn observations(model: &Model) -> (Vec<(Id, Span)>, Vec<Id>) {
    let (graph, studies, span) = (
        &model.graph,
        &model.studies,
        model.studies.span.expect("there is a study"),
    );
    let plain = model
        .reports
        .iter()
        .filter(|report| !graph.uses(report.value).any(STATISTIC.uses()))
        .map(|report| (report.value, report.span));
    let operands = studies.statistics.iter().map(|own| (own.operand, own.span));
    let (mut observed, mut seen) = (vec![], rustc_hash::FxHashSet::default());
    observed.extend(
        plain
            .chain(operands)
            .chain(studies.criticality.iter().map(|&id| (id, span)))
            .filter(|own| seen.insert(own.0)),
    );
    let mut is_needed = std::collections::BTreeMap::from_iter(super::wanted(model));
    let mut upper = vec![];
    while let Some((id, span)) = is_needed.pop_last() {
        upper.push(id);
        if matches!(graph.node(id), Node::Symbol(Symbol::External(READING, _))) && seen.insert(id) {
            observed.push((id, span));
        }
        is_needed.extend(
            graph
                .node(id)
                .operands()
                .into_iter()
                .filter(|_| !seen.contains(&id))
                .map(|operand| (operand, span)),
        );
    }
    upper.reverse();
    (observed, upper)
}

impl<'a> Study<'a> {
    /// `None` if the scenario has an error or no study.
    pub fn new(checked: &'a Checked) -> Option<Study<'a>> {
        let model = checked
            .model
            .as_ref()
            .filter(|model| model.studies.span.is_some())?;
        let (graph, studies) = (&model.graph, &model.studies);
        let (observed, upper) = observations(model);
        let (mut constants, mut drawn) = (Constants::default(), vec![None; model.params.len()]);
        constants.extend(graph, &model.params, |_, _| None);
        for (i, input) in studies
            .sampling
            .iter()
            .flat_map(|own| &own.inputs)
            .enumerate()
        {
            let crate::model::Origin::Param(param) = input.origin else {
                continue;
            };
            let fixed = model.params[param].distribution.as_ref().filter(|own| {
                own.arguments
                    .iter()
                    .all(|&id| !graph.uses(id).any(Uses::PARAM))
            });
            drawn[param] = Some((i, fixed.map(|own| own.law(|id| constants.of(id)))));
        }
        let points = studies.sampling.as_ref().and_then(|own| {
            Some(Points::new(
                own.design?,
                own.seed,
                own.count,
                own.inputs.len() * (1 + usize::from(own.has_sensitivity)),
            ))
        });
        Some(Study {
            checked,
            model,
            runner: Runner::new(model, &checked.sources, observed),
            upper,
            points,
            drawn,
        })
    }

    pub fn runs(&self) -> usize {
        self.model.studies.runs()
    }

    fn columns_each(&self) -> usize {
        if self.model.studies.refinement.is_some() {
            3
        } else {
            1
        }
    }

    fn span(&self) -> Span {
        self.model.studies.span.expect("there is a study")
    }

    pub fn ledger(&self) -> Result<Ledger, Box<Diagnostic>> {
        let width = 1 + self.runner.wanted.len() * self.columns_each();
        let bytes = 8.0 * self.runs() as f64 * (width + 7) as f64;
        if bytes > super::machine::resources().memory {
            let large = format!(
                "the results of {} runs need {:.1} GB of memory, which is more than is free",
                self.runs(),
                bytes / 1e9
            );
            return Err(Box::new(
                Diagnostic::new(Code::TooLarge, self.span(), large)
                    .help("use fewer samples or reports"),
            ));
        }
        Ok(Ledger {
            width,
            values: vec![0.0; width * self.runs()],
            is_done: vec![false; self.runs()],
            notes: vec![],
            levels: vec![],
            steps: 0,
            cells: 0,
        })
    }

    /// Does those of `runs` that the ledger lacks. `keep` gets each batch as it is finished, and may stop the work.
    pub fn work<E: Send>(
        &self,
        ledger: &mut Ledger,
        runs: impl Iterator<Item = usize>,
        keep: impl FnMut(Batch) -> Result<(), E> + Send,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<(), E> {
        let pending: Vec<usize> = runs.filter(|&run| !ledger.is_done[run]).collect();
        let size = match &self.model.problem {
            Problem::Formulas => 2048,
            Problem::Schedule(own) => (1000 / own.durations.len()).max(1),
            _ => 1,
        };
        let (shared, mut done) = (Mutex::new((ledger, keep)), 0);
        for wave in pending.chunks(size * 32 * rayon::current_num_threads()) {
            wave.par_chunks(size).with_max_len(1).try_for_each(|runs| {
                let (mut batch, mut constants) = (Batch::default(), Constants::default());
                runs.iter()
                    .for_each(|&run| self.run_into(run, &mut constants, &mut batch));
                let (ledger, keep) = &mut *shared.lock().expect("no run panics");
                ledger.enter(&batch);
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

    /// The summary, with what files need: the samples, and one more run of the scenario as it is written.
    pub fn summarise_for_files(&self, ledger: &mut Ledger, sink: &mut dyn Sink) -> Results {
        let mut results = self.summarise(ledger);
        if sink.writes_files() && !results.diagnostics.iter().any(Diagnostic::is_error) {
            let (sheet, exhibits) = self.as_written(sink);
            results.exhibits = Exhibits {
                sheet,
                details: self.details(ledger),
                ..exhibits
            };
        }
        results
    }

    fn as_written(&self, sink: &mut dyn Sink) -> (Option<Sheet>, Exhibits) {
        let mut constants = Constants::default();
        constants.extend(&self.model.graph, &self.model.params, |_, _| None);
        constants.extend_locals(&self.model.graph, &self.model.members);
        let observed = self
            .runner
            .observe(&constants, &[], &mut |_| {}, Some(sink));
        (observed.sheet, observed.exhibits)
    }

    pub fn run(&self, progress: &mut dyn FnMut(Progress)) -> Results {
        match self.ledger() {
            Ok(mut ledger) => {
                let Ok(()) = self.work::<std::convert::Infallible>(
                    &mut ledger,
                    0..self.runs(),
                    |_| Ok(()),
                    progress,
                );
                self.summarise(&mut ledger)
            }
            Err(large) => Results {
                diagnostics: vec![*large],
                ..Results::default()
            },
        }
    }
}
