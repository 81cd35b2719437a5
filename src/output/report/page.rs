//! Puts the report together.

use super::chart::Chart;
use super::maps::map_chart;
use super::network::network_chart;
use super::plans::sheet_charts;
use super::profiles::{history_chart, profile_chart, trail_chart, variables_chart};
use super::scene::Scene;
use super::studies::study_charts;
use super::text::{
    balance_section, clipped, expectations_section, messages_section, results_section,
    sources_section, statistics_section,
};
use crate::check::Checked;
use crate::model::{Domain, Model};
use crate::output::outcome::{Outcome, Status};
use crate::run::{Canvas, History};

const MOST_BYTES: usize = 9_900_000;
const LONGEST_TITLE: usize = 500;

/// The page may load nothing from anywhere.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src \
                              'unsafe-inline'; img-src data: blob:";

fn all_charts(model: &Model, outcome: &Outcome) -> Vec<Chart> {
    let data = &outcome.report_data;
    let mut of_one_run = match model.continuum() {
        Some(problem) => field_charts(
            &Scene {
                model,
                problem,
                pictures: &data.pictures,
            },
            &data.history,
        ),
        None => data.sheet.iter().flat_map(sheet_charts).collect(),
    };
    if model.studies.span.is_some() {
        for chart in &mut of_one_run {
            chart.note += " This is one run of the scenario as it is written, with any uncertain \
                           input at its mean.";
        }
    }
    let mut charts = study_charts(outcome);
    charts.extend(outcome.sheet.iter().flat_map(sheet_charts));
    charts.extend(of_one_run);
    charts.retain(|chart| !chart.views.is_empty());
    charts
}

fn field_charts(scene: &Scene, history: &History) -> Vec<Chart> {
    let mut charts = match (&scene.pictures.canvas, &scene.problem.domain) {
        _ if scene.pictures.frames.is_empty() => vec![],
        (Some(Canvas::Region(panels)), _) => panels
            .iter()
            .enumerate()
            .map(|(number, panel)| map_chart(scene, number, panel))
            .collect(),
        (Some(Canvas::Network { lengths, points }), Domain::Network(network)) => {
            vec![network_chart(scene, network, lengths, *points)]
        }
        _ => vec![profile_chart(scene), trail_chart(scene)],
    };
    charts.push(variables_chart(scene, &history.trajectory));
    charts.push(history_chart(scene, history));
    charts
}

fn page_head(outcome: &Outcome) -> String {
    let (class, verdict) = match outcome.status {
        Status::Ok if outcome.expectations.is_empty() => ("holds", "Solved"),
        Status::Ok => ("holds", "Solved; every expectation holds"),
        Status::ExpectationFailed => ("fails", "Solved, but an expectation fails"),
        _ => ("fails", "The run failed; the pictures show how far it came"),
    };
    let title = clipped(
        outcome.title.as_ref().unwrap_or(&outcome.scenario),
        LONGEST_TITLE,
    );
    let style = include_str!("report.css");
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" \
         content=\"width=device-width, initial-scale=1\">\n<meta \
         http-equiv=\"Content-Security-Policy\" \
         content=\"{CONTENT_POLICY}\">\n<title>{title}</title><link rel=\"icon\" \
         href=\"data:,\"><style>\n{style}</style></head>\n<body><main><h1>{title}</h1><p \
         class=\"status {class}\">{verdict}</p>\n{}{}{}",
        results_section(outcome),
        expectations_section(outcome),
        messages_section(outcome)
    )
}

fn page_tail(checked: &Checked, outcome: &Outcome) -> String {
    // The crate's second script sets formulas, which no chart has.
    let scripts = plotly::Plot::offline_js_sources();
    let plotly = scripts
        .split_inclusive("</script>")
        .next()
        .unwrap_or_default();
    format!(
        "{}{}{}</main>\n{plotly}\n<script>\n{}</script></body></html>\n",
        balance_section(outcome),
        statistics_section(outcome),
        sources_section(checked),
        include_str!("report.js")
    )
}

pub fn report_page(checked: &Checked, model: &Model, outcome: &Outcome) -> String {
    let mut page = page_head(outcome);
    let tail = page_tail(checked, outcome);
    let mut room = MOST_BYTES.saturating_sub(page.len() + tail.len());
    for chart in all_charts(model, outcome) {
        // No `<` is left to end the element.
        let data = serde_json::to_string(&chart)
            .expect("the keys are strings")
            .replace('<', "\\u003c");
        if data.len() > room {
            page += "<p class=\"note\">A picture is left out, to keep this file small.</p>\n";
            continue;
        }
        room -= data.len();
        page += &format!(
            "<section class=\"figure\"><script \
             type=\"application/json\">{data}</script></section>\n"
        );
    }
    page + &tail
}
