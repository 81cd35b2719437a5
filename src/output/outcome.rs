//! What a run gives to the caller, in the units that the scenario asks for.

use serde::Serialize;

use super::balance::FieldBalance;
use super::located::Message;
use super::methods::Methods;
use crate::check::Checked;
use crate::diagnostics::{Code, Sources, Span};
use crate::model::{Comparison, ExpectationFormula, Model, ReportFormula, SweepAxis};
use crate::run::Sheet;
use crate::study::{ErrorBars, Figure, PointResults, ReportData, Results, Scatter, Verdict};
use crate::units::rounded;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// There are results, and every expectation holds.
    Ok,
    /// There is an error in the scenario or its data.
    Invalid,
    /// There are results, but an expectation does not hold.
    ExpectationFailed,
    /// No plan meets the constraints.
    Infeasible,
    /// The solver could not go on.
    SolverFailed,
}

/// The results of a run, or why there are none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The scenario's path.
    pub scenario: String,
    /// Its title, if it has one.
    pub title: Option<String>,
    /// How the run ended.
    pub status: Status,
    /// In the order written. One that has no value is left out, and a diagnostic says why.
    pub reports: Vec<Report>,
    /// In the order written.
    pub expectations: Vec<Expectation>,
    /// What the run took.
    pub stats: Stats,
    /// Errors, warnings and notes.
    pub diagnostics: Vec<Message>,
    /// The points of a `study sweep`.
    pub sweep: Vec<SweepPoint>,
    pub(crate) balances: Vec<FieldBalance>,
    pub(crate) sheet: Option<Sheet>,
    pub(crate) report_data: ReportData,
}

/// The value of a `report`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Its name.
    pub name: String,
    /// In `unit`. A truth value is 0 or 1, or over samples the chance that it is true.
    pub value: f64,
    /// The unit that the scenario asks for, or else the SI one; empty for none.
    pub unit: String,
    /// Whether it is a truth value.
    pub is_truth: bool,
    /// Under `study convergence`, the estimated error from the grid, unless the levels are not
    /// converging.
    pub error: Option<f64>,
    /// The observed order of convergence.
    pub order: Option<f64>,
    /// Under `study uncertainty`, the standard error of `value`, which is then a mean or a
    /// statistic.
    pub stderr: Option<f64>,
    pub(crate) scatter: Option<Scatter>,
}

/// The results for one combination of a sweep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweepPoint {
    /// Each swept parameter's name, value and unit.
    pub params: Vec<(String, f64, String)>,
    /// How this point ended.
    pub status: Status,
    /// Empty if it failed.
    pub reports: Vec<Report>,
}

/// The verdict on an `expect`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Expectation {
    /// Its line, counted from 1.
    pub line: usize,
    /// As written, without the keyword.
    pub text: String,
    /// Whether it holds.
    pub passed: bool,
    /// The two sides of a comparison that fails, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub found: Option<String>,
}

/// What a run took.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Wall-clock time, from reading the scenario to the results.
    pub seconds: f64,
    /// Accepted steps in time, or iterations of a steady problem.
    pub steps: u64,
    /// Steps that were tried again with a smaller size.
    pub rejected_steps: u64,
    /// Cells of the grid.
    pub cells: usize,
    /// In a study, the samples at all the points of its sweep.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub samples: Option<usize>,
    /// Those of them that failed, and are left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failed_samples: Option<usize>,
    #[serde(flatten)]
    pub(crate) methods: Methods,
}

impl Status {
    fn of(error: Option<Code>, verdicts: &[Verdict]) -> Status {
        match error {
            Some(Code::SolverFailed) => Status::SolverFailed,
            Some(Code::Infeasible) => Status::Infeasible,
            Some(_) => Status::Invalid,
            None if verdicts.iter().all(|verdict| verdict.passed) => Status::Ok,
            None => Status::ExpectationFailed,
        }
    }
}

impl Report {
    fn new(formula: &ReportFormula, value: f64, bars: ErrorBars) -> Report {
        let unit = &formula.unit;
        // A difference takes the unit's factor, but not its offset.
        let difference = |difference: f64| difference / unit.factor;
        let scatter = bars.scatter.map(|scatter| Scatter {
            sd: Figure {
                value: difference(scatter.sd.value),
                stderr: difference(scatter.sd.stderr),
            },
            quantiles: scatter.quantiles.map(|quantile| Figure {
                value: unit.convert(quantile.value),
                stderr: difference(quantile.stderr),
            }),
            ..scatter
        });
        Report {
            name: formula.name.clone(),
            value: unit.convert(value),
            unit: unit.name.clone(),
            is_truth: formula.is_truth && scatter.is_none(),
            error: bars.error.map(difference),
            order: bars.order,
            stderr: bars.stderr.map(difference),
            scatter,
        }
    }

