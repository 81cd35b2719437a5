//! Pictures of sweeps and of convergence.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::chart::{
    Chart, MOST_VIEWS, curve, curve_mode, label, name_and_value, numbers, titled_axes, with_unit,
};
use super::colours::{BLUE, GREY, shade};
use super::samples::{histogram_chart, sensitivity_chart};
use crate::numerics::vector;
use crate::output::outcome::{Outcome, Report, SweepPoint};
use crate::run::spread_evenly;
use crate::units::rounded;

const MOST_CURVES: usize = 10;

/// Of all the curves of a sweep, and of one.
const MOST_POINTS: usize = 15_000;
const MOST_POINTS_ON_CURVE: usize = 1000;

pub fn study_charts(outcome: &Outcome) -> Vec<Chart> {
    vec![
        sweep_chart(&outcome.sweep),
        histogram_chart(outcome),
        sensitivity_chart(&outcome.reports),
        convergence_chart(outcome),
    ]
}

fn swept_value(point: &SweepPoint, param: usize) -> f64 {
    point.params[param].1
}

/// A curve along one parameter for each combination of the others.
fn sweep_curves(points: &[SweepPoint], along: usize) -> Vec<Vec<&SweepPoint>> {
    let others = |point: &SweepPoint| -> Vec<f64> {
        (0..point.params.len())
            .filter(|&param| param != along)
            .map(|param| swept_value(point, param))
            .collect()
    };
    let mut sorted: Vec<&SweepPoint> = points.iter().collect();
    sorted.sort_by(|a, b| {
        let by_others = others(a)
            .partial_cmp(&others(b))
            .unwrap_or(std::cmp::Ordering::Equal);
        by_others.then(swept_value(a, along).total_cmp(&swept_value(b, along)))
    });
    sorted
        .chunk_by(|a, b| others(a) == others(b))
        .map(<[_]>::to_vec)
        .collect()
}

/// Whether rising values span two decades, and crowd at the low end.
fn looks_logarithmic(values: &[f64]) -> bool {
    let (low, high) = vector::bounds(values);
    low > 0.0 && high >= 100.0 * low && values[values.len() / 2] < 0.2 * high
}

fn sweep_trace(points: &[&SweepPoint], along: usize, name: &str, colour: &str) -> Value {
    let reports = || {
        points
            .iter()
            .map(|point| point.reports.iter().find(|report| report.name == name))
    };
    let mut fixed = vec![];
    for (param, (name, value, unit)) in points[0].params.iter().enumerate() {
        if param != along {
            fixed.push(label(&name_and_value(name, *value, unit)));
        }
    }
    let x = numbers(points.iter().map(|point| swept_value(point, along)));
    let y = numbers(reports().map(|report| Some(report?.value)));
    let both_bars = |report: &Report| {
        report
            .stderr
            .into_iter()
            .chain(report.error)
            .reduce(|a, b| a + b)
    };
    let bars = numbers(reports().map(|report| both_bars(report?)));
    let mut trace = curve(&fixed.join(", "), x, y, colour);
    trace["mode"] = curve_mode(points.len(), 60);
    trace["error_y"] = json!({ "array": bars, "thickness": 1 });
    trace
}

fn sweep_chart(points: &[SweepPoint]) -> Chart {
    let mut chart = Chart::new("Sweep");
    let Some(fullest) = points.iter().max_by_key(|point| point.reports.len()) else {
        return chart;
    };
    // The parameter with the most values goes along the axis.
    let distinct_values = |&param: &usize| {
        let values: HashSet<u64> = points
            .iter()
            .map(|point| swept_value(point, param).to_bits())
            .collect();
        values.len()
    };
    let along = (0..fullest.params.len())
        .max_by_key(distinct_values)
        .unwrap_or(0);
    let (param_name, _, param_unit) = &fullest.params[along];
    let curves = sweep_curves(points, along);
    let x: Vec<f64> = curves[0]
        .iter()
        .map(|point| swept_value(point, along))
        .collect();

    let shown_curves = curves.len().min(MOST_CURVES);
    let views = fullest.reports.len().clamp(1, MOST_VIEWS);
    let most_points = (MOST_POINTS / (shown_curves * views)).min(MOST_POINTS_ON_CURVE);
    for report in fullest.reports.iter().take(views) {
        let mut traces = vec![];
        for (i, chosen) in spread_evenly(curves.len(), shown_curves).enumerate() {
            let all = &curves[chosen];
            let kept: Vec<&SweepPoint> = spread_evenly(all.len(), most_points)
                .map(|point| all[point])
                .collect();
            let colour = if shown_curves == 1 {
                BLUE.into()
            } else {
                shade(i, shown_curves)
            };
            traces.push(sweep_trace(&kept, along, &report.name, &colour));
        }
        let mut layout = titled_axes(
            &with_unit(param_name, param_unit),
            &with_unit(&report.name, &report.unit),
        );
        if looks_logarithmic(&x) {
            layout["xaxis"]["type"] = json!("log");
        }
        chart.add_view(&report.name, traces, layout);
    }
    if shown_curves < curves.len() {
        chart.note = format!("{shown_curves} of {} curves, evenly chosen.", curves.len());
    }
    chart
}

fn convergence_chart(outcome: &Outcome) -> Chart {
    let details = &outcome.report_data.details;
    let mut chart = Chart::new("Convergence");
    if details.cells.len() < 2 {
        return chart;
    }
    chart.note = "How far each grid's result is from that of the grid before it.".into();
    if details.samples > 1 {
        chart.note += " This is the first sample.";
    }
    let cells = json!(details.cells[1..]);
    for column in details.levels.iter().take(MOST_VIEWS) {
        let changes: Vec<f64> = column
            .values
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .collect();
        let mut measured = curve(
            "change",
            cells.clone(),
            numbers(changes.iter().copied()),
            BLUE,
        );
        measured["mode"] = json!("lines+markers");
        measured["marker"] = json!({ "size": 9 });
        measured["text"] = column.values[1..]
            .iter()
            .map(|&value| rounded(value, 10))
            .collect();
        measured["hovertemplate"] = json!("%{x} cells: %{text}<br>change %{y}<extra></extra>");
        let mut traces = vec![measured];

        let report = outcome
            .reports
            .iter()
            .find(|report| report.name == column.name);
        if let Some(order) = report.and_then(|report| report.order) {
            // The slope ends a little above the last change.
            let end = 2.0 * changes[changes.len() - 1];
            let heights = numbers(
                (0..changes.len())
                    .rev()
                    .map(|halvings| end * (order * halvings as f64).exp2()),
            );
            let mut slope = curve(
                &format!("slope of order {order:.2}"),
                cells.clone(),
                heights,
                GREY,
            );
            slope["line"]["dash"] = json!("dash");
            slope["line"]["width"] = json!(1);
            traces.push(slope);
        }

        let mut layout = titled_axes(
            "cells",
            &with_unit(&format!("change in {}", column.name), &column.unit),
        );
        layout["xaxis"]["type"] = json!("log");
        layout["xaxis"]["tickvals"] = cells.clone();
        if changes.iter().all(|&change| change > 0.0) {
            layout["yaxis"]["type"] = json!("log");
            layout["yaxis"]["dtick"] = json!("D2");
            layout["yaxis"]["tickformat"] = json!(".0e");
        }
        chart.add_view(&column.name, traces, layout);
    }
    chart
}
