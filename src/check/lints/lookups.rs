//! A table that is read at the time must cover the whole run.

use super::linter::Linter;
use crate::check::reporter::with_si_unit;
use crate::check::typing::TableLookup;
use crate::diagnostics::{Code, Span};
use crate::expr::{Node, Uses};
use crate::model::Continuum;

/// An argument may pass the table's end by this share of its range, through rounding.
const ROUNDING: f64 = 1e-12;

impl Linter<'_, '_> {
    pub fn check_lookups(&mut self, problem: &Continuum, lookups: &[TableLookup]) {
        let Some(end) = problem.solver.until.end(&self.formulas.constants()) else {
            return;
        };
        // Under a condition, a table may not be read at every time.
        let unconditional = self.arena().graph().reach(&problem.formulas(), |id| {
            !matches!(self.get(id).node(), Node::Select(..))
        });
        let always_read: Vec<Span> = unconditional
            .into_iter()
            .filter_map(|id| self.formulas.origin(id))
            .collect();

        for &TableLookup {
            argument,
            range: [first, last],
            span,
        } in lookups
        {
            if argument.formula.kinds().without(Uses::PARAM) != Uses::TIME
                || !always_read.contains(&span)
            {
                continue;
            }
            let slack = ROUNDING * (last - first);
            let reached = [0.0, end].map(|time| {
                self.formulas
                    .sample(argument.formula, &self.space.interior[..1], time)[0]
            });
            if let Some(outside) = reached
                .into_iter()
                .find(|&at| at < first - slack || at > last + slack)
            {
                let [outside, first, last] = [outside, first, last]
                    .map(|value| with_si_unit(value, argument.dimension.unwrap_or_default()));
                let beyond = Code::ProbeOutside.at(
                    span,
                    format!(
                        "the run needs this at {outside}, outside the table's {first} .. {last}"
                    ),
                );
                self.log.report(
                    beyond.help(
                        "extend the table, shorten the run, or hold the argument with `clamp`",
                    ),
                );
            }
        }
    }
}
