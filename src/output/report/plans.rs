//! Pictures of plans and schedules.

use serde_json::{Value, json};

use super::figure::{Chart, PALETTE, axes, axis, curve, label, numbers, with, with_unit};
use crate::numerics::vector;
use crate::output::sheet::with_gaps;
use crate::run::{CriticalitySheet, PlanSheet, ScheduleSheet, Sheet};
use crate::units::rounded;

const MOST_TASKS: usize = 120;

pub fn figures(sheet: &Sheet) -> Vec<Chart> {
    match sheet {
        Sheet::Plan(own) => plan(own),
        Sheet::Schedule(own) => vec![gantt(own)],
        Sheet::Criticality(own) => vec![criticality(own)],
    }
}

/// The `most` of `0..count` with the greatest keys, in their own order.
fn foremost<K: PartialOrd>(count: usize, most: usize, key: impl Fn(usize) -> K) -> Vec<usize> {
    let mut chosen: Vec<(K, usize)> = (0..count).map(|i| (key(i), i)).collect();
    chosen.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(std::cmp::Ordering::Equal));
    let mut chosen: Vec<usize> = chosen.into_iter().take(most).map(|own| own.1).collect();
    chosen.sort_unstable();
    chosen
}

/// Stacked bars, with the rest as one; or with no `is_sum`, curves.
fn by_period(
    title: &str,
    quantity: &str,
    names: &[String],
    rows: &[Vec<f64>],
    ranks: &[Vec<f64>],
    is_sum: bool,
) -> Chart {
    let (mut figure, periods) = (Chart::new(title), rows[0].len());
    let chosen = foremost(rows.len(), PALETTE.len(), |i| vector::sum(&ranks[i]));
    let x = figure.pooled((1..=periods).collect());
    let trace = |name: &str, values: Value, colour: &str| match is_sum {
        true => {
            json!({ "type": "bar", "name": name, "x": x, "y": values, "marker": { "color": colour } })
        }
        false => with(
            curve(name, x.clone(), values, colour),
            json!({ "mode": if periods > 50 { "lines" } else { "lines+markers" } }),
        ),
    };
    let mut traces: Vec<Value> = chosen
        .iter()
        .zip(PALETTE)
        .map(|(&i, colour)| trace(&label(&names[i]), numbers(rows[i].iter().copied()), colour))
        .collect();
    let others = rows.len() - chosen.len();
    if others > 0 {
        let rest = |t: usize| {
            (0..rows.len())
                .filter(|i| !chosen.contains(i))
                .map(|i| rows[i][t])
                .sum::<f64>()
                / if is_sum { 1.0 } else { others as f64 }
        };
        traces.push(trace(
            &format!(
                "{} {others} others",
                if is_sum { "the" } else { "mean of the" }
            ),
            numbers((0..periods).map(rest)),
            "#c4c8cc",
        ));
        figure.note = format!("The {} with the most money are named.", chosen.len());
    }
    let mut layout = with(
        axes("period", quantity),
        json!({ "barmode": "stack", "showlegend": true }),
    );
    layout["xaxis"]["dtick"] = json!(periods.div_ceil(24));
    if rows.iter().flatten().any(|value| value.is_finite()) {
        figure.view("", traces, layout);
    }
    figure
}

fn plan(plan: &PlanSheet) -> Vec<Chart> {
    let [money, level, price] = &plan.units;
    let mut figures = vec![
        by_period(
            "Spending",
            &with_unit("spend", money),
            &plan.recipients,
            &plan.spend,
            &plan.spend,
            true,
        ),
        by_period(
            "Levels",
            &with_unit("level", level),
            &plan.recipients,
            &plan.level,
            &plan.spend,
            false,
        ),
        by_period(
            "Shadow prices",
            &with_unit("fall of the objective for more money", price),
            &plan.funds,
            &with_gaps(&plan.shadow_price),
            &plan.paid,
            false,
        ),
    ];
    figures.extend((plan.funds.len() > 1).then(|| {
        by_period(
            "What the funds pay",
            &with_unit("paid", money),
            &plan.funds,
            &plan.paid,
            &plan.paid,
            true,
        )
    }));
    figures
}

