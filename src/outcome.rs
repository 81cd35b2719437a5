//! What checking and running give to the caller, in the units that the scenario asks for.

use crate::check::Checked;
use crate::diagnostics::{Code, Diagnostic, Severity, Snippet, Sources};
use crate::model::Model;
use crate::run::sheet::Sheet;
use crate::run::study::{Bars, Point, Spread};
use crate::run::{Results, Verdict};
use crate::units::rounded;
use serde::Serialize;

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
    pub(crate) sheet: Option<Sheet>,
    pub(crate) exhibits: crate::run::Exhibits,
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
    /// Under `study convergence`, the estimated error from the grid, unless the levels are not converging.
    pub error: Option<f64>,
    /// The observed order of convergence.
    pub order: Option<f64>,
    /// Under `study uncertainty`, the standard error of `value`, which is then a mean or a statistic.
    pub stderr: Option<f64>,
    pub(crate) spread: Option<Spread>,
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

fn reports(model: &Model, values: &[Option<f64>], bars: &[Bars]) -> Vec<Report> {
    let report = |(i, (report, value)): (usize, (&crate::model::Report, &Option<f64>))| {
        let (
            Bars {
                error,
                order,
                stderr,
                spread,
            },
            unit,
        ) = (bars.get(i).cloned().unwrap_or_default(), &report.unit);
        let width = |width: f64| width / unit.factor;
        let spread = spread.map(|own| Spread {
            sd: own.sd.map(width),
            quantiles: own
                .quantiles
                .map(|[value, stderr]| [unit.convert(value), width(stderr)]),
            ..own
        });
        Some(Report {
            name: report.name.clone(),
            value: unit.convert((*value)?),
            unit: unit.name.clone(),
            is_truth: report.is_truth && spread.is_none(),
            error: error.map(width),
            order,
            stderr: stderr.map(width),
            spread,
        })
    };
    model
        .reports
        .iter()
        .zip(values)
        .enumerate()
        .filter_map(report)
        .collect()
}

fn status(error: Option<Code>, verdicts: &[Verdict]) -> Status {
    match error {
        Some(Code::SolverFailed) => Status::SolverFailed,
        Some(Code::Infeasible) => Status::Infeasible,
        Some(_) => Status::Invalid,
        None if verdicts.iter().all(|verdict| verdict.passed) => Status::Ok,
        None => Status::ExpectationFailed,
    }
}

fn sweep_point(model: &Model, point: &Point) -> SweepPoint {
    let params = model
        .studies
        .sweep
        .iter()
        .zip(&point.params)
        .map(|(axis, &value)| {
            (
                model.params[axis.param].name.clone(),
                axis.unit.convert(value),
                axis.unit.name.clone(),
            )
        });
    SweepPoint {
        params: params.collect(),
        status: status(point.failure, &point.verdicts),
        reports: reports(model, &point.reports, &point.bars),
    }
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
}

/// An error, warning or note. Its `Display` shows it with the lines that it blames.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// How much it matters.
    pub severity: Severity,
    /// A stable name, which `scn explain` knows.
    pub code: &'static str,
    /// What is wrong.
    pub message: String,
    /// What to do.
    pub help: String,
    /// The file that it blames.
    pub file: String,
    /// Where the blamed text starts, counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
    /// Where the blamed text ends.
    pub end_line: usize,
    /// Just past its last character.
    pub end_column: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<Replacement>,
    #[serde(skip)]
    pub(crate) snippet: Snippet,
}

#[derive(Clone, Debug, Serialize)]
struct Replacement {
    title: String,
    replacement: String,
    line: usize,
    column: usize,
    end_line: usize,
    end_column: usize,
}

/// More diagnostics than this help nobody.
const MAX_MESSAGES: usize = 1000;

