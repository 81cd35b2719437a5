//! The HTML report: one file that needs no network.

mod fields;
mod figure;
mod maps;
mod plans;
mod streamlines;
mod studies;
mod text;

use super::outcome::{Outcome, Status};
use crate::check::Checked;
use crate::model::{Model, Problem};
use figure::Chart;

const MOST_BYTES: usize = 9_900_000;

fn figures(model: &Model, outcome: &Outcome) -> Vec<Chart> {
    let mut own = match &model.problem {
        Problem::Continuum(problem) => fields::figures(model, problem, &outcome.report_data),
        _ => outcome
            .report_data
            .sheet
            .iter()
            .flat_map(plans::figures)
            .collect(),
    };
    if model.studies.span.is_some() {
        own.iter_mut().for_each(|figure| {
            figure.note += " This is one run of the scenario as it is written, with any uncertain input at its mean."
        });
    }
    let all = studies::figures(outcome)
        .into_iter()
        .chain(outcome.sheet.iter().flat_map(plans::figures))
        .chain(own);
    all.filter(|figure| !figure.views.is_empty()).collect()
}

pub fn page(checked: &Checked, model: &Model, outcome: &Outcome) -> String {
    let (class, verdict) = match outcome.status {
        Status::Ok if outcome.expectations.is_empty() => ("holds", "Solved"),
        Status::Ok => ("holds", "Solved; every expectation holds"),
        Status::ExpectationFailed => ("fails", "Solved, but an expectation fails"),
        _ => ("fails", "The run failed; the pictures show how far it came"),
    };
    let title = text::clipped(outcome.title.as_ref().unwrap_or(&outcome.scenario), 500);
    // The crate's second script sets formulas, which no figure has.
    let scripts = plotly::Plot::offline_js_sources();
    let plotly = scripts
        .split_inclusive("</script>")
        .next()
        .unwrap_or_default();
    let head = format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:\">\n\
         <title>{title}</title><link rel=\"icon\" href=\"data:,\"><style>\n{}</style></head>\n\
         <body><main><h1>{title}</h1><p class=\"status {class}\">{verdict}</p>\n{}{}{}",
        include_str!("report.css"),
        text::results(outcome),
        text::expectations(outcome),
        text::messages(outcome)
    );
    let tail = format!(
        "{}{}</main>\n{plotly}\n<script>\n{}</script></body></html>\n",
        text::statistics(outcome),
        text::sources(checked),
        include_str!("report.js")
    );
    let mut room = MOST_BYTES.saturating_sub(head.len() + tail.len());
    let embedded = |figure: &Chart| {
        // No `<` is left to end the element.
        let data = serde_json::to_string(figure)
            .expect("the keys are strings")
            .replace('<', "\\u003c");
        let Some(left) = room.checked_sub(data.len()) else {
            return "<p class=\"note\">A picture is left out, to keep this file small.</p>\n"
                .into();
        };
        room = left;
        format!(
            "<section class=\"figure\"><script type=\"application/json\">{data}</script></section>\n"
        )
    };
    [head]
        .into_iter()
        .chain(figures(model, outcome).iter().map(embedded))
        .chain([tail])
        .collect()
}
