//! Small pieces of text that the terminal, the tables and the report share.

use std::fmt;
use std::fmt::Formatter;

use super::outcome::Report;
use crate::diagnostics::printable;
use crate::units::rounded;

/// No column of a table is padded beyond this.
const WIDEST_COLUMN: usize = 100;

pub fn one_line(text: &str) -> String {
    printable(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// `name [unit]`
pub fn titled(name: &str, unit: &str) -> String {
    if unit.is_empty() {
        name.into()
    } else {
        format!("{name} [{unit}]")
    }
}

pub fn shown_value(report: &Report) -> String {
    if report.is_truth {
        (report.value != 0.0).to_string()
    } else {
        rounded(report.value, 7)
    }
}

pub fn column_width(cells: impl Iterator<Item = impl AsRef<str>>) -> usize {
    let widest = cells.map(|cell| cell.as_ref().chars().count()).max();
    widest.unwrap_or(0).min(WIDEST_COLUMN)
}

/// The first column to the left, and the others to the right.
pub fn write_aligned(out: &mut Formatter, rows: &[Vec<String>]) -> fmt::Result {
    let widths: Vec<usize> = (0..rows[0].len())
        .map(|column| column_width(rows.iter().filter_map(|row| row.get(column))))
        .collect();
    writeln!(out)?;
    for row in rows {
        write!(out, "  {:1$}", row[0], widths[0])?;
        for (cell, &width) in row.iter().zip(&widths).skip(1) {
            write!(out, "  {cell:>width$}")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
