//! The `output` block.

use crate::check::reporter::conflict;
use crate::check::schema::Keys;
use crate::check::typing::{Typer, Usage};
use crate::diagnostics::Code;
use crate::model::{Output, Problem};
use crate::syntax::{Entry, Word};
use crate::units::rounded;

const FORMATS: [&str; 3] = ["csv", "vtk", "html"];
const MOST_SNAPSHOTS: f64 = 100_000.0;

/// Times that differ by this share of the run do so by rounding.
const ROUNDING: f64 = 1e-9;

pub fn check_output<'a>(
    typer: &mut Typer<'a>,
    blocks: &[Keys<'a>],
    problem: Option<&Problem>,
) -> Output {
    let continuum = match problem {
        Some(Problem::Continuum(continuum)) => Some(continuum),
        _ => None,
    };
    let fields = continuum.iter().flat_map(|continuum| &continuum.fields);
    let units = fields
        .map(|field| typer.scope.names.unit_of(&field.name))
        .collect();

    let keys = typer.single(blocks, "output");
    let [has_csv, has_vtk, has_html] = keys
        .and_then(|keys| formats(typer, keys))
        .unwrap_or([true; 3]);
    let mut times = vec![];
    if let Some(keys) = keys {
        if problem.is_some() {
            let end = continuum
                .and_then(|continuum| continuum.solver.until.end(&typer.formulas.constants()));
            times = snapshot_times(typer, keys, end).unwrap_or_default();
        } else {
            typer.scope.names.skim(keys.values());
        }
    }
    Output {
        is_asked: keys.is_some(),
        times,
        has_csv,
        has_vtk,
        has_html,
        units,
    }
}

/// Whether each of `FORMATS` is listed.
fn formats(typer: &mut Typer, keys: &Keys) -> Option<[bool; 3]> {
    let words = typer.words(&keys.get("formats")?.value, "a format")?;
    for Word { text, span } in &words {
        if !FORMATS.contains(&text.as_str()) {
            typer.log.report(
                Code::OutOfRange
                    .at(*span, format!("there is no format `{text}`"))
                    .choose(text, FORMATS),
            );
        }
    }
    Some(FORMATS.map(|format| words.iter().any(|word| word.text == format)))
}

fn snapshot_times(typer: &mut Typer, keys: &Keys, end: Option<f64>) -> Option<Vec<f64>> {
    if let (Some(times), Some(every)) = (keys.get("times"), keys.get("every")) {
        return typer.fail(conflict(
            Code::Duplicate,
            every.span,
            times.span,
            "`times` and `every` both set the snapshots",
        ));
    }
    let entry = keys.get("times").or(keys.get("every"))?;
    let Some(end) = end else {
        return typer.fail(
            Code::Misplaced
                .at(entry.span, "snapshots need a run with an end time")
                .help("remove this key"),
        );
    };
    let mut times = if keys.has("every") {
        regular_times(typer, keys, entry, end)?
    } else {
        listed_times(typer, entry)?
    };

    for time in &mut times {
        if *time < 0.0 || *time > end * (1.0 + 2.0 * ROUNDING) {
            let outside = Code::ProbeOutside.at(
                entry.value.span,
                format!("t = {} is outside the run", rounded(*time, 6)),
            );
            return typer.fail(outside.help(format!("`t` runs from 0 to {}", rounded(end, 6))));
        }
        if *time > end * (1.0 - ROUNDING) {
            *time = end;
        }
    }
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier <= ROUNDING * end);
    Some(times)
}

fn regular_times(typer: &mut Typer, keys: &Keys, entry: &Entry, end: f64) -> Option<Vec<f64>> {
    let every = typer.key_number(keys, "every")?;
    let count = (end / every * (1.0 + ROUNDING)).floor();
    if count > MOST_SNAPSHOTS {
        let message = format!(
            "this asks for {} snapshots; the most is {MOST_SNAPSHOTS}",
            rounded(count, 6)
        );
        return typer.fail(
            Code::TooLarge
                .at(entry.span, message)
                .help("take them less often"),
        );
    }
    Some((0..=count as usize).map(|i| i as f64 * every).collect())
}

fn listed_times(typer: &mut Typer, entry: &Entry) -> Option<Vec<f64>> {
    let mut times = vec![];
    for &time in typer.list(&entry.value)?.iter() {
        let time = typer.fit(
            time,
            entry.value.span,
            Some(typer.space.time),
            Usage::constant("a time"),
        )?;
        times.push(typer.nominal(time));
    }
    Some(times)
}
