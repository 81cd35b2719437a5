//! Pictures of fields on an interval, and of reports over time.

use serde_json::{Value, json};

use super::chart::{
    Chart, MOST_VIEWS, by_frame, curve, curve_mode, numbers, titled_axes, with_unit,
};
use super::colours::{BLUE, VERMILION, shade};
use super::scene::Scene;
use crate::model::{ReportFormula, Variable};
use crate::numerics::vector;
use crate::run::{History, Trajectory, spread_evenly};

/// The earlier and later profiles that stay in sight.
const PROFILES: usize = 7;
const MOST_TIMES: usize = 500;

/// Variables need more, so that what switches is drawn where it does.
const MOST_STEPS: usize = 4000;

pub fn profile_chart(scene: &Scene) -> Chart {
    let mut chart = scene.chart("Profiles");
    let frames = scene.pictures.frames.len();
    let has_slider = frames > PROFILES;
    let places: Vec<Value> = scene.column(0).map(|x| chart.packed(x)).collect();
    for (i, (name, title)) in scene.shown().enumerate() {
        let values: Vec<Value> = scene
            .column(1 + i)
            .map(|values| chart.packed(values))
            .collect();
        let mut traces = vec![];
        for frame in spread_evenly(frames, PROFILES) {
            traces.push(curve(
                &chart.labels[frame],
                places[frame].clone(),
                values[frame].clone(),
                &shade(frame, frames),
            ));
        }
        if has_slider {
            let mut moving = curve(
                "at the slider",
                by_frame(places.clone()),
                by_frame(values),
                VERMILION,
            );
            moving["line"]["width"] = json!(3);
            traces.push(moving);
        }
        let mut layout = titled_axes(&with_unit("x", &scene.problem.length_unit), &title);
        let all: Vec<f64> = scene.column(1 + i).flatten().copied().collect();
        let (low, high) = vector::bounds(&all);
        if high > low {
            let margin = 0.05 * (high - low);
            layout["yaxis"]["range"] = json!([low - margin, high + margin]);
        }
        chart.add_view(name, traces, layout);
    }
    if !has_slider {
        chart.labels.clear();
    }
    chart
}

pub fn trail_chart(scene: &Scene) -> Chart {
    let mut chart = Chart::new("Paths of the mesh's nodes");
    let trails = &scene.pictures.trails;
    let Some(first) = trails.first() else {
        return chart;
    };
    let nodes = first.columns[0].len();
    let mut x = vec![];
    let mut t = vec![];
    for node in 0..nodes {
        for frame in trails {
            x.push(frame.columns[0][node]);
            t.push(frame.time.unwrap_or(0.0));
        }
        // A gap lifts the pen.
        x.push(f64::NAN);
        t.push(f64::NAN);
    }
    let mut paths = curve("", chart.packed(&x), chart.packed(&t), BLUE);
    paths["line"]["width"] = json!(1);
    let layout = titled_axes(
        &with_unit("x", &scene.problem.length_unit),
        &with_unit("t", &scene.problem.time_unit),
    );
    chart.add_view("", vec![paths], layout);
    chart.note = format!("{nodes} nodes, evenly chosen.");
    chart
}

pub fn history_chart(scene: &Scene, history: &History) -> Chart {
    let mut chart = Chart::new("Reports over time");
    let rows: Vec<&[f64]> = spread_evenly(history.rows().len(), MOST_TIMES)
        .filter_map(|row| history.rows().nth(row))
        .collect();
    if rows.len() < 2 {
        return chart;
    }
    let times = chart.pooled(numbers(rows.iter().map(|row| row[0])));
    for (i, &report) in history.reports.iter().enumerate().take(MOST_VIEWS) {
        let ReportFormula { name, unit, .. } = &scene.model.reports[report];
        let values = numbers(rows.iter().map(|row| unit.convert(row[1 + i])));
        let mut trace = curve("", times.clone(), values, BLUE);
        trace["mode"] = curve_mode(rows.len(), 50);
        let layout = titled_axes(
            &with_unit("t", &scene.problem.time_unit),
            &with_unit(name, &unit.name),
        );
        chart.add_view(name, vec![trace], layout);
    }
    chart
}

pub fn variables_chart(scene: &Scene, trajectory: &Trajectory) -> Chart {
    let mut chart = Chart::new("Variables over time");
    let all: Vec<&[f64]> = trajectory.at_steps.chunks(trajectory.width()).collect();
    let rows: Vec<&[f64]> = spread_evenly(all.len(), MOST_STEPS)
        .map(|row| all[row])
        .collect();
    if rows.len() < 2 {
        return chart;
    }
    let times = chart.pooled(numbers(rows.iter().map(|row| row[0])));
    for (i, &variable) in trajectory.variables.iter().enumerate().take(MOST_VIEWS) {
        let Variable { name, unit, .. } = &scene.problem.variables[variable];
        let trace = curve(
            "",
            times.clone(),
            numbers(rows.iter().map(|row| row[1 + i])),
            BLUE,
        );
        let layout = titled_axes(
            &with_unit("t", &scene.problem.time_unit),
            &with_unit(name, unit),
        );
        chart.add_view(name, vec![trace], layout);
    }
    chart
}
