//! Collects diagnostics, and keeps one mistake from being reported through all its consequences.

use rustc_hash::FxHashSet;

use crate::diagnostics::{Code, Diagnostic, Sources, Span};
use crate::units::{Dimension, rounded};

/// Past this many mistakes of one kind, in a column or among members, the rest are not listed.
pub const MOST_LISTED: usize = 10;

#[derive(Default)]
pub struct Reporter {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    reported: FxHashSet<(Code, Span, String)>,
    errors: usize,
    /// How often the result of an earlier mistake has been met.
    pub poisoned: usize,
    /// Part of the scenario could not be read, so nothing can be called unknown or missing.
    pub is_muted: bool,
}

impl Reporter {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        if diagnostic.is_error() {
            self.errors += 1;
        }
        if self
            .reported
            .insert((diagnostic.code, diagnostic.span, diagnostic.message.clone()))
        {
            self.diagnostics.push(diagnostic);
        }
    }

    pub fn fail<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        self.report(diagnostic);
        None
    }

    /// Gives up because of a mistake that has been reported.
    pub fn poison<T>(&mut self) -> Option<T> {
        self.poisoned += 1;
        None
    }

    /// For something that is unknown or missing.
    pub fn fail_unless_muted<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        if self.is_muted {
            self.poison()
        } else {
            self.fail(diagnostic)
        }
    }

    /// For a mistake after which nothing can be called unknown or missing.
    pub fn fail_and_mute<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        self.is_muted = true;
        self.fail(diagnostic)
    }

    /// Reports all of `mistakes`, and gives up if there are any.
    pub fn require_none(&mut self, mistakes: Vec<Diagnostic>) -> Option<()> {
        let is_clean = mistakes.is_empty();
        for mistake in mistakes {
            self.report(mistake);
        }
        is_clean.then_some(())
    }

    pub fn errors(&self) -> usize {
        self.errors
    }

    /// It grows with each mistake that is reported or met.
    pub fn setbacks(&self) -> usize {
        self.errors + self.poisoned
    }
}

/// Two things say the same.
pub fn conflict(code: Code, span: Span, other: Span, message: impl Into<String>) -> Diagnostic {
    code.at(span, message)
        .also(other, "the other")
        .help("keep one of them")
}

/// A value with its SI unit, for a message.
pub fn with_si_unit(value: f64, dimension: Dimension) -> String {
    format!("{} {}", rounded(value, 6), dimension.unit())
        .trim_end()
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistake_that_is_met_twice_is_listed_once_and_stops_both_callers() {
        let mut log = Reporter::default();
        for _ in 0..2 {
            let before = log.setbacks();
            log.report(Code::Missing.at(Span::new(0, 1, 2), "lost"));
            assert!(log.setbacks() > before);
        }
        assert_eq!(log.diagnostics.len(), 1);
    }

    #[test]
    fn nothing_is_unknown_once_part_of_the_text_is_lost() {
        let mut log = Reporter::default();
        log.fail_and_mute::<()>(Code::UnknownBlock.at(Span::new(0, 0, 1), "no such block"));
        log.fail_unless_muted::<()>(Code::UnknownName.at(Span::new(0, 5, 6), "no such name"));
        assert_eq!(log.errors(), 1);
        assert_eq!(log.setbacks(), 2);
    }
}
