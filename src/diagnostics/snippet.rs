//! The lines that a diagnostic blames, kept so that it can be shown without its files.

use super::diagnostic::Diagnostic;
use super::source::{Sources, Span};
use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};

/// The most text around a diagnostic that is kept and shown, and its longest line.
const MAX_BYTES: usize = 4000;
const MAX_LINE: usize = 400;

#[derive(Clone, Debug, Default)]
pub struct Snippet {
    name: String,
    /// Whole lines, from `first_line` on; empty if they are too long to show.
    pub text: String,
    first_line: usize,
    pub labels: Vec<LabeledSpan>,
    /// Related places that are not among those lines.
    pub elsewhere: Vec<String>,
}

impl Snippet {
    pub fn new(diagnostic: &Diagnostic, sources: &Sources) -> Snippet {
        let blamed = diagnostic.span;
        let file = sources.file(blamed);
        let mut whole = blamed;
        let mut near = vec![];
        let mut elsewhere = vec![];
        for (span, label) in &diagnostic.related {
            if span.file == blamed.file && blamed.joined(*span).range().len() < MAX_BYTES / 2 {
                whole = whole.joined(*span);
                near.push((*span, label));
            } else {
                let file = sources.file(*span);
                let (line, _) = file.position(span.start);
                elsewhere.push(format!("{}:{line}: {label}", file.name()));
            }
        }

        let (first_line, _) = file.line_to(whole.start as usize);
        let (last_line, _) = file.line_to(whole.end as usize);
        let start = file.line_start(first_line);
        let lines = &file.text[start..file.line_start(last_line + 1)];
        let fits = lines.len() <= MAX_BYTES && lines.lines().all(|line| line.len() <= MAX_LINE);

        let place =
            |span: Span| SourceSpan::from(span.start as usize - start..span.end as usize - start);
        let mut labels = vec![LabeledSpan::new_primary_with_span(
            diagnostic.label.clone(),
            place(blamed),
        )];
        for (span, label) in near {
            labels.push(LabeledSpan::new_with_span(Some(label.clone()), place(span)));
        }
        Snippet {
            name: printable(&file.name()),
            text: if fits { harmless(lines) } else { String::new() },
            first_line,
            labels,
            elsewhere,
        }
    }
}

/// Control characters are replaced byte for byte, so that the labels stay in place.
fn harmless(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for (i, c) in text.char_indices() {
        if c == '\r' && !text[i..].starts_with("\r\n") {
            shown.push('\n');
        } else if c.is_control() && !c.is_ascii_whitespace() {
            shown += &"?".repeat(c.len_utf8());
        } else {
            shown.push(c);
        }
    }
    shown
}

impl SourceCode for Snippet {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        _before: usize,
        _after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let last = span.offset() + span.len();
        let before = self
            .text
            .get(..span.offset())
            .ok_or(MietteError::OutOfBounds)?;
        let after = self.text.get(last..).ok_or(MietteError::OutOfBounds)?;
        let start = before.rfind('\n').map_or(0, |i| i + 1);
        let end = after.find('\n').map_or(self.text.len(), |i| last + i + 1);
        let line = self.first_line + before.matches('\n').count();
        let column = before[start..].chars().count();
        let lines = &self.text[start..end];
        Ok(Box::new(MietteSpanContents::new_named(
            self.name.clone(),
            lines.as_bytes(),
            (start..end).into(),
            line,
            column,
            lines.lines().count(),
        )))
    }
}

/// Without the control characters by which a user's text could steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() && !matches!(c, '\n' | '\t') {
                '\u{fffd}'
            } else {
                c
            }
        })
        .collect()
}
