//! Runs a model: its kernel, then the readings, reports and expectations.

mod album;
mod history;
mod machine;
mod messages;
mod planning;
mod readings;
mod recording;
pub mod sheet;
mod snapshot;
pub mod study;
mod tally;

use crate::check::Checked;
use crate::diagnostics::{Diagnostic, Sources, Span};
use crate::expr::{Id, Program, Symbol};
use crate::kernels::{Kernel, Work};
use crate::model::{Constants, Model, Problem, READING};
use crate::run::sheet::Sheet;
pub use album::{Album, Canvas, Panel, spread_evenly};
pub use history::History;
use messages::Narrator;
pub use readings::Progress;
use readings::{Reader, Readings};
pub use recording::Sink;
use recording::{Log, Recording};
pub use snapshot::Snapshot;
use study::Study;

/// A model compiled once, to be run with any values of its parameters.
struct Runner<'a> {
    model: &'a Model,
    sources: &'a Sources,
    kernel: Kernel,
    readings: Readings,
    /// The formulas to work out, each with the place to blame if it has no value.
    wanted: Vec<(Id, Span)>,
    /// For each of the model's queries, whether a result needs it.
    is_asked: Vec<bool>,
}

/// What a run gives, in SI units.
#[derive(Debug, Default)]
pub struct Results {
    /// `None` for one that could not be read.
    pub reports: Vec<Option<f64>>,
    pub expectations: Vec<Verdict>,
    pub work: Work,
    pub sheet: Option<Sheet>,
    /// In a study: one for each report; the points of the sweep; and the number of samples, and of those that failed.
    pub bars: Vec<study::Bars>,
    pub sweep: Vec<study::Point>,
    pub samples: Option<[usize; 2]>,
    pub diagnostics: Vec<Diagnostic>,
    pub exhibits: Exhibits,
}

/// What is gathered only for files. Under a study, all but `details` is of the scenario as it is written.
#[derive(Clone, Debug, Default)]
pub struct Exhibits {
    pub album: Album,
    pub history: History,
    pub sheet: Option<Sheet>,
    pub details: study::Details,
}

#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    pub passed: bool,
    pub sides: Option<(f64, f64)>,
}

/// What one solution gives.
#[derive(Default)]
struct Observed {
    /// Of the wanted formulas; none if there is no solution.
    values: Vec<f64>,
    work: Work,
    sheet: Option<Sheet>,
    exhibits: Exhibits,
    diagnostics: Vec<Diagnostic>,
}

/// The formulas of the reports and expectations.
fn wanted(model: &Model) -> Vec<(Id, Span)> {
    let checks = model.expectations.iter().flat_map(|own| {
        own.sides
            .iter()
            .flat_map(|sides| [sides.0, sides.1])
            .chain([own.holds])
            .map(|id| (id, own.span))
    });
    model
        .reports
        .iter()
        .map(|report| (report.value, report.span))
        .chain(checks)
        .collect()
}

fn judge(model: &Model, value: impl Fn(Id) -> f64) -> (Vec<Option<f64>>, Vec<Verdict>) {
    let finite = |id: Id| Some(value(id)).filter(|value| value.is_finite());
    let verdict = |own: &crate::model::Expectation| {
        let sides = own
            .sides
            .as_ref()
            .map(|sides| finite(sides.0).zip(finite(sides.1)));
        Verdict {
            passed: sides != Some(None) && value(own.holds) == 1.0,
            sides: sides.flatten(),
        }
    };
    (
        model
            .reports
            .iter()
            .map(|report| finite(report.value))
            .collect(),
        model.expectations.iter().map(verdict).collect(),
    )
}

pub fn run(checked: &Checked, progress: &mut dyn FnMut(Progress)) -> Results {
    match (Study::new(checked), &checked.model) {
        (Some(study), _) => study.run(progress),
        (None, Some(model)) => single(checked, model, progress, None),
        (None, None) => Results::default(),
    }
}

/// Runs the model once, as it is written.
pub fn single(
    checked: &Checked,
    model: &Model,
    progress: &mut dyn FnMut(Progress),
    sink: Option<&mut dyn Sink>,
) -> Results {
    let (runner, mut constants) = (
        Runner::new(model, &checked.sources, wanted(model)),
        Constants::default(),
    );
    constants.extend(&model.graph, &model.params, |_, _| None);
    constants.extend_locals(&model.graph, &model.members);
    let Observed {
        values,
        work,
        sheet,
        exhibits,
        diagnostics,
    } = runner.observe(&constants, &[], progress, sink);
    let values: rustc_hash::FxHashMap<Id, f64> =
        runner.wanted.iter().map(|own| own.0).zip(values).collect();
    let (reports, expectations) = if values.is_empty() {
        Default::default()
    } else {
        judge(model, |id| values[&id])
    };
    Results {
        reports,
        expectations,
        work,
        sheet,
        diagnostics,
        exhibits,
        ..Results::default()
    }
}