impl Message {
    pub(crate) fn all(diagnostics: &[Diagnostic], sources: &Sources) -> Vec<Message> {
        let is_crowded =
            diagnostics.len() > MAX_MESSAGES && diagnostics.iter().any(Diagnostic::is_error);
        diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.is_error() || !is_crowded)
            .take(MAX_MESSAGES)
            .map(|diagnostic| Message::new(diagnostic, sources))
            .collect()
    }

    fn new(diagnostic: &Diagnostic, sources: &Sources) -> Message {
        let Diagnostic {
            code,
            span,
            message,
            help,
            ..
        } = diagnostic.clone();
        let ends = |span: crate::diagnostics::Span| {
            [span.start, span.end].map(|offset| sources.file(span).position(offset))
        };
        let fix = diagnostic.fix.as_ref().map(|fix| {
            let [(line, column), (end_line, end_column)] = ends(fix.span);
            Replacement {
                title: fix.title.clone(),
                replacement: fix.replacement.clone(),
                line,
                column,
                end_line,
                end_column,
            }
        });
        let [(line, column), (end_line, end_column)] = ends(span);
        Message {
            severity: code.severity(),
            code: code.name(),
            message,
            help,
            file: sources.file(span).name(),
            line,
            column,
            end_line,
            end_column,
            fix,
            snippet: Snippet::new(diagnostic, sources),
        }
    }
}

impl Outcome {
    pub(crate) fn new(checked: &Checked, results: Results, seconds: f64) -> Outcome {
        let (model, sources) = (checked.model.as_ref(), &checked.sources);
        let expectation =
            |(expectation, verdict): (&crate::model::Expectation, &crate::run::Verdict)| {
                let sides = verdict
                    .sides
                    .zip(expectation.sides.as_ref())
                    .filter(|_| !verdict.passed);
                let found = sides.map(|((left, right), (.., unit))| {
                    let shown = |value: f64| {
                        format!("{} {}", rounded(value, 8), unit.name)
                            .trim_end()
                            .to_owned()
                    };
                    format!(
                        "left is {}, right is {}; they differ by {}",
                        shown(unit.convert(left)),
                        shown(unit.convert(right)),
                        rounded((left - right).abs() / unit.factor, 3)
                    )
                });
                Expectation {
                    line: sources
                        .file(expectation.span)
                        .position(expectation.span.start)
                        .0,
                    text: sources.text(expectation.span).into(),
                    passed: verdict.passed,
                    found,
                }
            };
        let expectations: Vec<Expectation> = model
            .iter()
            .flat_map(|model| model.expectations.iter().zip(&results.expectations))
            .map(expectation)
            .collect();
        let diagnostics = [&checked.diagnostics[..], &results.diagnostics].concat();
        let status = status(
            diagnostics
                .iter()
                .find(|own| own.is_error())
                .map(|own| own.code),
            &results.expectations,
        );
        Outcome {
            scenario: sources.files[0].name(),
            title: model.and_then(|model| model.title.clone()),
            status,
            reports: model.map_or(vec![], |model| {
                reports(model, &results.reports, &results.bars)
            }),
            sweep: model
                .iter()
                .flat_map(|model| results.sweep.iter().map(|point| sweep_point(model, point)))
                .collect(),
            expectations,
            stats: Stats {
                seconds,
                steps: results.work.steps,
                rejected_steps: results.work.rejected,
                cells: results.work.cells,
                samples: results.samples.map(|own| own[0]),
                failed_samples: results.samples.map(|own| own[1]),
            },
            diagnostics: Message::all(&diagnostics, sources),
            sheet: results.sheet,
            exhibits: results.exhibits,
        }
    }

    pub(crate) fn has_results(&self) -> bool {
        matches!(self.status, Status::Ok | Status::ExpectationFailed) || !self.reports.is_empty()
    }

    /// The value of the report with this name, in its unit.
    pub fn report(&self, name: &str) -> Option<f64> {
        self.reports
            .iter()
            .find(|report| report.name == name)
            .map(|report| report.value)
    }
}
