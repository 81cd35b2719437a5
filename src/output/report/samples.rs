//! Pictures of a study's samples: histograms, and Sobol's indices.

use serde_json::{Value, json};

use super::chart::{Chart, MOST_VIEWS, label, numbers, titled_axes, titled_axis, with_unit};
use super::colours::{BLUE, VERMILION};
use crate::numerics::vector;
use crate::output::outcome::{Outcome, Report};
use crate::run::{Sheet, unit_for_duration};
use crate::study::{DetailColumn, Figure, Scatter, Sensitivity};

const MOST_INPUTS: usize = 20;

/// Up to this many distinct values have a bar each.
const FEW_VALUES: usize = 12;

struct Histogram {
    middles: Vec<f64>,
    probabilities: Vec<f64>,
    bar_width: f64,
}

impl Histogram {
    /// Each sample is a value and its weight. The number of bars follows Rice's rule, `2 n^⅓`.
    fn new(samples: &[(f64, f64)]) -> Histogram {
        let mut distinct: Vec<f64> = samples.iter().map(|&(value, _)| value).collect();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let low = distinct[0];
        let range = distinct[distinct.len() - 1] - low;
        let least_gap = distinct
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .reduce(f64::min);
        let (middles, bar_width) = match least_gap {
            None => (distinct, 0.1 * low.abs().max(1.0)),
            Some(gap) if distinct.len() <= FEW_VALUES => (distinct, (0.5 * gap).max(0.01 * range)),
            Some(_) => {
                let bars = (2.0 * (samples.len() as f64).cbrt())
                    .clamp(6.0, 60.0)
                    .floor();
                let middle = |bar: usize| low + range * (bar as f64 + 0.5) / bars;
                ((0..bars as usize).map(middle).collect(), range / bars)
            }
        };
        let borders: Vec<f64> = middles
            .windows(2)
            .map(|pair| 0.5 * (pair[0] + pair[1]))
            .collect();
        let total: f64 = samples.iter().map(|&(_, weight)| weight).sum();
        let mut probabilities = vec![0.0; middles.len()];
        for &(value, weight) in samples {
            probabilities[borders.partition_point(|&border| border < value)] += weight / total;
        }
        Histogram {
            middles,
            probabilities,
            bar_width,
        }
    }
}

fn mark_quantiles(layout: &mut Value, scatter: &Scatter) {
    let mut shapes = vec![];
    let mut annotations = vec![];
    for (quantile, text) in scatter.quantiles.iter().zip(["5 %", "median", "95 %"]) {
        shapes.push(json!({
            "type": "line",
            "x0": quantile.value,
            "x1": quantile.value,
            "yref": "paper",
            "y0": 0,
            "y1": 0.97,
            "line": { "color": VERMILION, "dash": "dot", "width": 1.5 },
        }));
        annotations.push(json!({
            "x": quantile.value,
            "yref": "paper",
            "y": 0.97,
            "yanchor": "bottom",
            "text": text,
            "showarrow": false,
            "font": { "color": VERMILION },
        }));
    }
    layout["shapes"] = shapes.into();
    layout["annotations"] = annotations.into();
}

fn add_histogram(chart: &mut Chart, column: &DetailColumn, outcome: &Outcome) {
    let details = &outcome.report_data.details;
    let is_duration = matches!(outcome.sheet, Some(Sheet::Criticality(_)))
        && !column.is_report
        && column.unit == "s";
    let (unit, unit_size) = if is_duration {
        let (_, longest) = vector::bounds(&column.values);
        unit_for_duration(longest)
    } else {
        (column.unit.as_str(), 1.0)
    };
    // The last rows are of the scenario as it is written.
    let mut samples = vec![];
    for row in column.values.len() - details.samples..column.values.len() {
        let value = column.values[row] / unit_size;
        let weight = details.weights.get(row).copied().unwrap_or(1.0);
        if value.is_finite() && weight > 0.0 {
            samples.push((value, weight));
        }
    }
    if samples.is_empty() {
        return;
    }
    let histogram = Histogram::new(&samples);
    let trace = json!({
        "type": "bar",
        "name": "",
        "x": histogram.middles,
        "y": numbers(histogram.probabilities),
        "width": histogram.bar_width,
        "marker": { "color": BLUE, "line": { "color": "white", "width": 1 } },
    });
    let mut layout = titled_axes(&with_unit(&column.name, unit), "probability");
    if column.is_report
        && histogram.middles.len() > 3
        && let Some(report) = outcome
            .reports
            .iter()
            .find(|report| report.name == column.name)
        && let Some(scatter) = &report.scatter
    {
        mark_quantiles(&mut layout, scatter);
    }
    chart.add_view(&column.name, vec![trace], layout);
}

pub fn histogram_chart(outcome: &Outcome) -> Chart {
    let columns = &outcome.report_data.details.columns;
    let swept = outcome.sweep.first().map_or(&[][..], |point| &point.params);
    let is_drawn = |column: &&DetailColumn| {
        !column.is_report && swept.iter().all(|(name, ..)| *name != column.name)
    };
    let reports = columns.iter().filter(|column| column.is_report);
    let mut chart = Chart::new("Distributions");
    for column in reports
        .chain(columns.iter().filter(is_drawn))
        .take(MOST_VIEWS)
    {
        add_histogram(&mut chart, column, outcome);
    }
    chart
}

fn index_bars(name: &str, colour: &str, indices: Vec<Figure>) -> Value {
    json!({
        "type": "bar",
        "orientation": "h",
        "name": name,
        "x": numbers(indices.iter().map(|index| index.value)),
        "error_x": {
            "array": numbers(indices.iter().map(|index| index.margin())),
            "color": "#333",
            "thickness": 1,
        },
        "marker": { "color": colour },
    })
}

pub fn sensitivity_chart(reports: &[Report]) -> Chart {
    let mut chart = Chart::new("Sensitivity");
    chart.note = "Sobol's indices, with 95 % intervals.".into();
    let sampled = reports
        .iter()
        .filter_map(|report| Some((&report.name, report.scatter.as_ref()?)));
    for (name, scatter) in sampled.take(MOST_VIEWS) {
        let mut inputs: Vec<&Sensitivity> = scatter
            .sensitivities
            .iter()
            .filter(|input| input.total.value.is_finite())
            .collect();
        if inputs.is_empty() {
            continue;
        }
        inputs.sort_by(|a, b| b.total.value.total_cmp(&a.total.value));
        inputs.truncate(MOST_INPUTS);
        let traces = vec![
            index_bars(
                "alone",
                BLUE,
                inputs.iter().map(|input| input.first).collect(),
            ),
            index_bars(
                "in all",
                VERMILION,
                inputs.iter().map(|input| input.total).collect(),
            ),
        ];
        let layout = json!({
            "xaxis": titled_axis(&format!("share of the variance of {}", label(name))),
            "yaxis": {
                "tickvals": (0..inputs.len()).collect::<Value>(),
                "ticktext": inputs.iter().map(|indices| label(&indices.input)).collect::<Value>(),
                "autorange": "reversed",
                "showgrid": false,
            },
            "height": 130 + 50 * inputs.len(),
        });
        chart.add_view(name, traces, layout);
    }
    chart
}