    /// Those of the model's that have `values`.
    fn all(model: &Model, values: &[Option<f64>], bars: &[ErrorBars]) -> Vec<Report> {
        let mut reports = vec![];
        for (i, (formula, value)) in model.reports.iter().zip(values).enumerate() {
            if let Some(value) = *value {
                reports.push(Report::new(
                    formula,
                    value,
                    bars.get(i).cloned().unwrap_or_default(),
                ));
            }
        }
        reports
    }
}

impl SweepPoint {
    fn new(model: &Model, point: &PointResults) -> SweepPoint {
        let param = |(axis, &value): (&SweepAxis, &f64)| {
            (
                model.params[axis.param].name.clone(),
                axis.unit.convert(value),
                axis.unit.name.clone(),
            )
        };
        SweepPoint {
            params: model
                .studies
                .sweep
                .iter()
                .zip(&point.params)
                .map(param)
                .collect(),
            status: Status::of(point.failure, &point.verdicts),
            reports: Report::all(model, &point.reports, &point.bars),
        }
    }
}

impl Expectation {
    fn new(formula: &ExpectationFormula, verdict: &Verdict, sources: &Sources) -> Expectation {
        let mut found = None;
        if !verdict.passed
            && let Some((left, right)) = verdict.sides
            && let Some(Comparison { unit, .. }) = &formula.comparison
        {
            let shown = |value: f64| {
                format!("{} {}", rounded(unit.convert(value), 8), unit.name)
                    .trim_end()
                    .to_owned()
            };
            let difference = rounded((left - right).abs() / unit.factor, 3);
            found = Some(format!(
                "left is {}, right is {}; they differ by {difference}",
                shown(left),
                shown(right)
            ));
        }
        let (line, _) = sources.file(formula.span).position(formula.span.start);
        Expectation {
            line,
            text: sources.text(formula.span).into(),
            passed: verdict.passed,
            found,
        }
    }
}

impl Outcome {
    /// A run whose files could not be written has not gone well, though its numbers stand.
    pub(crate) fn note_unwritten(&mut self, checked: &Checked, reason: &str) {
        let error = Code::Unreadable.at(Span::default(), reason);
        self.diagnostics
            .extend(Message::all(&[error], &checked.sources));
        if matches!(self.status, Status::Ok | Status::ExpectationFailed) {
            self.status = Status::Invalid;
        }
    }
    pub(crate) fn new(checked: &Checked, results: Results, seconds: f64) -> Outcome {
        let sources = &checked.sources;
        let diagnostics = [&checked.diagnostics[..], &results.diagnostics].concat();
        let first_error = diagnostics.iter().find(|diagnostic| diagnostic.is_error());
        let stats = Stats {
            seconds,
            steps: results.work.steps,
            rejected_steps: results.work.rejected,
            cells: results.work.cells,
            samples: results.samples.map(|samples| samples.total),
            failed_samples: results.samples.map(|samples| samples.failed),
            methods: Methods(results.work.effort),
        };
        let mut outcome = Outcome {
            scenario: sources.files[0].name(),
            title: None,
            status: Status::of(first_error.map(|error| error.code), &results.expectations),
            reports: vec![],
            expectations: vec![],
            stats,
            diagnostics: Message::all(&diagnostics, sources),
            sweep: vec![],
            balances: vec![],
            sheet: results.sheet,
            report_data: results.report_data,
        };
        if let Some(model) = &checked.model {
            outcome.title.clone_from(&model.title);
            if let Some(problem) = model.continuum() {
                outcome.balances = results
                    .work
                    .audits
                    .iter()
                    .map(|audit| FieldBalance::new(problem, audit))
                    .collect();
            }
            outcome.reports = Report::all(model, &results.reports, &results.bars);
            outcome.expectations = model
                .expectations
                .iter()
                .zip(&results.expectations)
                .map(|(formula, verdict)| Expectation::new(formula, verdict, sources))
                .collect();
            outcome.sweep = results
                .sweep
                .iter()
                .map(|point| SweepPoint::new(model, point))
                .collect();
        }
        outcome
    }

    pub(crate) fn has_results(&self) -> bool {
        matches!(self.status, Status::Ok | Status::ExpectationFailed)
            || !self.reports.is_empty()
            || self.sheet.is_some()
    }

    /// The value of the report with this name, in its unit.
    pub fn report(&self, name: &str) -> Option<f64> {
        self.reports
            .iter()
            .find(|report| report.name == name)
            .map(|report| report.value)
    }
}
