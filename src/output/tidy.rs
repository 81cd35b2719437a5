//! Results as CSV, with one observation to a row and the units in the header.

use std::fs::File;
use std::io;
use std::path::Path;
use std::rc::Rc;

use super::outcome::{Outcome, Report};
use super::sheet::with_gaps;
use crate::model::{Continuum, Domain, Model, Problem};
use crate::run::{History, Sheet, Snapshot};
use crate::study::RunDetails;

/// A name that a spreadsheet would take for a formula gets an apostrophe.
pub fn text(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{name}")
    } else {
        name.into()
    }
}

/// The shortest digits that read back as the same number; never three decimals, which could pass for thousands.
pub fn number(value: f64) -> String {
    let digits = if value.is_finite() {
        format!("{value:?}")
    } else {
        String::new()
    };
    if digits
        .split_once('.')
        .is_some_and(|(_, decimals)| decimals.len() == 3 && !decimals.contains('e'))
    {
        digits + "0"
    } else {
        digits
    }
}

pub fn title(name: &str, unit: &str) -> String {
    if unit.is_empty() {
        name.into()
    } else {
        format!("{name} [{unit}]")
    }
}

fn cells(reports: &[Report], header: &[Report]) -> Vec<String> {
    let figures = |like: &Report| {
        let own = reports.iter().find(|own| own.name == like.name);
        let all = [
            (true, own.map(|own| own.value)),
            (like.stderr.is_some(), own.and_then(|own| own.stderr)),
            (like.error.is_some(), own.and_then(|own| own.error)),
        ];
        all.into_iter()
            .filter(|figure| figure.0)
            .map(|figure| number(figure.1.unwrap_or(f64::NAN)))
    };
    header.iter().flat_map(figures).collect()
}

fn titles(reports: &[Report]) -> impl Iterator<Item = String> {
    let own = |own: &Report| {
        [
            Some(""),
            own.stderr.map(|_| "_stderr"),
            own.error.map(|_| "_error"),
        ]
        .map(|suffix| Some(title(&format!("{}{}", own.name, suffix?), &own.unit)))
    };
    reports.iter().flat_map(own).flatten()
}

/// A table whose rows are made as they are written.
pub struct Table<'a> {
    name: &'static str,
    header: Vec<String>,
    rows: Box<dyn Iterator<Item = Vec<String>> + 'a>,
}

impl<'a> Table<'a> {
    fn new(
        name: &'static str,
        header: impl IntoIterator<Item = String>,
        rows: impl Iterator<Item = Vec<String>> + 'a,
    ) -> Table<'a> {
        Table {
            name,
            header: header.into_iter().map(|title| text(&title)).collect(),
            rows: Box::new(rows),
        }
    }

    pub fn write(self, folder: &Path) -> io::Result<()> {
        let mut out = csv::Writer::from_path(folder.join(self.name))?;
        [self.header]
            .into_iter()
            .chain(self.rows)
            .try_for_each(|row| out.write_record(row))?;
        out.flush()
    }
}

fn by_task<'a>(
    name: &'static str,
    titles: impl IntoIterator<Item = String>,
    tasks: &'a [String],
    columns: Vec<&'a Vec<f64>>,
) -> Table<'a> {
    let row = move |(i, task): (usize, &String)| {
        [text(task)]
            .into_iter()
            .chain(columns.iter().map(|column| number(column[i])))
            .collect()
    };
    Table::new(
        name,
        ["task".into()].into_iter().chain(titles),
        tasks.iter().enumerate().map(row),
    )
}

fn by_period<'a>(
    name: &'static str,
    [who, first, second]: [String; 3],
    names: &'a [String],
    tables: [Vec<Vec<f64>>; 2],
) -> Table<'a> {
    let tables = Rc::new(tables);
    let rows = names.iter().enumerate().flat_map(move |(i, name)| {
        let tables = tables.clone();
        (0..tables[0][i].len()).map(move |t| {
            vec![
                text(name),
                (t + 1).to_string(),
                number(tables[0][i][t]),
                number(tables[1][i][t]),
            ]
        })
    });
    Table::new(name, [who, "period".into(), first, second], rows)
}

fn of_sheet(sheet: &Sheet) -> Vec<Table<'_>> {
    match sheet {
        Sheet::Plan(own) => {
            let [money, level, price] = &own.units;
            vec![
                by_period(
                    "plan.csv",
                    [
                        "recipient".into(),
                        title("spend", money),
                        title("level", level),
                    ],
                    &own.recipients,
                    [own.spend.clone(), own.level.clone()],
                ),
                by_period(
                    "funds.csv",
                    [
                        "fund".into(),
                        title("paid", money),
                        title("shadow_price", price),
                    ],
                    &own.funds,
                    [own.paid.clone(), with_gaps(&own.shadow_price)],
                ),
            ]
        }
        Sheet::Schedule(own) => {
            let times = [
                "early_start",
                "early_finish",
                "late_start",
                "late_finish",
                "slack",
            ]
            .map(|name| title(name, own.unit));
            vec![by_task(
                "schedule.csv",
                times,
                &own.tasks,
                vec![
                    &own.early_start,
                    &own.early_finish,
                    &own.late_start,
                    &own.late_finish,
                    &own.slack,
                ],
            )]
        }
        Sheet::Criticality(own) => vec![by_task(
            "criticality.csv",
            ["chance", "stderr"].map(String::from),
            &own.tasks,
            vec![&own.chance, &own.stderr],
        )],
    }
}

