//! One diagnostic for each kind that the runs gave, with how often it came up and for which inputs.

use std::collections::BTreeMap;

use super::run_table::{RunNote, RunTable};
use crate::diagnostics::{Code, Diagnostic, Sources, Span};
use crate::units::rounded;

const MOST_KINDS: usize = 100;

/// So many runs are named besides the first.
const OTHER_RUNS: usize = 4;

/// `has_results` says whether any run is left.
pub fn digest(table: &RunTable, sources: &Sources, has_results: bool) -> Vec<Diagnostic> {
    let mut kinds = BTreeMap::<_, Vec<&RunNote>>::new();
    for note in &table.notes {
        // A note from a shard may be of another text.
        let [file, start, end] = note.place;
        if sources
            .files
            .get(file)
            .is_some_and(|file| file.text.get(start..end).is_some())
        {
            let is_warning = table.weight(note.run).is_some();
            kinds
                .entry((is_warning, note.place, &note.code))
                .or_default()
                .push(note);
        }
    }
    kinds
        .into_values()
        .take(MOST_KINDS)
        .map(|notes| of_one_kind(notes, table, has_results))
        .collect()
}

fn of_one_kind(mut notes: Vec<&RunNote>, table: &RunTable, has_results: bool) -> Diagnostic {
    notes.dedup_by_key(|note| note.run);
    let first = notes[0];
    let runs = table.is_done.len();
    let [file, start, end] = first.place;
    let span = Span::new(file as u32, start, end);
    if runs == 1 {
        return first
            .known_code()
            .at(span, first.message.clone())
            .help(first.help.clone());
    }

    let count = format!(
        "{} of {runs} runs ({} %)",
        notes.len(),
        rounded(100.0 * notes.len() as f64 / runs as f64, 3)
    );
    let (code, lead) = match table.weight(first.run) {
        Some(_) => (first.known_code(), format!("{count} are in doubt")),
        None if has_results => (
            Code::FailedSamples,
            format!("{count} failed, and the results leave them out"),
        ),
        None => (first.known_code(), format!("{count} failed")),
    };
    let inputs = if first.inputs.is_empty() {
        "the values as written"
    } else {
        &first.inputs
    };
    let mut help = first.help.clone();
    let others: Vec<&str> = notes[1..]
        .iter()
        .take(OTHER_RUNS)
        .map(|note| note.inputs.as_str())
        .filter(|inputs| !inputs.is_empty())
        .collect();
    if !others.is_empty() {
        let more = if notes.len() > 1 + OTHER_RUNS {
            "; …"
        } else {
            ""
        };
        help += &format!(". Also with {}{more}", others.join("; "));
    }
    code.at(span, format!("{lead}. With {inputs}: {}", first.message))
        .help(help)
}