impl<'a> Runner<'a> {
    fn new(model: &'a Model, sources: &'a Sources, wanted: Vec<(Id, Span)>) -> Runner<'a> {
        let (ids, mut is_asked): (Vec<Id>, _) = (
            wanted.iter().map(|own| own.0).collect(),
            vec![false; model.queries.len()],
        );
        for symbol in model.graph.symbols(&ids, READING.uses()) {
            if let Symbol::External(READING, query) = symbol
                && query < is_asked.len()
            {
                is_asked[query] = true;
            }
        }
        let readings = Readings::compile(model, if model.queries.is_empty() { &ids } else { &[] });
        Runner {
            model,
            sources,
            kernel: Kernel::compile(model),
            readings,
            wanted,
            is_asked,
        }
    }

    /// `durations` replace those of a schedule's tasks.
    fn observe(
        &self,
        constants: &Constants,
        durations: &[(usize, f64)],
        progress: &mut dyn FnMut(Progress),
        mut sink: Option<&mut dyn Sink>,
    ) -> Observed {
        let (model, mut found) = (self.model, Observed::default());
        let narrator = Narrator {
            model,
            sources: self.sources,
        };
        let mut reader = Reader::new(model, &self.readings, constants, progress);
        let mut log = Log::default();
        // A reading that needs a later one, such as a value at the time of a crossing, takes another pass.
        let solved = loop {
            reader.begin_pass();
            let solve = |watcher: &mut dyn crate::kernels::Watcher| {
                self.kernel.solve(constants, machine::resources(), watcher)
            };
            let solved = match (sink.as_deref_mut(), &model.problem) {
                (Some(sink), Problem::Continuum(problem)) => solve(&mut Recording::new(
                    &mut reader,
                    model,
                    problem,
                    &mut log,
                    sink,
                )),
                _ => solve(&mut reader),
            };
            (log.passes, log.steps) = (
                log.passes + 1,
                log.steps + solved.as_ref().map_or(0, |work| work.steps),
            );
            if solved.is_err() || reader.is_complete() {
                break solved;
            }
        };
        found.exhibits = log.exhibits;
        match solved {
            Ok(work) => {
                found.work = Work {
                    steps: log.steps,
                    ..work
                }
            }
            Err(failure) => {
                return Observed {
                    diagnostics: vec![narrator.failure(&failure)],
                    ..found
                };
            }
        }
        found
            .diagnostics
            .extend(found.work.doubts.iter().map(|doubt| narrator.doubt(doubt)));
        let answers = match &model.problem {
            Problem::Schedule(problem) => Some(planning::schedule(model, problem, durations)),
            Problem::Allocation(problem) => {
                match planning::allocation(model, problem, &self.is_asked) {
                    Ok(answers) => Some(answers),
                    Err(failure) => {
                        return Observed {
                            diagnostics: vec![*failure],
                            ..found
                        };
                    }
                }
            }
            _ => None,
        };
        let (answers, sheet) = answers.unzip();
        let symbol = |symbol| match symbol {
            Symbol::External(READING, reading) => answers
                .as_ref()
                .map_or_else(|| reader.value(reading), |answers| answers[reading]),
            _ => constants.at(f64::NAN)(symbol),
        };
        let mut values = vec![];
        model
            .graph
            .evaluate_new(&mut values, |name, _| symbol(name));
        for &(id, span) in self
            .wanted
            .iter()
            .filter(|own| !values[own.0.index()].is_finite())
            .take(100)
        {
            let diagnostic = match answers.is_none().then(|| reader.first_miss(id)).flatten() {
                Some((reading, miss)) => narrator.miss(reading, miss),
                None => narrator.not_finite(
                    span,
                    Program::compile(&model.graph, &[id]).blame(symbol).as_ref(),
                    "",
                ),
            };
            if found
                .diagnostics
                .iter()
                .all(|known| (known.code, known.span) != (diagnostic.code, diagnostic.span))
            {
                found.diagnostics.push(diagnostic);
            }
        }
        Observed {
            values: self
                .wanted
                .iter()
                .map(|own| values[own.0.index()])
                .collect(),
            sheet,
            ..found
        }
    }
}