/// A row for each of these tasks, from the top. Rows are numbered, since shortened names may be alike.
fn by_task(quantity: &str, names: &[String], rows: &[usize]) -> Value {
    let names: Value = rows.iter().map(|&task| label(&names[task])).collect();
    let tasks = json!({ "tickvals": (0..rows.len()).collect::<Value>(), "ticktext": names, "range": [rows.len() as f64 - 0.4, -0.6], "showgrid": false });
    json!({ "xaxis": axis(quantity), "yaxis": tasks, "barmode": "overlay", "height": 110 + 24 * rows.len() })
}

fn gantt(own: &ScheduleSheet) -> Chart {
    let (mut figure, path) = (
        Chart::new("Schedule"),
        std::collections::HashSet::<&String>::from_iter(&own.critical_path),
    );
    let is_critical =
        |task: usize| own.slack[task] <= 1e-9 * own.makespan || path.contains(&own.tasks[task]);
    let mut rows = foremost(own.tasks.len(), MOST_TASKS, |task| {
        (
            is_critical(task),
            own.early_finish[task] - own.early_start[task],
        )
    });
    rows.sort_by(|&a, &b| own.early_start[a].total_cmp(&own.early_start[b]));
    let bars = |name: &str, colour: &str, is_wanted: bool, [from, to]: [&Vec<f64>; 2]| {
        let (places, tasks): (Vec<usize>, Vec<usize>) = rows
            .iter()
            .copied()
            .enumerate()
            .filter(|row| is_critical(row.1) == is_wanted)
            .unzip();
        let told = |&task: &usize| {
            let [start, finish, slack] = [&own.early_start, &own.early_finish, &own.slack]
                .map(|times| rounded(times[task], 5));
            format!(
                "{}<br>{start} to {finish} {}, slack {slack}",
                label(&own.tasks[task]),
                own.unit
            )
        };
        json!({
            "type": "bar", "orientation": "h", "name": name, "y": places, "width": 0.65, "marker": { "color": colour, "line": { "color": colour, "width": 1 } },
            "base": numbers(tasks.iter().map(|&task| from[task])), "x": numbers(tasks.iter().map(|&task| to[task] - from[task])),
            "hovertext": tasks.iter().map(told).collect::<Value>(), "hoverinfo": "text",
        })
    };
    let traces = vec![
        bars(
            "critical",
            PALETTE[1],
            true,
            [&own.early_start, &own.early_finish],
        ),
        bars(
            "not critical",
            PALETTE[0],
            false,
            [&own.early_start, &own.early_finish],
        ),
        bars(
            "slack",
            "#cfe3f0",
            false,
            [&own.early_finish, &own.late_finish],
        ),
    ];
    figure.view(
        "",
        traces,
        by_task(&with_unit("time", own.unit), &own.tasks, &rows),
    );
    if rows.len() < own.tasks.len() {
        figure.note = format!(
            "{} of {} tasks: the critical ones first, then the longest.",
            rows.len(),
            own.tasks.len()
        );
    }
    figure
}

fn criticality(own: &CriticalitySheet) -> Chart {
    let (mut figure, rows) = (
        Chart::new("Chance of being critical"),
        foremost(own.tasks.len(), MOST_TASKS / 3, |task| own.chance[task]),
    );
    let [chance, stderr] =
        [&own.chance, &own.stderr].map(|column| numbers(rows.iter().map(|&task| column[task])));
    let bars = json!({ "type": "bar", "orientation": "h", "name": "", "x": chance, "error_x": { "array": stderr, "color": "#333" }, "marker": { "color": PALETTE[1] } });
    figure.view(
        "",
        vec![bars],
        by_task("probability, with its standard error", &own.tasks, &rows),
    );
    if rows.len() < own.tasks.len() {
        figure.note = format!("The likeliest {} of {} tasks.", rows.len(), own.tasks.len());
    }
    figure
}
