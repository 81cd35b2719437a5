//! The table of results.

use std::fmt;
use std::fmt::{Display, Formatter};

use super::outcome::{Expectation, Outcome, Report, Stats, Status, SweepPoint};
use super::words::{column_width, one_line, shown_value, titled, write_aligned};
use crate::diagnostics::{counted, printable};
use crate::study::{Figure, Scatter};
use crate::units::rounded;

fn error_bars(report: &Report) -> String {
    let mut text = String::new();
    if let Some(stderr) = report.stderr
        && stderr > 0.0
    {
        text += &format!("  ± {} (standard error)", rounded(stderr, 2));
    }
    if let Some(error) = report.error {
        let order = report
            .order
            .map_or(String::new(), |order| format!(", order {order:.2}"));
        text += &format!("  ± {} (grid{order})", rounded(error, 2));
    }
    text
}

fn with_stderr(figure: Figure) -> String {
    let value = rounded(figure.value, 5);
    if figure.stderr > 0.0 {
        format!("{value} ± {}", rounded(figure.stderr, 2))
    } else {
        value
    }
}

fn with_interval(figure: Figure) -> String {
    let [low, high] = figure.interval();
    format!("{:.3} ({low:.3} .. {high:.3})", figure.value)
}

fn write_scatter(out: &mut Formatter, scatter: &Scatter) -> fmt::Result {
    let sd = with_stderr(scatter.sd);
    let [low, median, high] = scatter.quantiles.map(with_stderr);
    writeln!(
        out,
        "      sd {sd};  5 %: {low};  median: {median};  95 %: {high}"
    )?;
    for indices in &scatter.sensitivities {
        let input = one_line(&indices.input);
        let first = with_interval(indices.first);
        let total = with_interval(indices.total);
        writeln!(
            out,
            "      variance from {input}: {first} alone, {total} in all"
        )?;
    }
    Ok(())
}

fn write_reports(out: &mut Formatter, reports: &[Report]) -> fmt::Result {
    let names = column_width(reports.iter().map(|report| &report.name));
    let values = column_width(reports.iter().map(shown_value));
    if !reports.is_empty() {
        writeln!(out)?;
    }
    for report in reports {
        let row = format!(
            "  {:names$}  {:>values$} {}",
            report.name,
            shown_value(report),
            report.unit
        );
        writeln!(out, "{}{}", row.trim_end(), error_bars(report))?;
        if let Some(scatter) = &report.scatter {
            write_scatter(out, scatter)?;
        }
    }
    Ok(())
}

fn sweep_cell(point: &SweepPoint, name: &str) -> String {
    let Some(report) = point.reports.iter().find(|report| report.name == name) else {
        let reason = if point.status == Status::Infeasible {
            "infeasible"
        } else {
            "failed"
        };
        return reason.into();
    };
    let mut cell = shown_value(report);
    for bar in [report.stderr, report.error].into_iter().flatten() {
        cell += &format!(" ± {}", rounded(bar, 2));
    }
    cell
}

fn write_sweep(out: &mut Formatter, sweep: &[SweepPoint]) -> fmt::Result {
    let Some(fullest) = sweep.iter().max_by_key(|point| point.reports.len()) else {
        return Ok(());
    };
    let mut header: Vec<String> = fullest
        .params
        .iter()
        .map(|(name, _, unit)| titled(name, unit))
        .collect();
    header.extend(
        fullest
            .reports
            .iter()
            .map(|report| titled(&report.name, &report.unit)),
    );
    let mut rows = vec![header];
    for point in sweep {
        let mut row: Vec<String> = point
            .params
            .iter()
            .map(|&(_, value, _)| rounded(value, 7))
            .collect();
        row.extend(
            fullest
                .reports
                .iter()
                .map(|report| sweep_cell(point, &report.name)),
        );
        rows.push(row);
    }
    write_aligned(out, &rows)
}

fn write_expectations(out: &mut Formatter, expectations: &[Expectation]) -> fmt::Result {
    if !expectations.is_empty() {
        writeln!(out)?;
    }
    for expectation in expectations {
        let verdict = if expectation.passed { "ok" } else { "FAILED" };
        writeln!(out, "  {verdict:6}  {}", one_line(&expectation.text))?;
        if let Some(found) = &expectation.found {
            writeln!(out, "          line {}: {found}", expectation.line)?;
        }
    }
    Ok(())
}

impl Display for Stats {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if let Some(samples @ 2..) = self.samples {
            write!(out, "{samples} samples, ")?;
            if let Some(failed @ 1..) = self.failed_samples {
                write!(out, "{failed} failed and left out, ")?;
            }
        }
        if self.cells > 0 {
            write!(
                out,
                "{}, {}, ",
                counted(self.cells, "cell"),
                counted(self.steps, "step")
            )?;
        }
        write!(out, "{} s", rounded(self.seconds, 2))
    }
}

/// The table that `scn run` prints.
impl Display for Outcome {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let heading = self.title.as_ref().unwrap_or(&self.scenario);
        writeln!(out, "{}", printable(heading))?;
        if let Some(sheet) = &self.sheet {
            write!(out, "{sheet}")?;
        }
        write_reports(out, &self.reports)?;
        write_sweep(out, &self.sweep)?;
        write_expectations(out, &self.expectations)?;
        writeln!(out, "\n{}", self.stats)
    }
}
