//! Diagnostics with their lines and columns, as the caller gets them.

use serde::Serialize;

use crate::diagnostics::{Diagnostic, Severity, Snippet, Sources, Span};

/// More diagnostics than this help nobody.
const MOST_MESSAGES: usize = 1000;

/// An error, warning or note. Its `Display` shows it with the lines that it blames.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// How much it matters.
    pub severity: Severity,
    /// A stable name, which `scn explain` knows.
    pub code: &'static str,
    /// What is wrong.
    pub message: String,
    /// What to do.
    pub help: String,
    /// The file that it blames.
    pub file: String,
    /// Where the blamed text starts, counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
    /// Where the blamed text ends.
    pub end_line: usize,
    /// Just past its last character.
    pub end_column: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<Replacement>,
    #[serde(skip)]
    pub(crate) snippet: Snippet,
}

#[derive(Clone, Debug, Serialize)]
struct Replacement {
    title: String,
    replacement: String,
    line: usize,
    column: usize,
    end_line: usize,
    end_column: usize,
}

impl Message {
    /// Where there are too many, errors go before all else.
    pub(crate) fn all(diagnostics: &[Diagnostic], sources: &Sources) -> Vec<Message> {
        let is_crowded =
            diagnostics.len() > MOST_MESSAGES && diagnostics.iter().any(Diagnostic::is_error);
        let shown = diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.is_error() || !is_crowded);
        shown
            .take(MOST_MESSAGES)
            .map(|diagnostic| Message::new(diagnostic, sources))
            .collect()
    }

    fn new(diagnostic: &Diagnostic, sources: &Sources) -> Message {
        let ends =
            |span: Span| [span.start, span.end].map(|offset| sources.file(span).position(offset));
        let fix = diagnostic.fix.as_ref().map(|fix| {
            let [(line, column), (end_line, end_column)] = ends(fix.span);
            Replacement {
                title: fix.title.clone(),
                replacement: fix.replacement.clone(),
                line,
                column,
                end_line,
                end_column,
            }
        });
        let [(line, column), (end_line, end_column)] = ends(diagnostic.span);
        Message {
            severity: diagnostic.code.severity(),
            code: diagnostic.code.name(),
            message: diagnostic.message.clone(),
            help: diagnostic.help.clone(),
            file: sources.file(diagnostic.span).name(),
            line,
            column,
            end_line,
            end_column,
            fix,
            snippet: Snippet::new(diagnostic, sources),
        }
    }
}
