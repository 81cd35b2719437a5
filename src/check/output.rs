//! The `output` block.

use super::Checker;
use super::keys::Keys;
use super::value::Context;
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::Uses;
use crate::model::{Output, Problem};
use crate::units::rounded;

const FORMATS: [&str; 3] = ["csv", "vtk", "html"];
const MAX_SNAPSHOTS: f64 = 100_000.0;

impl<'a> Checker<'a> {
    pub fn output(&mut self, blocks: &[Keys<'a>], problem: Option<&Problem>) -> Output {
        let fields = if let Some(Problem::Continuum(own)) = problem {
            &own.fields[..]
        } else {
            &[]
        };
        let units = fields
            .iter()
            .map(|field| self.known_unit(&field.name))
            .collect();
        let mut output = Output {
            is_asked: false,
            times: vec![],
            has_csv: true,
            has_vtk: true,
            has_html: true,
            units,
        };
        let Some(keys) = self.single(blocks, "output") else {
            return output;
        };
        output.is_asked = true;
        if let Some(words) = keys
            .get("formats")
            .and_then(|entry| self.words(&entry.value, "a format"))
        {
            [output.has_csv, output.has_vtk, output.has_html] =
                FORMATS.map(|format| words.iter().any(|word| word.text == format));
            for word in words
                .iter()
                .filter(|word| !FORMATS.contains(&word.text.as_str()))
            {
                let unknown = Diagnostic::new(
                    Code::OutOfRange,
                    word.span,
                    format!("there is no format `{}`", word.text),
                );
                self.report(unknown.choose(&word.text, FORMATS));
            }
        }
        match problem {
            Some(problem) => output.times = self.snapshot_times(keys, problem).unwrap_or_default(),
            None => self.skim(keys.entries.iter().map(|entry| &entry.value)),
        }
        output
    }

    fn snapshot_times(&mut self, keys: &Keys<'a>, problem: &Problem) -> Option<Vec<f64>> {
        if let Some((times, every)) = keys.get("times").zip(keys.get("every")) {
            return self.fail(
                Diagnostic::new(
                    Code::Duplicate,
                    every.span,
                    "`times` and `every` both set the snapshots",
                )
                .also(times.span, "the other")
                .help("keep one of them"),
            );
        }
        let entry = keys.get("times").or(keys.get("every"))?;
        let end = if let Problem::Continuum(own) = problem {
            own.solver.until.end(&self.constants)
        } else {
            None
        };
        let Some(end) = end else {
            return self.fail(
                Diagnostic::new(
                    Code::Misplaced,
                    entry.span,
                    "snapshots need a run with an end time",
                )
                .help("remove this key"),
            );
        };
        let mut times = vec![];
        if entry.key.text == "every" {
            let every = self
                .key_number(keys, "every", Uses::NOTHING)
                .map(|id| self.nominal(id))?;
            let count = (end / every * (1.0 + 1e-9)).floor();
            if count > MAX_SNAPSHOTS {
                return self.fail(
                    Diagnostic::new(
                        Code::TooLarge,
                        entry.span,
                        format!(
                            "this asks for {} snapshots; the most is {MAX_SNAPSHOTS}",
                            rounded(count, 6)
                        ),
                    )
                    .help("take them less often"),
                );
            }
            times.extend((0..=count as usize).map(|i| i as f64 * every));
        } else {
            for &time in self.list(&entry.value)?.iter() {
                times.push(
                    self.fit(
                        time,
                        entry.value.span,
                        Some(self.space.time),
                        Context::constant("a time"),
                    )
                    .map(|id| self.nominal(id))?,
                );
            }
        }
        if let Some(late) = times
            .iter()
            .find(|&&time| time < 0.0 || time > end * (1.0 + 2e-9))
        {
            return self.fail(
                Diagnostic::new(
                    Code::ProbeOutside,
                    entry.value.span,
                    format!("t = {} is outside the run", rounded(*late, 6)),
                )
                .help(format!("`t` runs from 0 to {}", rounded(end, 6))),
            );
        }
        times
            .iter_mut()
            .filter(|time| **time > end * (1.0 - 1e-9))
            .for_each(|time| *time = end);
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier <= 1e-9 * end);
        Some(times)
    }
}
