//! The table of results.

use crate::numerics::rounded;
use crate::outcome::{Outcome, Report, Stats};
use std::fmt::{self, Display, Formatter};

/// `text` with nothing in it that would steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && !matches!(c, '\n' | '\t') { '\u{fffd}' } else { c }).collect()
}

pub fn one_line(text: &str) -> String {
    printable(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}

pub fn counted(count: impl TryInto<u64> + Display + Copy, noun: &str) -> String {
    format!("{count} {noun}{}", if count.try_into().is_ok_and(|count| count == 1) { "" } else { "s" })
}

fn shown(report: &Report) -> String {
    if report.is_truth { (report.value != 0.0).to_string() } else { rounded(report.value, 7) }
}

impl Display for Stats {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if self.cells > 0 {
            write!(out, "{}, {}, ", counted(self.cells, "cell"), counted(self.steps, "step"))?;
        }
        write!(out, "{} s", rounded(self.seconds, 2))
    }
}

/// The table that `scn run` prints.
impl Display for Outcome {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "{}", printable(self.title.as_ref().unwrap_or(&self.scenario)))?;
        self.sheet.iter().try_for_each(|sheet| write!(out, "{sheet}"))?;
        let widest = |cell: &dyn Fn(&Report) -> String| {
            self.reports.iter().map(|report| cell(report).chars().count()).max().unwrap_or(0).min(100)
        };
        let (names, values) = (widest(&|report| report.name.clone()), widest(&shown));
        for (i, report) in self.reports.iter().enumerate() {
            let row = format!("  {:names$}  {:>values$} {}", report.name, shown(report), report.unit);
            writeln!(out, "{}{}", if i == 0 { "\n" } else { "" }, row.trim_end())?;
        }
        for (i, expectation) in self.expectations.iter().enumerate() {
            writeln!(
                out,
                "{}  {}  {}",
                if i == 0 { "\n" } else { "" },
                if expectation.passed { "ok    " } else { "FAILED" },
                one_line(&expectation.text)
            )?;
            if let Some(found) = &expectation.found {
                writeln!(out, "          line {}: {found}", expectation.line)?;
            }
        }
        writeln!(out, "\n{}", self.stats)
    }
}
