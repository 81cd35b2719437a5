//! Runs a model: its kernel, then the readings, reports and expectations.

mod machine;
mod messages;
mod planning;
mod readings;

pub use readings::Progress;

use crate::diagnostics::Diagnostic;
use crate::kernels::{Kernel, Work};
use crate::model::{Constants, Model, Problem};
use crate::numerics::expr::{Id, Program, Symbol, Uses};
use crate::output::sheet::Sheet;
use crate::syntax::{Sources, Span};
use messages::Narrator;
use readings::{Reader, Readings};

/// A model compiled once, to be run with any values of its parameters.
pub struct Runner<'a> {
    model: &'a Model,
    sources: &'a Sources,
    kernel: Kernel,
    readings: Readings,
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
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    pub passed: bool,
    pub sides: Option<(f64, f64)>,
}

impl<'a> Runner<'a> {
    pub fn new(model: &'a Model, sources: &'a Sources) -> Runner<'a> {
        let sides = model.expectations.iter().flat_map(|expectation| {
            expectation.sides.iter().flat_map(|sides| [sides.0, sides.1]).chain([expectation.holds])
        });
        let wanted: Vec<Id> = model.reports.iter().map(|report| report.value).chain(sides).collect();
        let mut is_asked = vec![false; model.queries.len()];
        for symbol in model.graph.symbols(&wanted, Uses::READING) {
            if let Symbol::Reading(query) = symbol
                && query < is_asked.len()
            {
                is_asked[query] = true;
            }
        }
        let readings = Readings::compile(model, if model.queries.is_empty() { &wanted } else { &[] });
        Runner { model, sources, kernel: Kernel::compile(model), readings, is_asked }
    }

    pub fn run(&self, progress: &mut dyn FnMut(Progress)) -> Results {
        let (model, mut constants, mut results) = (self.model, Constants::default(), Results::default());
        constants.extend(&model.graph, &model.params, |_| None);
        constants.extend_locals(&model.graph, &model.members);
        let narrator = Narrator { model, sources: self.sources };
        let mut reader = Reader::new(model, &self.readings, &constants, progress);
        // A reading that needs a later one, such as a value at the time of a crossing, takes another pass.
        loop {
            reader.begin_pass();
            match self.kernel.solve(&constants, machine::resources(), &mut reader) {
                Ok(work) => results.work = Work { steps: results.work.steps + work.steps, ..work },
                Err(failure) => return Results { diagnostics: vec![narrator.failure(&failure)], ..results },
            }
            if reader.is_complete() {
                break;
            }
        }
        results.diagnostics.extend(results.work.doubts.iter().map(|doubt| narrator.doubt(doubt)));
        let answers = match &model.problem {
            Problem::Schedule(problem) => Some(planning::schedule(model, problem)),
            Problem::Allocation(problem) => match planning::allocation(model, problem, &self.is_asked) {
                Ok(answers) => Some(answers),
                Err(failure) => return Results { diagnostics: vec![*failure], ..results },
            },
            _ => None,
        };
        let (answers, sheet) = answers.unzip();
        results.sheet = sheet;
        let symbol = |symbol| match symbol {
            Symbol::Reading(reading) => {
                answers.as_ref().map_or_else(|| reader.value(reading), |answers| answers[reading])
            }
            _ => constants.at(f64::NAN)(symbol),
        };
        let mut values = vec![];
        model.graph.evaluate_new(&mut values, |name, _| symbol(name));
        let mut finite = |id: Id, span: Span| {
            let value = Some(values[id.index()]).filter(|value| value.is_finite());
            if value.is_none() && results.diagnostics.len() < 100 {
                let diagnostic = match answers.is_none().then(|| reader.first_miss(id)).flatten() {
                    Some((reading, miss)) => narrator.miss(reading, miss),
                    None => narrator.not_finite(span, Program::compile(&model.graph, &[id]).blame(symbol).as_ref(), ""),
                };
                if results
                    .diagnostics
                    .iter()
                    .all(|known| (known.code, known.span) != (diagnostic.code, diagnostic.span))
                {
                    results.diagnostics.push(diagnostic);
                }
            }
            value
        };
        results.reports = model.reports.iter().map(|report| finite(report.value, report.span)).collect();
        for expectation in &model.expectations {
            let sides = expectation
                .sides
                .as_ref()
                .map(|sides| finite(sides.0, expectation.span).zip(finite(sides.1, expectation.span)));
            let passed = sides != Some(None) && finite(expectation.holds, expectation.span) == Some(1.0);
            results.expectations.push(Verdict { passed, sides: sides.flatten() });
        }
        results
    }
}
