//! Pictures of plans and schedules.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::chart::{Chart, curve, curve_mode, label, numbers, titled_axes, titled_axis, with_unit};
use super::colours::{BLUE, PALETTE, VERMILION};
use crate::numerics::vector;
use crate::run::{CriticalitySheet, PlanSheet, ScheduleSheet, Sheet};
use crate::units::rounded;

const MOST_TASKS: usize = 120;
const MOST_CHANCES: usize = 40;
const OTHERS_COLOUR: &str = "#c4c8cc";

pub fn sheet_charts(sheet: &Sheet) -> Vec<Chart> {
    match sheet {
        Sheet::Plan(plan) => plan_charts(plan),
        Sheet::Schedule(schedule) => vec![gantt_chart(schedule)],
        Sheet::Criticality(sheet) => vec![criticality_chart(sheet)],
    }
}

/// The `most` of `0..count` with the greatest keys, in their first order.
fn foremost<K: PartialOrd>(count: usize, most: usize, key: impl Fn(usize) -> K) -> Vec<usize> {
    let keys: Vec<K> = (0..count).map(key).collect();
    let mut chosen: Vec<usize> = (0..count).collect();
    chosen.sort_by(|&a, &b| {
        keys[b]
            .partial_cmp(&keys[a])
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    chosen.truncate(most);
    chosen.sort_unstable();
    chosen
}

#[derive(Clone, Copy)]
enum Drawing {
    /// Those that are not named are summed.
    StackedBars,
    /// They are averaged.
    Curves,
}

/// Recipients or funds. Those with the most money are named.
#[derive(Clone, Copy)]
struct Parties<'a> {
    names: &'a [String],
    money: &'a [Vec<f64>],
}

fn chart_by_period<V: Copy + Into<Option<f64>>>(
    title: &str,
    quantity: &str,
    parties: Parties,
    rows: &[Vec<V>],
    drawing: Drawing,
) -> Chart {
    let mut chart = Chart::new(title);
    if rows.iter().flatten().all(|&value| value.into().is_none()) {
        return chart;
    }
    let periods = rows[0].len();
    let x = chart.pooled((1..=periods).collect());
    let trace = |name: &str, y: Value, colour: &str| match drawing {
        Drawing::StackedBars => {
            json!({ "type": "bar", "name": name, "x": x, "y": y, "marker": { "color": colour } })
        }
        Drawing::Curves => {
            let mut trace = curve(name, x.clone(), y, colour);
            trace["mode"] = curve_mode(periods, 50);
            trace
        }
    };
    let named = foremost(rows.len(), PALETTE.len(), |i| {
        vector::sum(&parties.money[i])
    });
    let mut traces = vec![];
    for (&i, colour) in named.iter().zip(PALETTE) {
        traces.push(trace(
            &label(&parties.names[i]),
            numbers(rows[i].iter().copied()),
            colour,
        ));
    }
    let others: Vec<usize> = (0..rows.len()).filter(|i| !named.contains(i)).collect();
    if !others.is_empty() {
        let (name, divisor) = match drawing {
            Drawing::StackedBars => (format!("the {} others", others.len()), 1.0),
            Drawing::Curves => (
                format!("mean of the {} others", others.len()),
                others.len() as f64,
            ),
        };
        let rest = |t: usize| {
            Some(
                others
                    .iter()
                    .map(|&i| rows[i][t].into())
                    .sum::<Option<f64>>()?
                    / divisor,
            )
        };
        traces.push(trace(&name, numbers((0..periods).map(rest)), OTHERS_COLOUR));
        chart.note = format!("The {} with the most money are named.", named.len());
    }
    let mut layout = titled_axes("period", quantity);
    layout["barmode"] = json!("stack");
    layout["showlegend"] = json!(true);
    layout["xaxis"]["dtick"] = json!(periods.div_ceil(24));
    chart.add_view("", traces, layout);
    chart
}

fn plan_charts(plan: &PlanSheet) -> Vec<Chart> {
    let [money, level, price] = &plan.units;
    let recipients = Parties {
        names: &plan.recipients,
        money: &plan.spend,
    };
    let funds = Parties {
        names: &plan.funds,
        money: &plan.paid,
    };
    let price = with_unit("fall of the objective for more money", price);
    let mut charts = vec![
        chart_by_period(
            "Spending",
            &with_unit("spend", money),
            recipients,
            &plan.spend,
            Drawing::StackedBars,
        ),
        chart_by_period(
            "Levels",
            &with_unit("level", level),
            recipients,
            &plan.level,
            Drawing::Curves,
        ),
        chart_by_period(
            "Shadow prices",
            &price,
            funds,
            &plan.shadow_price,
            Drawing::Curves,
        ),
    ];
    if plan.funds.len() > 1 {
        charts.push(chart_by_period(
            "What the funds pay",
            &with_unit("paid", money),
            funds,
            &plan.paid,
            Drawing::StackedBars,
        ));
    }
    charts
}

/// A row for each of these tasks, from the top. Rows are numbered, since shortened names may be
/// alike.
fn layout_by_task(quantity: &str, names: &[String], rows: &[usize]) -> Value {
    json!({
        "xaxis": titled_axis(quantity),
        "yaxis": {
            "tickvals": (0..rows.len()).collect::<Value>(),
            "ticktext": rows.iter().map(|&task| label(&names[task])).collect::<Value>(),
            "range": [rows.len() as f64 - 0.4, -0.6],
            "showgrid": false,
        },
        "barmode": "overlay",
        "height": 110 + 24 * rows.len(),
    })
}

fn gantt_chart(schedule: &ScheduleSheet) -> Chart {
    let ScheduleSheet {
        tasks,
        early_start,
        early_finish,
        late_finish,
        slack,
        unit,
        ..
    } = schedule;
    let path: HashSet<&String> = schedule.critical_path.iter().collect();
    let is_critical =
        |task: usize| slack[task] <= 1e-9 * schedule.makespan || path.contains(&tasks[task]);
    let mut rows = foremost(tasks.len(), MOST_TASKS, |task| {
        (is_critical(task), early_finish[task] - early_start[task])
    });
    rows.sort_by(|&a, &b| early_start[a].total_cmp(&early_start[b]));

    let hover = |task: usize| {
        let [start, finish, slack] =
            [early_start, early_finish, slack].map(|times| rounded(times[task], 5));
        format!(
            "{}<br>{start} to {finish} {unit}, slack {slack}",
            label(&tasks[task])
        )
    };
    let bars = |name: &str, colour: &str, places: &[usize], from: &[f64], to: &[f64]| {
        let shown = || places.iter().map(|&place| rows[place]);
        json!({
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": places,
            "width": 0.65,
            "marker": { "color": colour, "line": { "color": colour, "width": 1 } },
            "base": numbers(shown().map(|task| from[task])),
            "x": numbers(shown().map(|task| to[task] - from[task])),
            "hovertext": shown().map(hover).collect::<Value>(),
            "hoverinfo": "text",
        })
    };
    let (critical, relaxed): (Vec<usize>, Vec<usize>) =
        (0..rows.len()).partition(|&place| is_critical(rows[place]));
    let traces = vec![
        bars("critical", VERMILION, &critical, early_start, early_finish),
        bars("not critical", BLUE, &relaxed, early_start, early_finish),
        bars("slack", "#cfe3f0", &relaxed, early_finish, late_finish),
    ];
    let mut chart = Chart::new("Schedule");
    chart.add_view(
        "",
        traces,
        layout_by_task(&with_unit("time", unit), tasks, &rows),
    );
    if rows.len() < tasks.len() {
        chart.note = format!(
            "{} of {} tasks: the critical ones first, then the longest.",
            rows.len(),
            tasks.len()
        );
    }
    chart
}

fn criticality_chart(sheet: &CriticalitySheet) -> Chart {
    let rows = foremost(sheet.tasks.len(), MOST_CHANCES, |task| sheet.chance[task]);
    let shown = |column: &[f64]| numbers(rows.iter().map(|&task| column[task]));
    let bars = json!({
        "type": "bar",
        "orientation": "h",
        "name": "",
        "x": shown(&sheet.chance),
        "error_x": { "array": shown(&sheet.stderr), "color": "#333" },
        "marker": { "color": VERMILION },
    });
    let mut chart = Chart::new("Chance of being critical");
    chart.add_view(
        "",
        vec![bars],
        layout_by_task("probability, with its standard error", &sheet.tasks, &rows),
    );
    if rows.len() < sheet.tasks.len() {
        chart.note = format!(
            "The likeliest {} of {} tasks.",
            rows.len(),
            sheet.tasks.len()
        );
    }
    chart
}
