//! The parts of the report that are text: results, expectations, messages, statistics and the
//! scenario.

use crate::check::{Checked, Highlight, highlights};
use crate::diagnostics::{SourceFile, printable};
use crate::output::balance::FieldBalance;
use crate::output::located::Message;
use crate::output::outcome::{Expectation, Outcome, Report};
use crate::output::words::shown_value;
use crate::study::Scatter;
use crate::units::rounded;

const MOST_ROWS: usize = 300;
const MOST_MESSAGES: usize = 30;
const MOST_FILES: usize = 20;

/// In bytes: of one cell, and of all the scenario's files.
const LONGEST_CELL: usize = 300;
const LONGEST_SOURCE: usize = 40_000;

fn escaped(text: &str) -> String {
    printable(&text.replace('\r', ""))
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn start_of(text: &str, bytes: usize) -> &str {
    let end = (0..=bytes.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    &text[..end.unwrap_or(0)]
}

/// At most so many bytes of `text`, escaped.
pub fn clipped(text: &str, bytes: usize) -> String {
    let ellipsis = if text.len() > bytes { "…" } else { "" };
    escaped(start_of(text, bytes)) + ellipsis
}

fn section(title: &str, body: &str) -> String {
    if body.is_empty() {
        String::new()
    } else {
        format!("<section><h2>{title}</h2>\n{body}</section>\n")
    }
}

fn note_on_rest(count: usize, most: usize) -> String {
    if count > most {
        format!("<p class=\"note\">… and {} more.</p>\n", count - most)
    } else {
        String::new()
    }
}

struct HtmlRow<const N: usize> {
    class: &'static str,
    cells: [String; N],
}

/// Columns that are empty throughout are left out.
fn html_table<const N: usize>(
    class: &str,
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = HtmlRow<N>>,
) -> String {
    let count = rows.len();
    if count == 0 {
        return String::new();
    }
    let rows: Vec<HtmlRow<N>> = rows.take(MOST_ROWS).collect();
    let used: Vec<usize> = (0..N)
        .filter(|&column| rows.iter().any(|row| !row.cells[column].is_empty()))
        .collect();
    let mut html = format!("<div class=\"wide\"><table class=\"{class}\"><tr>");
    for &column in &used {
        html += &format!("<th>{}</th>", header[column]);
    }
    html += "</tr>\n";
    for row in &rows {
        html += &format!("<tr class=\"{}\">", row.class);
        for &column in &used {
            html += &format!("<td>{}</td>", clipped(&row.cells[column], LONGEST_CELL));
        }
        html += "</tr>\n";
    }
    html + "</table></div>\n" + &note_on_rest(count, MOST_ROWS)
}

fn report_row(report: &Report) -> HtmlRow<10> {
    let bar = |bar: Option<f64>| match bar {
        Some(bar) if bar > 0.0 => format!("± {}", rounded(bar, 2)),
        _ => String::new(),
    };
    let order = report
        .order
        .map(|order| format!("{order:.2}"))
        .unwrap_or_default();
    let [sd, low, median, high] = match report.scatter {
        Some(Scatter {
            sd,
            quantiles: [low, median, high],
            ..
        }) => [sd, low, median, high].map(|figure| rounded(figure.value, 5)),
        None => Default::default(),
    };
    HtmlRow {
        class: "",
        cells: [
            report.name.clone(),
            shown_value(report),
            report.unit.clone(),
            bar(report.error),
            order,
            bar(report.stderr),
            sd,
            low,
            median,
            high,
        ],
    }
}

pub fn results_section(outcome: &Outcome) -> String {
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
        &html_table("figures", header, outcome.reports.iter().map(report_row)),
    )
}

pub fn expectations_section(outcome: &Outcome) -> String {
    let mut failed_first: Vec<&Expectation> = outcome.expectations.iter().collect();
    failed_first.sort_by_key(|expectation| expectation.passed);
    let row = |expectation: &Expectation| {
        let verdict = if expectation.passed { "holds" } else { "fails" };
        HtmlRow {
            class: verdict,
            cells: [
                verdict.into(),
                expectation.line.to_string(),
                expectation.text.clone(),
                expectation.found.clone().unwrap_or_default(),
            ],
        }
    };
    let header = ["Verdict", "Line", "Expected", "Found"];
    section(
        "Expectations",
        &html_table("verdicts", header, failed_first.into_iter().map(row)),
    )
}

pub fn messages_section(outcome: &Outcome) -> String {
    let mut html = String::new();
    for Message {
        severity,
        code,
        file,
        line,
        message,
        help,
        ..
    } in outcome.diagnostics.iter().take(MOST_MESSAGES)
    {
        let severity = format!("{severity:?}").to_lowercase();
        let [file, message, help] =
            [file, message, help].map(|text| clipped(text, 3 * LONGEST_CELL));
        html += &format!(
            "<div class=\"message {severity}\"><b>{severity}[{code}]</b> \
             {file}:{line}<p>{message}</p><p class=\"note\">{help}</p></div>\n"
        );
    }
    section(
        "Messages",
        &(html + &note_on_rest(outcome.diagnostics.len(), MOST_MESSAGES)),
    )
}

pub fn balance_section(outcome: &Outcome) -> String {
    let shown = |value: Option<f64>, digits| {
        value
            .map(|value| rounded(value, digits))
            .unwrap_or_default()
    };
    let row = |balance: &FieldBalance| HtmlRow {
        class: "",
        cells: [
            balance.field.clone(),
            shown(balance.stored, 7),
            shown(balance.inflow, 7),
            shown(balance.source, 7),
            balance.unit.clone().unwrap_or_default(),
            shown(balance.imbalance, 2),
            shown(balance.residual, 2),
        ],
    };
    let header = [
        "Field",
        "Stored",
        "Through the boundary",
        "From sources",
        "Unit",
        "Relative imbalance",
        "Relative residual",
    ];
    section(
        "Balance",
        &html_table("figures", header, outcome.balances.iter().map(row)),
    )
}

pub fn statistics_section(outcome: &Outcome) -> String {
    let stats = outcome.stats;
    let of_grid = |count: u64| {
        if stats.cells > 0 {
            count.to_string()
        } else {
            String::new()
        }
    };
    let of_samples = |count: Option<usize>| match count {
        Some(count) if stats.samples > Some(1) => count.to_string(),
        _ => String::new(),
    };
    let header = [
        "Time",
        "Cells",
        "Steps",
        "Rejected steps",
        "Samples",
        "Failed",
        "Version of scn",
    ];
    let cells = [
        format!("{} s", rounded(stats.seconds, 2)),
        of_grid(stats.cells as u64),
        of_grid(stats.steps),
        of_grid(stats.rejected_steps),
        of_samples(stats.samples),
        of_samples(stats.failed_samples),
        env!("CARGO_PKG_VERSION").into(),
    ];
    let totals = html_table(
        "figures",
        header,
        [HtmlRow { class: "", cells }].into_iter(),
    );
    let methods = stats
        .methods
        .described()
        .into_iter()
        .map(|(name, work)| HtmlRow {
            class: "",
            cells: [name.into(), work],
        });
    let methods = html_table("", ["Method", "Work"], methods);
    section("Solver", &(totals + &methods))
}

fn highlighted(checked: &Checked, file: u32, text: &str) -> String {
    let mut html = String::new();
    let mut reached = 0;
    for Highlight { token, class, .. } in highlights(checked, file, text) {
        if matches!(class, "" | "operator" | "variable") {
            continue;
        }
        html += &escaped(&text[reached..token.range.start]);
        reached = token.range.end;
        html += &format!("<i class=\"{class}\">{}</i>", escaped(&text[token.range]));
    }
    html + &escaped(&text[reached..])
}

/// The scenario and the scenarios that it includes.
pub fn sources_section(checked: &Checked) -> String {
    let settings = checked.settings.iter().map(|(name, value)| HtmlRow {
        class: "",
        cells: [name.clone(), value.clone()],
    });
    let mut html = html_table("figures", ["Set on the command line", "To"], settings);
    let is_scenario = |&(number, file): &(u32, &SourceFile)| {
        number == 0
            || file
                .path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("scn"))
    };
    let mut room = LONGEST_SOURCE;
    for (number, file) in (0..)
        .zip(&checked.sources.files)
        .filter(is_scenario)
        .take(MOST_FILES)
    {
        let text = start_of(&file.text, room);
        room -= text.len();
        let name = clipped(&file.name(), LONGEST_CELL);
        let line_numbers: String = (1..=text.lines().count())
            .map(|line| format!("{line}\n"))
            .collect();
        let code = highlighted(checked, number, text);
        let ellipsis = if text.len() < file.text.len() {
            "…"
        } else {
            ""
        };
        html += &format!(
            "<h3>{name}</h3><div class=\"source\"><pre \
             class=\"lines\">\n{line_numbers}</pre><pre>\n{code}{ellipsis}</pre></div>\n"
        );
    }
    section("Scenario", &html)
}
