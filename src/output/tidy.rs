//! Results as CSV, with one observation to a row and the units in the header.

use super::sheet::Sheet;
use crate::outcome::{Outcome, Report};

pub type Rows = Vec<Vec<String>>;

/// A name that a spreadsheet would take for a formula gets an apostrophe.
pub fn text(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.into() }
}

/// The shortest digits that read back as the same number; never three decimals, which could pass for thousands.
pub fn number(value: f64) -> String {
    let digits = if value.is_finite() { format!("{value:?}") } else { String::new() };
    if digits.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3 && !decimals.contains('e')) {
        digits + "0"
    } else {
        digits
    }
}

pub fn title(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.into() } else { format!("{name} [{unit}]") }
}

fn cells(reports: &[Report], header: &[Report]) -> Vec<String> {
    let figures = |like: &Report| {
        let own = reports.iter().find(|own| own.name == like.name);
        let all = [
            (true, own.map(|own| own.value)),
            (like.stderr.is_some(), own.and_then(|own| own.stderr)),
            (like.error.is_some(), own.and_then(|own| own.error)),
        ];
        all.into_iter().filter(|figure| figure.0).map(|figure| number(figure.1.unwrap_or(f64::NAN)))
    };
    header.iter().flat_map(figures).collect()
}

fn titles(reports: &[Report]) -> impl Iterator<Item = String> {
    let own = |own: &Report| {
        [Some(""), own.stderr.map(|_| "_stderr"), own.error.map(|_| "_error")]
            .map(|suffix| Some(title(&format!("{}{}", own.name, suffix?), &own.unit)))
    };
    reports.iter().flat_map(own).flatten()
}

fn by_name(header: Vec<String>, names: &[String], columns: &[&Vec<f64>]) -> Rows {
    let row = |(i, name): (usize, &String)| {
        [text(name)].into_iter().chain(columns.iter().map(|column| number(column[i]))).collect()
    };
    [header].into_iter().chain(names.iter().enumerate().map(row)).collect()
}

fn by_period(header: [&str; 4], names: &[String], tables: [&Vec<Vec<f64>>; 2]) -> Rows {
    let rows = names.iter().enumerate().flat_map(|(i, name)| {
        (0..tables[0][i].len())
            .map(move |t| vec![text(name), (t + 1).to_string(), number(tables[0][i][t]), number(tables[1][i][t])])
    });
    [header.map(String::from).into()].into_iter().chain(rows).collect()
}

/// Each table that the outcome has, with the name of its file.
pub fn tables(outcome: &Outcome) -> Vec<(&'static str, Rows)> {
    let mut tables = vec![];
    if !outcome.reports.is_empty() {
        tables
            .push(("reports.csv", vec![titles(&outcome.reports).collect(), cells(&outcome.reports, &outcome.reports)]));
    }
    if let Some(fullest) = outcome.sweep.iter().max_by_key(|point| titles(&point.reports).count()) {
        let header = fullest.params.iter().map(|own| title(&own.0, &own.2)).chain(titles(&fullest.reports)).collect();
        let rows = outcome.sweep.iter().map(|point| {
            point.params.iter().map(|own| number(own.1)).chain(cells(&point.reports, &fullest.reports)).collect()
        });
        tables.push(("sweep.csv", [header].into_iter().chain(rows).collect()));
    }
    match &outcome.sheet {
        Some(Sheet::Plan(own)) => tables.extend([
            (
                "plan.csv",
                by_period(["recipient", "period", "spend", "level"], &own.recipients, [&own.spend, &own.level]),
            ),
            (
                "funds.csv",
                by_period(["fund", "period", "paid", "shadow_price"], &own.funds, [&own.paid, &own.shadow_price]),
            ),
        ]),
        Some(Sheet::Schedule(own)) => {
            let times =
                ["early_start", "early_finish", "late_start", "late_finish", "slack"].map(|name| title(name, own.unit));
            tables.push((
                "schedule.csv",
                by_name(
                    ["task".into()].into_iter().chain(times).collect(),
                    &own.tasks,
                    &[&own.early_start, &own.early_finish, &own.late_start, &own.late_finish, &own.slack],
                ),
            ));
        }
        Some(Sheet::Criticality(own)) => tables.push((
            "criticality.csv",
            by_name(["task", "chance", "stderr"].map(String::from).into(), &own.tasks, &[&own.chance, &own.stderr]),
        )),
        None => {}
    }
    tables
}
