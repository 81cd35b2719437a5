//! The reports and expectations of a scenario that is run once.

use rustc_hash::FxHashMap;

use super::results::{ReportData, Results, Verdict};
use crate::check::Checked;
use crate::expr::Id;
use crate::model::{ExpectationFormula, Model};
use crate::run::{Evaluation, Evaluator, Progress, Sink, Wanted};

/// The formulas of the reports and expectations.
pub fn reported_formulas(model: &Model) -> Vec<Wanted> {
    let mut wanted: Vec<Wanted> = model
        .reports
        .iter()
        .map(|report| Wanted {
            formula: report.value,
            span: report.span,
        })
        .collect();
    for expectation in &model.expectations {
        let sides = expectation
            .comparison
            .iter()
            .flat_map(|comparison| [comparison.left, comparison.right]);
        wanted.extend(sides.chain([expectation.holds]).map(|formula| Wanted {
            formula,
            span: expectation.span,
        }));
    }
    wanted
}

/// The reports and the verdicts, from the `value` of each of those formulas.
pub fn judge(model: &Model, value: impl Fn(Id) -> f64) -> (Vec<Option<f64>>, Vec<Verdict>) {
    let finite = |formula: Id| Some(value(formula)).filter(|value| value.is_finite());
    let verdict = |expectation: &ExpectationFormula| {
        let holds = value(expectation.holds) == 1.0;
        let Some(comparison) = &expectation.comparison else {
            return Verdict {
                passed: holds,
                sides: None,
            };
        };
        let sides = finite(comparison.left).zip(finite(comparison.right));
        Verdict {
            passed: holds && sides.is_some(),
            sides,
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

/// Runs the model once, as it is written.
pub fn run_once(
    checked: &Checked,
    model: &Model,
    progress: &mut dyn FnMut(Progress),
    sink: Option<&mut dyn Sink>,
) -> Results {
    let evaluator = Evaluator::new(checked, model, reported_formulas);
    let Evaluation {
        values,
        work,
        sheet,
        log,
        diagnostics,
    } = evaluator.evaluate_as_written(progress, sink);
    let values: FxHashMap<Id, f64> = evaluator
        .wanted
        .iter()
        .map(|wanted| wanted.formula)
        .zip(values)
        .collect();
    let (reports, expectations) = if values.is_empty() {
        Default::default()
    } else {
        judge(model, |formula| values[&formula])
    };
    Results {
        reports,
        expectations,
        work,
        sheet,
        diagnostics,
        report_data: ReportData {
            pictures: log.pictures,
            history: log.history,
            ..ReportData::default()
        },
        ..Results::default()
    }
}
