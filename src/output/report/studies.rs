//! Pictures of studies.

use serde_json::{Value, json};

use super::figure::{
    Chart, MOST_VIEWS, PALETTE, axes, axis, curve, label, numbers, quantity, shade, with, with_unit,
};
use crate::numerics::vector;
use crate::output::json::interval;
use crate::output::outcome::{Outcome, Report, SweepPoint};
use crate::run::{Sheet, spread_evenly, unit_for_duration};
use crate::study::{DetailColumn, Figure, RunDetails};

const MOST_CURVES: usize = 10;

/// Of all the curves of a sweep.
const MOST_POINTS: usize = 15_000;
const MOST_INPUTS: usize = 20;

pub fn figures(outcome: &Outcome) -> Vec<Chart> {
    let details = &outcome.report_data.details;
    vec![
        sweep(&outcome.sweep),
        histograms(details, outcome),
        sensitivities(&outcome.reports),
        convergence(details, outcome),
    ]
}

/// The middles of the bars, their probabilities, and their width. A few distinct values have a bar each.
fn bars(samples: &[(f64, f64)]) -> (Vec<f64>, Vec<f64>, f64) {
    let mut distinct: Vec<f64> = samples.iter().map(|sample| sample.0).collect();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    let (low, high, count) = (
        distinct[0],
        distinct[distinct.len() - 1],
        (2.0 * (samples.len() as f64).cbrt()).clamp(6.0, 60.0) as usize,
    );
    let (middles, width) = match distinct
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .reduce(f64::min)
    {
        None => (distinct, 0.1 * low.abs().max(1.0)),
        Some(gap) if distinct.len() <= 12 => (distinct, (0.5 * gap).max(0.01 * (high - low))),
        _ => (
            (0..count)
                .map(|bar| low + (high - low) * (bar as f64 + 0.5) / count as f64)
                .collect(),
            (high - low) / count as f64,
        ),
    };
    let borders: Vec<f64> = middles
        .windows(2)
        .map(|pair| 0.5 * (pair[0] + pair[1]))
        .collect();
    let (mut shares, total) = (
        vec![0.0; middles.len()],
        samples.iter().map(|sample| sample.1).sum::<f64>(),
    );
    samples.iter().for_each(|&(value, weight)| {
        shares[borders.partition_point(|&border| border < value)] += weight / total
    });
    (middles, shares, width)
}

