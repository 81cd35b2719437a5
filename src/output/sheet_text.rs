//! A plan or a schedule in the terminal.

use std::fmt;
use std::fmt::{Display, Formatter};

use super::words::{one_line, write_aligned};
use crate::run::{ScheduleSheet, Sheet};
use crate::units::rounded;

const MOST_ROWS: usize = 50;
const PERIODS_SIDE_BY_SIDE: usize = 12;
const LONGEST_NAME: usize = 60;

fn write_table<V: Into<Option<f64>>>(
    out: &mut Formatter,
    header: Vec<String>,
    names: &[String],
    values: impl Fn(usize) -> Vec<V>,
) -> fmt::Result {
    let cell = |value: V| value.into().map_or("-".into(), |value| rounded(value, 5));
    let mut rows = vec![header];
    for (i, name) in names.iter().take(MOST_ROWS).enumerate() {
        let mut row = vec![one_line(name).chars().take(LONGEST_NAME).collect()];
        row.extend(values(i).into_iter().map(cell));
        rows.push(row);
    }
    write_aligned(out, &rows)?;
    if names.len() > MOST_ROWS {
        writeln!(
            out,
            "  … and {} more, which --json lists",
            names.len() - MOST_ROWS
        )?;
    }
    Ok(())
}

fn write_by_period<V: Copy + Into<Option<f64>>>(
    out: &mut Formatter,
    title: &str,
    names: &[String],
    rows: &[Vec<V>],
) -> fmt::Result {
    if rows.iter().flatten().all(|&value| value.into().is_none()) {
        return Ok(());
    }
    let periods = rows[0].len();
    for first in (0..periods).step_by(PERIODS_SIDE_BY_SIDE) {
        let band = first..periods.min(first + PERIODS_SIDE_BY_SIDE);
        let mut header = vec![format!("{title} in period")];
        header.extend(band.clone().map(|period| (period + 1).to_string()));
        write_table(out, header, names, |i| rows[i][band.clone()].to_vec())?;
    }
    Ok(())
}

fn write_schedule(out: &mut Formatter, schedule: &ScheduleSheet) -> fmt::Result {
    let header = [
        "task",
        "early start",
        "early finish",
        "late start",
        "late finish",
        "slack",
    ];
    write_table(out, header.map(String::from).into(), &schedule.tasks, |i| {
        schedule.times().map(|column| column[i]).into()
    })?;
    let path = &schedule.critical_path;
    let mut tasks: Vec<String> = path
        .iter()
        .take(MOST_ROWS)
        .map(|task| one_line(task))
        .collect();
    if path.len() > MOST_ROWS {
        tasks.push(format!("… ({} tasks in all)", path.len()));
    }
    let length = format!("{} {}", rounded(schedule.makespan, 7), schedule.unit);
    writeln!(
        out,
        "\n  critical path, {}: {}",
        length.trim_end(),
        tasks.join(" → ")
    )
}

impl Display for Sheet {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Sheet::Plan(plan) => {
                write_by_period(out, "spend", &plan.recipients, &plan.spend)?;
                write_by_period(out, "level", &plan.recipients, &plan.level)?;
                write_by_period(out, "paid", &plan.funds, &plan.paid)?;
                write_by_period(out, "shadow price", &plan.funds, &plan.shadow_price)?;
                writeln!(out, "\n  method: {}", plan.method)
            }
            Sheet::Criticality(sheet) => {
                let header = ["task", "chance of being critical", "standard error"];
                write_table(out, header.map(String::from).into(), &sheet.tasks, |i| {
                    vec![sheet.chance[i], sheet.stderr[i]]
                })
            }
            Sheet::Schedule(schedule) => write_schedule(out, schedule),
        }
    }
}
