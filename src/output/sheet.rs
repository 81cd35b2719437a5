//! A plan or a schedule as text.

use std::fmt;
use std::fmt::{Display, Formatter};

use super::terminal::one_line;
use crate::run::Sheet;
use crate::units::rounded;

/// The terminal shows this many rows of a table, and this many periods side by side.
const MAX_ROWS: usize = 50;
const BAND: usize = 12;

/// The first column to the left, and the others to the right.
pub fn aligned(out: &mut Formatter, rows: &[Vec<String>]) -> fmt::Result {
    let widths: Vec<usize> = (0..rows[0].len())
        .map(|column| {
            rows.iter()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.chars().count())
                .max()
                .unwrap_or(0)
                .min(100)
        })
        .collect();
    writeln!(out)?;
    for row in rows {
        write!(out, "  {:1$}", row[0], widths[0])?;
        row.iter()
            .zip(&widths)
            .skip(1)
            .try_for_each(|(cell, &width)| write!(out, "  {cell:>width$}"))?;
        writeln!(out)?;
    }
    Ok(())
}

fn table(
    out: &mut Formatter,
    header: Vec<String>,
    names: &[String],
    row: impl Fn(usize) -> Vec<f64>,
) -> fmt::Result {
    let cell = |value: f64| {
        if value.is_nan() {
            "-".into()
        } else {
            rounded(value, 5)
        }
    };
    let cells = |(i, name): (usize, &String)| {
        [one_line(name).chars().take(60).collect()]
            .into_iter()
            .chain(row(i).into_iter().map(cell))
            .collect()
    };
    let rows: Vec<Vec<String>> = [header]
        .into_iter()
        .chain(names.iter().take(MAX_ROWS).enumerate().map(cells))
        .collect();
    aligned(out, &rows)?;
    if names.len() > MAX_ROWS {
        writeln!(
            out,
            "  … and {} more, which --json lists",
            names.len() - MAX_ROWS
        )
    } else {
        Ok(())
    }
}

pub fn with_gaps(rows: &[Vec<Option<f64>>]) -> Vec<Vec<f64>> {
    rows.iter()
        .map(|row| row.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
        .collect()
}

impl Display for Sheet {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Sheet::Plan(plan) => {
                let prices = with_gaps(&plan.shadow_price);
                let parts = [
                    ("spend", &plan.recipients, &plan.spend),
                    ("level", &plan.recipients, &plan.level),
                    ("paid", &plan.funds, &plan.paid),
                    ("shadow price", &plan.funds, &prices),
                ];
                for (title, names, rows) in parts
                    .into_iter()
                    .filter(|part| part.2.iter().flatten().any(|value| !value.is_nan()))
                {
                    for band in (0..rows[0].len())
                        .step_by(BAND)
                        .map(|first| first..rows[0].len().min(first + BAND))
                    {
                        let header = [format!("{title} in period")]
                            .into_iter()
                            .chain(band.clone().map(|period| (period + 1).to_string()));
                        table(out, header.collect(), names, |i| {
                            rows[i][band.clone()].to_vec()
                        })?;
                    }
                }
                Ok(())
            }
            Sheet::Criticality(own) => table(
                out,
                ["task", "chance of being critical", "standard error"]
                    .map(String::from)
                    .into(),
                &own.tasks,
                |i| vec![own.chance[i], own.stderr[i]],
            ),
            Sheet::Schedule(own) => {
                let header = [
                    "task",
                    "early start",
                    "early finish",
                    "late start",
                    "late finish",
                    "slack",
                ]
                .map(String::from);
                table(out, header.into(), &own.tasks, |i| {
                    [
                        &own.early_start,
                        &own.early_finish,
                        &own.late_start,
                        &own.late_finish,
                        &own.slack,
                    ]
                    .map(|column| column[i])
                    .into()
                })?;
                let more = (own.critical_path.len() > MAX_ROWS)
                    .then(|| format!("… ({} tasks in all)", own.critical_path.len()));
                let path: Vec<String> = own
                    .critical_path
                    .iter()
                    .take(MAX_ROWS)
                    .map(|task| one_line(task))
                    .chain(more)
                    .collect();
                writeln!(
                    out,
                    "\n  critical path, {}: {}",
                    format!("{} {}", rounded(own.makespan, 7), own.unit).trim_end(),
                    path.join(" → ")
                )
            }
        }
    }
}