fn histograms(details: &RunDetails, outcome: &Outcome) -> Chart {
    let mut figure = Chart::new("Distributions");
    let (reports, inputs): (Vec<&DetailColumn>, Vec<&DetailColumn>) =
        details.columns.iter().partition(|column| column.is_report);
    let is_swept = |column: &&DetailColumn| {
        outcome
            .sweep
            .first()
            .is_some_and(|point| point.params.iter().any(|param| param.0 == column.name))
    };
    for column in reports
        .into_iter()
        .chain(inputs.into_iter().filter(|column| !is_swept(column)))
        .take(MOST_VIEWS)
    {
        let rows = column.values.len() - details.samples..column.values.len();
        let is_duration = matches!(outcome.sheet, Some(Sheet::Criticality(_)))
            && !column.is_report
            && column.unit == "s";
        let (unit, size) = if is_duration {
            unit_for_duration(vector::bounds(&column.values).1)
        } else {
            (column.unit.as_str(), 1.0)
        };
        let weighed = rows.map(|row| {
            (
                column.values[row] / size,
                details.weights.get(row).copied().unwrap_or(1.0),
            )
        });
        let samples: Vec<(f64, f64)> = weighed
            .filter(|&(value, weight)| value.is_finite() && weight > 0.0)
            .collect();
        if samples.is_empty() {
            continue;
        }
        let (middles, shares, width) = bars(&samples);
        let trace = json!({ "type": "bar", "name": "", "x": middles, "y": numbers(shares), "width": width, "marker": { "color": PALETTE[0], "line": { "color": "white", "width": 1 } } });
        let scatter = outcome
            .reports
            .iter()
            .find(|report| column.is_report && report.name == column.name)
            .and_then(|report| report.scatter.as_ref());
        let marks = scatter
            .into_iter()
            .flat_map(|scatter| scatter.quantiles.iter().zip(["5 %", "median", "95 %"]));
        let mark = |(Figure { value: x, .. }, text): (&Figure, &str)| {
            let line = json!({ "type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 0.97, "line": { "color": PALETTE[1], "dash": "dot", "width": 1.5 } });
            (
                line,
                json!({ "x": x, "yref": "paper", "y": 0.97, "yanchor": "bottom", "text": text, "showarrow": false, "font": { "color": PALETTE[1] } }),
            )
        };
        let (shapes, annotations): (Vec<Value>, Vec<Value>) =
            marks.filter(|_| middles.len() > 3).map(mark).unzip();
        figure.view(
            &column.name,
            vec![trace],
            with(
                axes(&with_unit(&column.name, unit), "probability"),
                json!({ "shapes": shapes, "annotations": annotations }),
            ),
        );
    }
    figure
}

fn sensitivities(reports: &[Report]) -> Chart {
    let mut figure = Chart::new("Sensitivity");
    figure.note = "Sobol's indices, with 95 % intervals.".into();
    for (report, scatter) in reports
        .iter()
        .filter_map(|report| Some((report, report.scatter.as_ref()?)))
        .take(MOST_VIEWS)
    {
        let mut inputs: Vec<_> = scatter
            .sensitivities
            .iter()
            .filter(|own| own.total.value.is_finite())
            .collect();
        inputs.sort_by(|a, b| b.total.value.total_cmp(&a.total.value));
        inputs.truncate(MOST_INPUTS);
        let trace = |(part, name): (usize, &str)| {
            let indices = inputs.iter().map(|own| [own.first, own.total][part]);
            let errors = json!({ "array": numbers(indices.clone().map(|index| interval(index)[1] - index.value)), "color": "#333", "thickness": 1 });
            json!({ "type": "bar", "orientation": "h", "name": name, "x": numbers(indices.map(|index| index.value)), "error_x": errors, "marker": { "color": PALETTE[part] } })
        };
        let names = json!({ "tickvals": (0..inputs.len()).collect::<Value>(), "ticktext": inputs.iter().map(|own| label(&own.input)).collect::<Value>(), "autorange": "reversed", "showgrid": false });
        let layout = json!({ "xaxis": axis(&format!("share of the variance of {}", label(&report.name))), "yaxis": names, "height": 130 + 50 * inputs.len() });
        if !inputs.is_empty() {
            figure.view(
                &report.name,
                ["alone", "in all"]
                    .into_iter()
                    .enumerate()
                    .map(trace)
                    .collect(),
                layout,
            );
        }
    }
    figure
}

fn sweep(points: &[SweepPoint]) -> Chart {
    let mut figure = Chart::new("Sweep");
    let Some(fullest) = points.iter().max_by_key(|point| point.reports.len()) else {
        return figure;
    };
    // The parameter with the most values goes along the axis; each combination of the others is a curve.
    let distinct = |axis: &usize| {
        points
            .iter()
            .map(|point| point.params[*axis].1.to_bits())
            .collect::<std::collections::HashSet<_>>()
            .len()
    };
    let along = (0..fullest.params.len()).max_by_key(distinct).unwrap_or(0);
    let others = |point: &SweepPoint| [&point.params[..along], &point.params[along + 1..]].concat();
    let mut sorted: Vec<(Vec<f64>, &SweepPoint)> = points
        .iter()
        .map(|point| {
            (
                others(point)
                    .iter()
                    .chain([&point.params[along]])
                    .map(|own| own.1)
                    .collect(),
                point,
            )
        })
        .collect();
    sorted.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
    let all: Vec<_> = sorted
        .chunk_by(|a, b| a.0[..a.0.len() - 1] == b.0[..b.0.len() - 1])
        .collect();
    let (curves, views) = (
        all.len().min(MOST_CURVES),
        fullest.reports.len().clamp(1, MOST_VIEWS),
    );
    let (name, _, unit) = &fullest.params[along];
    for like in fullest.reports.iter().take(views) {
        let trace = |(i, own): (usize, usize)| {
            let kept: Vec<&SweepPoint> =
                spread_evenly(all[own].len(), (MOST_POINTS / (curves * views)).min(1000))
                    .map(|point| all[own][point].1)
                    .collect();
            let figures = |pick: fn(&Report) -> Option<f64>| {
                numbers(kept.iter().map(|point| {
                    point
                        .reports
                        .iter()
                        .find(|own| own.name == like.name)
                        .and_then(pick)
                        .unwrap_or(f64::NAN)
                }))
            };
            let title: Vec<String> = others(kept[0])
                .iter()
                .map(|(name, value, unit)| label(&quantity(name, *value, unit)))
                .collect();
            let colour = if curves == 1 {
                PALETTE[0].into()
            } else {
                shade(i, curves)
            };
            let errors = json!({ "array": figures(|own| own.stderr.into_iter().chain(own.error).reduce(|a, b| a + b)), "thickness": 1 });
            let line = curve(
                &title.join(", "),
                numbers(kept.iter().map(|point| point.params[along].1)),
                figures(|own| Some(own.value)),
                &colour,
            );
            with(
                line,
                json!({ "mode": if kept.len() > 60 { "lines" } else { "lines+markers" }, "error_y": errors }),
            )
        };
        let mut layout = axes(&with_unit(name, unit), &with_unit(&like.name, &like.unit));
        let (low, high) = vector::bounds(
            &all[0]
                .iter()
                .map(|point| point.1.params[along].1)
                .collect::<Vec<_>>(),
        );
        if low > 0.0
            && high >= 100.0 * low
            && all[0][all[0].len() / 2].1.params[along].1 < 0.2 * high
        {
            layout["xaxis"]["type"] = json!("log");
        }
        figure.view(
            &like.name,
            spread_evenly(all.len(), curves)
                .enumerate()
                .map(trace)
                .collect(),
            layout,
        );
    }
    if curves < all.len() {
        figure.note = format!("{curves} of {} curves, evenly chosen.", all.len());
    }
    figure
}

fn convergence(details: &RunDetails, outcome: &Outcome) -> Chart {
    let mut figure = Chart::new("Convergence");
    figure.note = "How far each grid's result is from that of the grid before it.".into();
    if details.samples > 1 {
        figure.note += " This is the first sample.";
    }
    for column in details
        .levels
        .iter()
        .filter(|_| details.cells.len() > 1)
        .take(MOST_VIEWS)
    {
        let changes: Vec<f64> = column
            .values
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .collect();
        let (cells, last) = (json!(details.cells[1..]), changes[changes.len() - 1]);
        let values: Value = column.values[1..]
            .iter()
            .map(|&value| crate::units::rounded(value, 10))
            .collect();
        let measured = curve(
            "change",
            cells.clone(),
            numbers(changes.iter().copied()),
            PALETTE[0],
        );
        let mut traces = vec![with(
            measured,
            json!({ "mode": "lines+markers", "marker": { "size": 9 }, "text": values, "hovertemplate": "%{x} cells: %{text}<br>change %{y}<extra></extra>" }),
        )];
        if let Some(order) = outcome
            .reports
            .iter()
            .find(|report| report.name == column.name)
            .and_then(|report| report.order)
        {
            let slope = numbers(
                (0..changes.len())
                    .rev()
                    .map(|back| 2.0 * last * (order * back as f64).exp2()),
            );
            traces.push(with(
                curve(
                    &format!("slope of order {order:.2}"),
                    cells.clone(),
                    slope,
                    "",
                ),
                json!({ "line": { "color": PALETTE[6], "dash": "dash", "width": 1 } }),
            ));
        }
        let mut layout = axes(
            "cells",
            &with_unit(&format!("change in {}", column.name), &column.unit),
        );
        (layout["xaxis"]["type"], layout["xaxis"]["tickvals"]) = (json!("log"), cells);
        if changes.iter().all(|&change| change > 0.0) {
            layout["yaxis"] = with(
                layout["yaxis"].take(),
                json!({ "type": "log", "dtick": "D2", "tickformat": ".0e" }),
            );
        }
        figure.view(&column.name, traces, layout);
    }
    figure
}
