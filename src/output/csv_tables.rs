//! Results as CSV, with one observation to a row and the units in the header.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::outcome::{Outcome, Report, SweepPoint};
use super::words::titled;
use crate::model::{AXIS_NAMES, Continuum, Model, ReportFormula};
use crate::run::{History, Sheet, Snapshot, Trajectory};
use crate::study::RunDetails;

/// A name that a spreadsheet would take for a formula gets an apostrophe.
fn text_cell(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{name}")
    } else {
        name.into()
    }
}

/// The shortest digits that read back as the same number; never three decimals, which could pass
/// for thousands. With no value, the cell is empty.
fn number_cell(value: impl Into<Option<f64>>) -> String {
    let digits = match value.into() {
        Some(value) if value.is_finite() => format!("{value:?}"),
        _ => return String::new(),
    };
    match digits.split_once('.') {
        Some((_, decimals)) if decimals.len() == 3 && !decimals.contains('e') => digits + "0",
        _ => digits,
    }
}

fn write_csv(
    path: PathBuf,
    header: &[String],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut out = csv::Writer::from_path(path)?;
    out.write_record(header.iter().map(|title| text_cell(title)))?;
    for row in rows {
        out.write_record(row)?;
    }
    out.flush()
}

/// A column for each report, and one for each error bar that it has.
fn report_titles(reports: &[Report]) -> Vec<String> {
    let mut titles = vec![];
    for Report {
        name,
        unit,
        stderr,
        error,
        ..
    } in reports
    {
        titles.push(titled(name, unit));
        if stderr.is_some() {
            titles.push(titled(&format!("{name}_stderr"), unit));
        }
        if error.is_some() {
            titles.push(titled(&format!("{name}_error"), unit));
        }
    }
    titles
}

/// `reports` under the titles of `columns`.
fn report_cells(reports: &[Report], columns: &[Report]) -> Vec<String> {
    let mut cells = vec![];
    for column in columns {
        let report = reports.iter().find(|report| report.name == column.name);
        cells.push(number_cell(report.map(|report| report.value)));
        if column.stderr.is_some() {
            cells.push(number_cell(report.and_then(|report| report.stderr)));
        }
        if column.error.is_some() {
            cells.push(number_cell(report.and_then(|report| report.error)));
        }
    }
    cells
}

fn write_sweep_table(folder: &Path, sweep: &[SweepPoint]) -> io::Result<()> {
    let Some(fullest) = sweep
        .iter()
        .max_by_key(|point| report_titles(&point.reports).len())
    else {
        return Ok(());
    };
    let mut header: Vec<String> = fullest
        .params
        .iter()
        .map(|(name, _, unit)| titled(name, unit))
        .collect();
    header.extend(report_titles(&fullest.reports));
    let row = |point: &SweepPoint| {
        let params = point.params.iter().map(|&(_, value, _)| number_cell(value));
        params
            .chain(report_cells(&point.reports, &fullest.reports))
            .collect()
    };
    write_csv(folder.join("sweep.csv"), &header, sweep.iter().map(row))
}

fn rows_by_task<'a>(
    tasks: &'a [String],
    columns: &'a [&[f64]],
) -> impl Iterator<Item = Vec<String>> + 'a {
    tasks.iter().enumerate().map(|(i, task)| {
        let mut row = vec![text_cell(task)];
        row.extend(columns.iter().map(|column| number_cell(column[i])));
        row
    })
}

fn rows_by_period<'a, V: Copy + Into<Option<f64>>>(
    names: &'a [String],
    first: &'a [Vec<f64>],
    second: &'a [Vec<V>],
) -> impl Iterator<Item = Vec<String>> + 'a {
    names.iter().enumerate().flat_map(move |(i, name)| {
        (0..first[i].len()).map(move |t| {
            vec![
                text_cell(name),
                (t + 1).to_string(),
                number_cell(first[i][t]),
                number_cell(second[i][t]),
            ]
        })
    })
}

fn write_sheet(folder: &Path, sheet: &Sheet) -> io::Result<()> {
    match sheet {
        Sheet::Plan(plan) => {
            let [money, level, price] = &plan.units;
            let header = [
                "recipient".into(),
                "period".into(),
                titled("spend", money),
                titled("level", level),
            ];
            write_csv(
                folder.join("plan.csv"),
                &header,
                rows_by_period(&plan.recipients, &plan.spend, &plan.level),
            )?;
            let header = [
                "fund".into(),
                "period".into(),
                titled("paid", money),
                titled("shadow_price", price),
            ];
            write_csv(
                folder.join("funds.csv"),
                &header,
                rows_by_period(&plan.funds, &plan.paid, &plan.shadow_price),
            )
        }
        Sheet::Schedule(schedule) => {
            let times = [
                "early_start",
                "early_finish",
                "late_start",
                "late_finish",
                "slack",
            ];
            let mut header = vec!["task".into()];
            header.extend(times.map(|name| titled(name, schedule.unit)));
            write_csv(
                folder.join("schedule.csv"),
                &header,
                rows_by_task(&schedule.tasks, &schedule.times()),
            )
        }
        Sheet::Criticality(sheet) => {
            let header = ["task", "chance", "stderr"].map(String::from);
            write_csv(
                folder.join("criticality.csv"),
                &header,
                rows_by_task(&sheet.tasks, &[&sheet.chance, &sheet.stderr]),
            )
        }
    }
}

