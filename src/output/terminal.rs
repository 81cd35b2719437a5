//! The table of results.

use std::fmt;
use std::fmt::{Display, Formatter};

use super::outcome::{Outcome, Report, Stats, SweepPoint};
use crate::diagnostics::printable;
use crate::study::{Figure, Scatter};
use crate::units::rounded;

pub fn one_line(text: &str) -> String {
    printable(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}

pub fn counted(count: impl TryInto<u64> + Display + Copy, noun: &str) -> String {
    format!(
        "{count} {noun}{}",
        if count.try_into().is_ok_and(|count| count == 1) {
            ""
        } else {
            "s"
        }
    )
}

pub fn shown(report: &Report) -> String {
    if report.is_truth {
        (report.value != 0.0).to_string()
    } else {
        rounded(report.value, 7)
    }
}

fn bars(report: &Report) -> String {
    let sampled = report
        .stderr
        .filter(|&stderr| stderr > 0.0)
        .map(|stderr| format!("  ± {} (standard error)", rounded(stderr, 2)));
    let order = report
        .order
        .map_or(String::new(), |order| format!(", order {order:.2}"));
    sampled
        .into_iter()
        .chain(
            report
                .error
                .map(|error| format!("  ± {} (grid{order})", rounded(error, 2))),
        )
        .collect()
}

fn show_spread(out: &mut Formatter, scatter: &Scatter) -> fmt::Result {
    let figure = |Figure { value, stderr }: Figure| {
        if stderr > 0.0 {
            format!("{} ± {}", rounded(value, 5), rounded(stderr, 2))
        } else {
            rounded(value, 5)
        }
    };
    let [low, middle, high] = scatter.quantiles.map(figure);
    writeln!(
        out,
        "      sd {};  5 %: {low};  median: {middle};  95 %: {high}",
        figure(scatter.sd)
    )?;
    for own in &scatter.sensitivities {
        let [first, total] = [own.first, own.total].map(|index| {
            let [low, high] = super::json::interval(index);
            format!("{:.3} ({low:.3} .. {high:.3})", index.value)
        });
        writeln!(
            out,
            "      variance from {}: {first} alone, {total} in all",
            one_line(&own.input)
        )?;
    }
    Ok(())
}

impl Outcome {
    fn show_sweep(&self, out: &mut Formatter) -> fmt::Result {
        let Some(fullest) = self.sweep.iter().max_by_key(|point| point.reports.len()) else {
            return Ok(());
        };
        let titles = fullest
            .params
            .iter()
            .map(|own| (&own.0, &own.2))
            .chain(fullest.reports.iter().map(|own| (&own.name, &own.unit)));
        let header: Vec<String> = titles
            .map(|(name, unit)| {
                if unit.is_empty() {
                    name.clone()
                } else {
                    format!("{name} [{unit}]")
                }
            })
            .collect();
        let row = |point: &SweepPoint| {
            let cell = |title: &Report| {
                point
                    .reports
                    .iter()
                    .find(|own| own.name == title.name)
                    .map_or_else(
                        || {
                            if point.status == crate::Status::Infeasible {
                                "infeasible".into()
                            } else {
                                "failed".into()
                            }
                        },
                        |own| {
                            own.stderr
                                .into_iter()
                                .chain(own.error)
                                .fold(shown(own), |text, bar| {
                                    format!("{text} ± {}", rounded(bar, 2))
                                })
                        },
                    )
            };
            point
                .params
                .iter()
                .map(|own| rounded(own.1, 7))
                .chain(fullest.reports.iter().map(cell))
                .collect()
        };
        super::sheet::aligned(
            out,
            &[header]
                .into_iter()
                .chain(self.sweep.iter().map(row))
                .collect::<Vec<_>>(),
        )
    }
}

impl Display for Stats {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if let Some(samples) = self.samples.filter(|&samples| samples > 1) {
            write!(out, "{samples} samples, ")?;
            self.failed_samples
                .iter()
                .filter(|&&failed| failed > 0)
                .try_for_each(|failed| write!(out, "{failed} failed and left out, "))?;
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
        writeln!(
            out,
            "{}",
            printable(self.title.as_ref().unwrap_or(&self.scenario))
        )?;
        self.sheet
            .iter()
            .try_for_each(|sheet| write!(out, "{sheet}"))?;
        let widest = |cell: &dyn Fn(&Report) -> String| {
            self.reports
                .iter()
                .map(|report| cell(report).chars().count())
                .max()
                .unwrap_or(0)
                .min(100)
        };
        let (names, values) = (widest(&|report| report.name.clone()), widest(&shown));
        for (i, report) in self.reports.iter().enumerate() {
            let row = format!(
                "  {:names$}  {:>values$} {}",
                report.name,
                shown(report),
                report.unit
            )
            .trim_end()
            .to_owned()
                + &bars(report);
            writeln!(out, "{}{}", if i == 0 { "\n" } else { "" }, row)?;
            report
                .scatter
                .iter()
                .try_for_each(|scatter| show_spread(out, scatter))?;
        }
        self.show_sweep(out)?;
        for (i, expectation) in self.expectations.iter().enumerate() {
            writeln!(
                out,
                "{}  {}  {}",
                if i == 0 { "\n" } else { "" },
                if expectation.passed {
                    "ok    "
                } else {
                    "FAILED"
                },
                one_line(&expectation.text)
            )?;
            if let Some(found) = &expectation.found {
                writeln!(out, "          line {}: {found}", expectation.line)?;
            }
        }
        writeln!(out, "\n{}", self.stats)
    }
}