fn samples(details: &RunDetails) -> Option<Table<'_>> {
    let rows = details.columns.first()?.values.len();
    // Under a sweep, the samples of the scenario as it is written are not among its points.
    let rows = if rows > details.samples {
        rows - details.samples
    } else {
        rows
    };
    let header = ["sample".into()]
        .into_iter()
        .chain(details.weights.first().map(|_| "probability".into()));
    let row = |row: usize| {
        let values = details
            .weights
            .get(row)
            .into_iter()
            .chain(details.columns.iter().map(|column| &column.values[row]));
        [(row % details.samples + 1).to_string()]
            .into_iter()
            .chain(values.map(|&value| number(value)))
            .collect()
    };
    Some(Table::new(
        "samples.csv",
        header.chain(
            details
                .columns
                .iter()
                .map(|own| title(&own.name, &own.unit)),
        ),
        (0..rows).map(row),
    ))
}

fn over_time<'a>(model: &'a Model, history: &'a History) -> Option<Table<'a>> {
    let Problem::Continuum(problem) = &model.problem else {
        return None;
    };
    let reports = || history.reports.iter().map(|&report| &model.reports[report]);
    let header = [title("t", &problem.time_unit)]
        .into_iter()
        .chain(reports().map(|own| title(&own.name, &own.unit.name)));
    let row = move |row: &[f64]| {
        [row[0]]
            .into_iter()
            .chain(
                reports()
                    .zip(&row[1..])
                    .map(|(own, &value)| own.unit.convert(value)),
            )
            .map(number)
            .collect()
    };
    history
        .values
        .first()
        .map(|_| Table::new("reports_over_time.csv", header, history.rows().map(row)))
}

/// Each table that the outcome has.
pub fn tables<'a>(model: &'a Model, outcome: &'a Outcome) -> Vec<Table<'a>> {
    let (reports, report_data) = (&outcome.reports, &outcome.report_data);
    let mut tables = Vec::from_iter(reports.first().map(|_| {
        Table::new(
            "reports.csv",
            titles(reports),
            [cells(reports, reports)].into_iter(),
        )
    }));
    if let Some(fullest) = outcome
        .sweep
        .iter()
        .max_by_key(|point| titles(&point.reports).count())
    {
        let header = fullest
            .params
            .iter()
            .map(|own| title(&own.0, &own.2))
            .chain(titles(&fullest.reports));
        let rows = outcome.sweep.iter().map(|point| {
            point
                .params
                .iter()
                .map(|own| number(own.1))
                .chain(cells(&point.reports, &fullest.reports))
                .collect()
        });
        tables.push(Table::new("sweep.csv", header, rows));
    }
    tables.extend(
        outcome
            .sheet
            .iter()
            .chain(&report_data.sheet)
            .flat_map(of_sheet),
    );
    tables.extend(
        samples(&report_data.details)
            .into_iter()
            .chain(over_time(model, &report_data.history)),
    );
    tables
}

pub fn fields_header(snapshot: &Snapshot, model: &Model, problem: &Continuum) -> Vec<String> {
    let ([length, time], is_network) = (
        [&problem.length_unit, &problem.time_unit],
        matches!(problem.domain, Domain::Network(_)),
    );
    let place = ["x", "y", "z"]
        .into_iter()
        .take(snapshot.coordinates.len())
        .map(|axis| title(axis, length));
    let lead = snapshot
        .time
        .map(|_| title("t", time))
        .into_iter()
        .chain(is_network.then(|| "edge".into()));
    lead.chain(place)
        .chain(
            problem
                .fields
                .iter()
                .zip(&model.output.units)
                .map(|(field, unit)| title(&field.name, unit)),
        )
        .collect()
}

pub fn write_fields(
    table: &mut csv::Writer<File>,
    snapshot: &Snapshot,
    model: &Model,
    problem: &Continuum,
) -> io::Result<()> {
    for point in 0..snapshot.coordinates[0].len() {
        let edge = matches!(problem.domain, Domain::Network(_)).then(|| {
            text(&model.members.names[snapshot.ends.partition_point(|&end| end <= point)])
        });
        let values = snapshot
            .coordinates
            .iter()
            .chain(&snapshot.fields)
            .map(|column| number(column[point]));
        table.write_record(
            snapshot
                .time
                .map(number)
                .into_iter()
                .chain(edge)
                .chain(values),
        )?;
    }
    Ok(())
}
