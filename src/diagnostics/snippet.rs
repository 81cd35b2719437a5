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
        let (own, file) = (diagnostic.span, sources.file(diagnostic.span));
        let is_near = |span: &Span| {
            span.file == own.file
                && (span.end.max(own.end) - span.start.min(own.start)) < MAX_BYTES as u32 / 2
        };
        let near = diagnostic
            .related
            .iter()
            .filter(|related| is_near(&related.0))
            .map(|(span, label)| (*span, Some(label.clone())));
        let labelled: Vec<(Span, Option<String>)> = [(own, diagnostic.label.clone())]
            .into_iter()
            .chain(near)
            .collect();
        let (first, last) = labelled
            .iter()
            .fold((own.start, own.end), |(first, last), (span, _)| {
                (first.min(span.start), last.max(span.end))
            });
        let first_line = file.line_to(first as usize).0;
        let (start, end) = (
            file.line_start(first_line),
            file.line_start(file.line_to(last as usize).0 + 1),
        );
        let text = Some(&file.text[start..end])
            .filter(|text| {
                text.len() <= MAX_BYTES && text.lines().all(|line| line.len() <= MAX_LINE)
            })
            .unwrap_or("");
        // Control characters are replaced byte for byte, so that the labels stay in place.
        let harmless = |(i, c): (usize, char)| match c {
            '\r' if !text[i..].starts_with("\r\n") => "\n".into(),
            _ if c.is_control() && !c.is_ascii_whitespace() => "?".repeat(c.len_utf8()),
            _ => c.to_string(),
        };
        let label = |(i, (span, label)): (usize, (Span, Option<String>))| {
            let place = SourceSpan::from(span.start as usize - start..span.end as usize - start);
            if i == 0 {
                LabeledSpan::new_primary_with_span(label, place)
            } else {
                LabeledSpan::new_with_span(label, place)
            }
        };
        let far = diagnostic
            .related
            .iter()
            .filter(|related| !is_near(&related.0));
        let elsewhere = far
            .map(|(span, label)| {
                format!(
                    "{}:{}: {label}",
                    sources.file(*span).name(),
                    sources.file(*span).position(span.start).0
                )
            })
            .collect();
        Snippet {
            name: printable(&file.name()),
            text: text.char_indices().map(harmless).collect(),
            first_line,
            labels: labelled.into_iter().enumerate().map(label).collect(),
            elsewhere,
        }
    }
}

impl SourceCode for Snippet {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        _before: usize,
        _after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let start = self
            .text
            .get(..span.offset())
            .ok_or(MietteError::OutOfBounds)?
            .rfind('\n')
            .map_or(0, |i| i + 1);
        let last = span.offset() + span.len();
        let end = self
            .text
            .get(last..)
            .ok_or(MietteError::OutOfBounds)?
            .find('\n')
            .map_or(self.text.len(), |i| last + i + 1);
        let (line, column) = (
            self.first_line + self.text[..start].matches('\n').count(),
            self.text[start..span.offset()].chars().count(),
        );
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
