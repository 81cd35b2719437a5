//! The parts of the report that are text: results, expectations, messages, statistics and the scenario.

use crate::check::{Checked, highlights};
use crate::diagnostics::printable;
use crate::output::outcome::{Outcome, Report};
use crate::output::terminal::shown;
use crate::units::rounded;

/// The most rows of a table, messages, bytes of one cell, and bytes of the scenario's files.
const MOST_ROWS: usize = 300;
const MOST_MESSAGES: usize = 30;
const LONGEST_CELL: usize = 300;
const LONGEST_SOURCE: usize = 40_000;

pub fn escaped(text: &str) -> String {
    printable(&text.replace('\r', ""))
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn start_of(text: &str, bytes: usize) -> &str {
    &text[..(0..=bytes.min(text.len()))
        .rfind(|&end| text.is_char_boundary(end))
        .unwrap_or(0)]
}

pub fn clipped(text: &str, bytes: usize) -> String {
    escaped(start_of(text, bytes)) + if text.len() > bytes { "…" } else { "" }
}

fn section(title: &str, body: &str) -> String {
    if body.is_empty() {
        String::new()
    } else {
        format!("<section><h2>{title}</h2>\n{body}</section>\n")
    }
}

fn more(count: usize, most: usize) -> String {
    if count > most {
        format!("<p class=\"note\">… and {} more.</p>\n", count - most)
    } else {
        String::new()
    }
}

/// Each row has a class. Columns that are empty throughout are left out.
fn table<const N: usize>(
    class: &str,
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = (&'static str, [String; N])>,
) -> String {
    let (count, rows): (usize, Vec<_>) = (rows.len(), rows.take(MOST_ROWS).collect());
    let used: Vec<usize> = (0..N)
        .filter(|&column| rows.iter().any(|row| !row.1[column].is_empty()))
        .collect();
    let cells = |tag: &str, cell: &dyn Fn(usize) -> String| {
        used.iter()
            .map(|&column| format!("<{tag}>{}</{tag}>", cell(column)))
            .collect::<String>()
    };
    let body: String = rows
        .iter()
        .map(|(class, row)| {
            format!(
                "<tr class=\"{class}\">{}</tr>\n",
                cells("td", &|column| clipped(&row[column], LONGEST_CELL))
            )
        })
        .collect();
    if count == 0 {
        return body;
    }
    format!(
        "<div class=\"wide\"><table class=\"{class}\"><tr>{}</tr>\n{body}</table></div>\n{}",
        cells("th", &|column| header[column].into()),
        more(count, MOST_ROWS)
    )
}

pub fn results(outcome: &Outcome) -> String {
    let row = |own: &Report| {
        let bar = |bar: Option<f64>| {
            bar.filter(|&bar| bar > 0.0)
                .map(|bar| format!("± {}", rounded(bar, 2)))
                .unwrap_or_default()
        };
        let scatter = own.scatter.as_ref().map(|scatter| {
            [
                scatter.sd,
                scatter.quantiles[0],
                scatter.quantiles[1],
                scatter.quantiles[2],
            ]
            .map(|figure| rounded(figure.value, 5))
        });
        let ([sd, low, middle, high], order) = (
            scatter.unwrap_or_default(),
            own.order
                .map(|order| format!("{order:.2}"))
                .unwrap_or_default(),
        );
        (
            "",
            [
                own.name.clone(),
                shown(own),
                own.unit.clone(),
                bar(own.error),
                order,
                bar(own.stderr),
                sd,
                low,
                middle,
                high,
            ],
        )
    };
    let header = [
        "Name",
        "Value",
        "Unit",
        "Grid error",
        "Order",
        "Standard error",
        "Deviation",
        "5 %",
        "Median",
        "95 %",
    ];
    section(
        "Results",
        &table("figures", header, outcome.reports.iter().map(row)),
    )
}

pub fn expectations(outcome: &Outcome) -> String {
    let mut all: Vec<_> = outcome.expectations.iter().collect();
    all.sort_by_key(|own| own.passed);
    let rows = all.into_iter().map(|own| {
        let verdict = if own.passed { "holds" } else { "fails" };
        (
            verdict,
            [
                verdict.into(),
                own.line.to_string(),
                own.text.clone(),
                own.found.clone().unwrap_or_default(),
            ],
        )
    });
    section(
        "Expectations",
        &table("verdicts", ["Verdict", "Line", "Expected", "Found"], rows),
    )
}

pub fn messages(outcome: &Outcome) -> String {
    let shown = outcome.diagnostics.iter().take(MOST_MESSAGES).map(|own| {
        let severity = format!("{:?}", own.severity).to_lowercase();
        let [file, message, help] = [&own.file, &own.message, &own.help].map(|text| clipped(text, 3 * LONGEST_CELL));
        format!("<div class=\"message {severity}\"><b>{severity}[{}]</b> {file}:{}<p>{message}</p><p class=\"note\">{help}</p></div>\n", own.code, own.line)
    });
    section(
        "Messages",
        &(shown.collect::<String>() + &more(outcome.diagnostics.len(), MOST_MESSAGES)),
    )
}

pub fn statistics(outcome: &Outcome) -> String {
    let (stats, version) = (outcome.stats, env!("CARGO_PKG_VERSION").into());
    let of_grid = |count: u64| {
        if stats.cells > 0 {
            count.to_string()
        } else {
            String::new()
        }
    };
    let [samples, failed] = [stats.samples, stats.failed_samples].map(|count| {
        count
            .filter(|_| stats.samples > Some(1))
            .map(|count| count.to_string())
            .unwrap_or_default()
    });
    let row = [
        format!("{} s", rounded(stats.seconds, 2)),
        of_grid(stats.cells as u64),
        of_grid(stats.steps),
        of_grid(stats.rejected_steps),
        samples,
        failed,
        version,
    ];
    section(
        "Solver",
        &table(
            "figures",
            [
                "Time",
                "Cells",
                "Steps",
                "Rejected steps",
                "Samples",
                "Failed",
                "Version of scn",
            ],
            [("", row)].into_iter(),
        ),
    )
}

/// The scenario and the scenarios that it includes.
pub fn sources(checked: &Checked) -> String {
    let (mut body, mut room) = (String::new(), LONGEST_SOURCE);
    let files = checked
        .sources
        .files
        .iter()
        .zip(0..)
        .filter(|(file, number)| {
            *number == 0
                || file
                    .path
                    .extension()
                    .is_some_and(|own| own.eq_ignore_ascii_case("scn"))
        });
    for (file, number) in files.take(20) {
        let (text, mut reached, mut marked) = (start_of(&file.text, room), 0, String::new());
        room -= text.len();
        for own in highlights(checked, number, text)
            .into_iter()
            .filter(|own| !["", "operator", "variable"].contains(&own.class))
        {
            marked += &format!(
                "{}<i class=\"{}\">{}</i>",
                escaped(&text[reached..own.token.range.start]),
                own.class,
                escaped(&text[own.token.range.clone()])
            );
            reached = own.token.range.end;
        }
        let (numbers, rest): (String, _) = (
            (1..=text.lines().count())
                .map(|line| format!("{line}\n"))
                .collect(),
            escaped(&text[reached..]),
        );
        let (name, cut) = (
            clipped(&file.name(), LONGEST_CELL),
            if text.len() < file.text.len() {
                "…"
            } else {
                ""
            },
        );
        body += &format!(
            "<h3>{name}</h3><div class=\"source\"><pre class=\"lines\">\n{numbers}</pre><pre>\n{marked}{rest}{cut}</pre></div>\n"
        );
    }
    let settings = checked
        .settings
        .iter()
        .map(|(name, value)| ("", [name.clone(), value.clone()]));
    section(
        "Scenario",
        &(table("figures", ["Set on the command line", "To"], settings) + &body),
    )
}