fn write_samples(folder: &Path, details: &RunDetails) -> io::Result<()> {
    let Some(first) = details.columns.first() else {
        return Ok(());
    };
    let mut rows = first.values.len();
    // Under a sweep, the samples of the scenario as it is written are not among its points.
    if rows > details.samples {
        rows -= details.samples;
    }
    let mut header = vec!["sample".into()];
    if !details.weights.is_empty() {
        header.push("probability".into());
    }
    header.extend(
        details
            .columns
            .iter()
            .map(|column| titled(&column.name, &column.unit)),
    );
    let cells = |row: usize| {
        let mut cells = vec![(row % details.samples + 1).to_string()];
        cells.extend(details.weights.get(row).map(|&weight| number_cell(weight)));
        cells.extend(
            details
                .columns
                .iter()
                .map(|column| number_cell(column.values[row])),
        );
        cells
    };
    write_csv(folder.join("samples.csv"), &header, (0..rows).map(cells))
}

fn write_history(folder: &Path, model: &Model, history: &History) -> io::Result<()> {
    let Some(problem) = model.continuum() else {
        return Ok(());
    };
    if history.values.is_empty() {
        return Ok(());
    }
    let reports: Vec<&ReportFormula> = history
        .reports
        .iter()
        .map(|&report| &model.reports[report])
        .collect();
    let mut header = vec![titled("t", &problem.time_unit)];
    header.extend(
        reports
            .iter()
            .map(|report| titled(&report.name, &report.unit.name)),
    );
    let cells = |row: &[f64]| {
        let mut cells = vec![number_cell(row[0])];
        for (report, &value) in reports.iter().zip(&row[1..]) {
            cells.push(number_cell(report.unit.convert(value)));
        }
        cells
    };
    write_csv(
        folder.join("reports_over_time.csv"),
        &header,
        history.rows().map(cells),
    )
}

/// At the times that the scenario asks for, or else at each step.
fn write_variables(folder: &Path, model: &Model, trajectory: &Trajectory) -> io::Result<()> {
    let rows = if model.output.times.is_empty() {
        &trajectory.at_steps
    } else {
        &trajectory.at_snapshots
    };
    let Some(problem) = model.continuum() else {
        return Ok(());
    };
    if rows.is_empty() {
        return Ok(());
    }
    let mut header = vec![titled("t", &problem.time_unit)];
    for &index in &trajectory.variables {
        let variable = &problem.variables[index];
        header.push(titled(&variable.name, &variable.unit));
    }
    let cells = |row: &[f64]| row.iter().map(|&value| number_cell(value)).collect();
    write_csv(
        folder.join("variables.csv"),
        &header,
        rows.chunks(trajectory.width()).map(cells),
    )
}

/// Each table that the outcome has.
pub fn write_tables(folder: &Path, model: &Model, outcome: &Outcome) -> io::Result<()> {
    let reports = &outcome.reports;
    if !reports.is_empty() {
        write_csv(
            folder.join("reports.csv"),
            &report_titles(reports),
            [report_cells(reports, reports)],
        )?;
    }
    write_sweep_table(folder, &outcome.sweep)?;
    for sheet in outcome.sheet.iter().chain(&outcome.report_data.sheet) {
        write_sheet(folder, sheet)?;
    }
    write_samples(folder, &outcome.report_data.details)?;
    write_variables(folder, model, &outcome.report_data.history.trajectory)?;
    write_history(folder, model, &outcome.report_data.history)
}

pub fn fields_header(snapshot: &Snapshot, model: &Model, problem: &Continuum) -> Vec<String> {
    let mut header = vec![];
    if snapshot.time.is_some() {
        header.push(titled("t", &problem.time_unit));
    }
    if problem.domain.network().is_some() {
        header.push("edge".into());
    }
    for axis in &AXIS_NAMES[..snapshot.coordinates.len()] {
        header.push(titled(axis, &problem.length_unit));
    }
    for (field, unit) in problem.fields.iter().zip(&model.output.units) {
        header.push(titled(&field.name, unit));
    }
    header
}

pub fn write_fields(
    table: &mut csv::Writer<File>,
    snapshot: &Snapshot,
    model: &Model,
    problem: &Continuum,
) -> io::Result<()> {
    for (edge, points) in snapshot.edges().enumerate() {
        let mut leading_cells = Vec::from_iter(snapshot.time.map(number_cell));
        if problem.domain.network().is_some() {
            leading_cells.push(text_cell(&model.members.names[edge]));
        }
        for point in points {
            let values = snapshot
                .coordinates
                .iter()
                .chain(&snapshot.fields)
                .map(|column| number_cell(column[point]));
            table.write_record(leading_cells.iter().cloned().chain(values))?;
        }
    }
    Ok(())
}
