//! The `schedule` block.

use super::Checker;
use super::keys::Keys;
use super::roster::MAX_LISTED;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::Uses;
use crate::model::{Query, Schedule};
use crate::syntax::Word;
use crate::units::Dimension;

/// The ternary method takes cubic time.
const MAX_TERNARY: usize = 2000;

/// The names in a cell. A name may hold spaces or separators itself, so only what is not a name is split.
fn names_in<'t>(
    text: &'t str,
    is_name: &dyn Fn(&str) -> bool,
    separators: &[&[&str]],
    found: &mut Vec<&'t str>,
) {
    let bare = text.trim_matches(|c: char| c.is_whitespace() || "()[]{}\"'".contains(c));
    if let Some(name) = [text.trim(), bare].into_iter().find(|name| is_name(name)) {
        return found.push(name);
    }
    if ["", "-", "–", "—", "none", "n/a", "and"].contains(&bare.to_lowercase().as_str()) {
        return;
    }
    let Some((own, finer)) = separators.split_first() else {
        return found.push(bare);
    };
    let pieces = own.iter().fold(vec![text], |pieces, separator| {
        pieces
            .into_iter()
            .flat_map(|piece| piece.split(separator))
            .collect()
    });
    let before = found.len();
    pieces
        .into_iter()
        .for_each(|piece| names_in(piece, is_name, finer, found));
    if finer.is_empty() && found[before..].iter().all(|name| !is_name(name)) {
        found.splice(before.., [bare]);
    }
}

impl<'a> Checker<'a> {
    pub fn schedule(&mut self, keys: &Keys<'a>, method: Option<(&str, Span)>) -> Option<Schedule> {
        self.planning.periods = 1;
        let roster = self.enrol(keys, "task", &["name", "duration", "after"], 3);
        let durations = roster
            .as_ref()
            .and_then(|_| self.member_series("duration", None, None, Uses::LOCAL));
        let dimension = durations
            .as_ref()
            .map(|found| found.1.dimension.unwrap_or_default());
        self.provide_result("makespan", Query::Makespan, dimension);
        let (roster, errors) = (roster?, self.errors);
        let after: Vec<Vec<usize>> = (0..roster.spans.len())
            .map_while(|task| (self.errors < errors + MAX_LISTED).then(|| self.predecessors(task)))
            .collect();
        let order = (self.errors == errors)
            .then(|| self.order(&after))
            .flatten();
        let ((durations, like), dimension) = (durations?, dimension?);
        self.planning.level = dimension;
        if dimension != Dimension::NONE {
            self.conform(
                like,
                roster.span(0, "duration"),
                Some(Dimension::of("s")),
                "a `duration`",
            )?;
        }
        if let Some(task) = durations
            .iter()
            .position(|own| !own.distributions.is_empty())
            .filter(|_| !self.has_study("uncertainty"))
        {
            let note = Diagnostic::new(
                Code::MeanUsed,
                roster.span(task, "duration"),
                "this run uses the mean of each uncertain `duration`",
            );
            self.report(
                note.help("the expected makespan is at least the one shown; add `study uncertainty { }` to find it"),
            );
        }
        let distributions = durations
            .iter()
            .enumerate()
            .filter_map(|(task, own)| Some((task, own.distribution(0)?.clone())))
            .collect();
        let durations: Vec<f64> = durations.iter().map(|own| own.at(0)).collect();
        self.require_of_members(
            "duration",
            &durations,
            |_, value| (0.0..=1e100).contains(&value),
            "zero or more, and at most 1e100",
        )?;
        let ternary = method.filter(|method| method.0 == "ternary");
        if let Some((_, span)) = ternary.filter(|_| durations.len() > MAX_TERNARY) {
            return self.fail(
                Diagnostic::new(
                    Code::TooLarge,
                    span,
                    format!(
                        "`ternary` takes at most {MAX_TERNARY} tasks, and there are {}",
                        durations.len()
                    ),
                )
                .help("use `topological`, which gives the same times"),
            );
        }
        Some(Schedule {
            durations,
            distributions,
            after,
            order: order?,
            is_ternary: ternary.is_some(),
            has_unit: dimension != Dimension::NONE,
        })
    }

    fn predecessors(&mut self, task: usize) -> Vec<usize> {
        let roster = self.roster.clone();
        let words = match (roster.cell(task, "after"), roster.entry(task, "after")) {
            (Some(cell), _) => {
                let mut names = vec![];
                names_in(
                    &cell.text,
                    &|name| roster.index.contains_key(name),
                    &[
                        &[";", "|", "\n"],
                        &[","],
                        &[" and ", "&", "+", "/"],
                        &[" ", "\t"],
                    ],
                    &mut names,
                );
                names
                    .into_iter()
                    .map(|name| Word {
                        text: name.into(),
                        span: cell.span,
                    })
                    .collect()
            }
            (None, entry) => entry
                .and_then(|entry| self.words(&entry.value, "a task"))
                .unwrap_or_default(),
        };
        let errors = self.errors;
        words
            .iter()
            .map_while(|word| (self.errors < errors + MAX_LISTED).then(|| self.member_named(word)))
            .flatten()
            .collect()
    }

    /// A walk in depth, with its own stack, so that a chain may be any length.
    fn order(&mut self, after: &[Vec<usize>]) -> Option<Vec<usize>> {
        let (mut order, mut is_seen, mut is_done) = (
            Vec::with_capacity(after.len()),
            vec![false; after.len()],
            vec![false; after.len()],
        );
        let mut path: Vec<(usize, usize)> = vec![];
        for root in 0..after.len() {
            path.extend((!std::mem::replace(&mut is_seen[root], true)).then_some((root, 0)));
            while let Some((task, next)) = path.pop() {
                let Some(&earlier) = after[task].get(next) else {
                    is_done[task] = true;
                    order.push(task);
                    continue;
                };
                path.push((task, next + 1));
                if !std::mem::replace(&mut is_seen[earlier], true) {
                    path.push((earlier, 0));
                } else if !is_done[earlier] {
                    let name = |task: usize| self.members.names[task].as_str();
                    let mut cycle: Vec<&str> = path
                        .iter()
                        .rev()
                        .map(|step| step.0)
                        .take_while(|&own| own != earlier)
                        .map(name)
                        .collect();
                    if cycle.len() > 20 {
                        cycle.splice(10..cycle.len() - 9, ["…"]);
                    }
                    let shown = [&[name(earlier)], &cycle[..], &[name(earlier)]]
                        .concat()
                        .join(" → ");
                    return self.fail(
                        Diagnostic::new(
                            Code::Cycle,
                            self.roster.span(earlier, "after"),
                            format!("these tasks wait for one another: {shown}"),
                        )
                        .help("remove one of them from an `after`"),
                    );
                }
            }
        }
        Some(order)
    }
}
