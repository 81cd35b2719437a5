//! Solves one run on ever finer grids, and estimates the error of the last.

use super::run_table::NOT_KNOWN;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::Id;
use crate::kernels::driver::Work;
use crate::model::{Model, Refinement, Summary};
use crate::numerics::stats::{GridError, grid_error};
use crate::run::Wanted;
use crate::units::rounded;

/// A search for an accuracy starts no level that would take more cells × steps than this.
const MOST_WORK: f64 = 2e10;

/// A level with fewer steps costs as much as this many.
const LEAST_STEPS: f64 = 1000.0;

/// The search ends after so many levels in a row that do not converge.
const MOST_STALLS: usize = 3;

/// An error estimate needs this many levels.
const LEAST_LEVELS: usize = 3;

/// A value and an error that are both smaller are zero, and meet any accuracy.
const ZERO: f64 = 1e-11;

pub struct Converged {
    /// The value, the error and the order of each observation.
    pub row: Vec<f64>,
    pub warnings: Vec<Diagnostic>,
}

fn is_unmet(series: &[f64], accuracy: Option<f64>) -> bool {
    let Some(GridError { error, .. }) = grid_error(series) else {
        return true;
    };
    let value = series[series.len() - 1].abs();
    accuracy.is_some_and(|accuracy| error > accuracy * value && error.max(value) > ZERO)
}

fn unmet(series: &[f64], accuracy: Option<f64>, span: Span) -> Diagnostic {
    let what = match grid_error(series) {
        None => "this result is not converging, so it has no error bar".into(),
        Some(GridError { error, .. }) => format!(
            "after {} levels this result's error is still {}",
            series.len(),
            rounded(error, 2)
        ),
    };
    let last: Vec<String> = series[series.len() - LEAST_LEVELS..]
        .iter()
        .map(|&value| rounded(value, 8))
        .collect();
    let code = if accuracy.is_some() {
        Code::SolverFailed
    } else {
        Code::NotConverging
    };
    code.at(
        span,
        format!("{what}: the last three levels give {}", last.join(", ")),
    )
    .help(
        "start from a finer grid or ask for less; at a singularity, or where the value is 0, no \
         grid will do",
    )
}

/// `solve` gives the `observed` values on a level, and the work that they took.
pub fn converge<E>(
    model: &Model,
    observed: &[Wanted],
    Refinement { levels, accuracy }: Refinement,
    mut solve: impl FnMut(u32) -> Result<(Vec<f64>, Work), E>,
) -> Result<Converged, E> {
    let needs_bar =
        |formula: Id| {
            model.reports.iter().any(|report| report.value == formula)
                || model.studies.statistics.iter().any(|statistic| {
                    statistic.operand == formula && statistic.kind == Summary::Error
                })
        };
    let judged: Vec<usize> = (0..observed.len())
        .filter(|&i| needs_bar(observed[i].formula))
        .collect();
    let mut series = vec![vec![]; observed.len()];
    let mut last_cost = f64::INFINITY;
    let mut stalls = 0;
    for level in 0..levels {
        let (values, work) = solve(level as u32)?;
        for (series, value) in series.iter_mut().zip(values) {
            series.push(value);
        }
        let cost = work.cells as f64 * (work.steps as f64).max(LEAST_STEPS);
        if accuracy.is_some() && level + 1 >= LEAST_LEVELS {
            stalls = if judged.iter().any(|&i| grid_error(&series[i]).is_none()) {
                stalls + 1
            } else {
                0
            };
            let is_met = !judged.iter().any(|&i| is_unmet(&series[i], accuracy));
            let next_cost = cost * cost / last_cost;
            if is_met || stalls == MOST_STALLS || next_cost > MOST_WORK {
                break;
            }
        }
        last_cost = cost;
    }
    let mut row = vec![];
    for series in &series {
        let estimate = grid_error(series);
        row.push(series[series.len() - 1]);
        row.push(estimate.map_or(NOT_KNOWN, |estimate| estimate.error));
        row.push(
            estimate
                .and_then(|estimate| estimate.order)
                .unwrap_or(NOT_KNOWN),
        );
    }
    let unmet = judged
        .into_iter()
        .filter(|&i| is_unmet(&series[i], accuracy))
        .map(|i| unmet(&series[i], accuracy, observed[i].span));
    Ok(Converged {
        row,
        warnings: unmet.collect(),
    })
}
