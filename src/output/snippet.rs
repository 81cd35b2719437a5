//! Shows a diagnostic with the lines that it blames.

use super::terminal::printable;
use crate::diagnostics::{Diagnostic, Severity};
use crate::outcome::Message;
use crate::syntax::{Sources, Span};
use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents,
};
use std::fmt::{self, Display, Formatter};

/// The most text around a diagnostic that is kept and shown, and its longest line.
const MAX_BYTES: usize = 4000;
const MAX_LINE: usize = 400;

#[derive(Clone, Debug, Default)]
pub struct Snippet {
    name: String,
    /// Whole lines, from `first_line` on; empty if they are too long to show.
    text: String,
    first_line: usize,
    labels: Vec<LabeledSpan>,
    /// Related places that are not among those lines.
    elsewhere: Vec<String>,
}

impl Snippet {
    pub fn new(diagnostic: &Diagnostic, sources: &Sources) -> Snippet {
        let (own, file) = (diagnostic.span, sources.file(diagnostic.span));
        let is_near = |span: &Span| {
            span.file == own.file && (span.end.max(own.end) - span.start.min(own.start)) < MAX_BYTES as u32 / 2
        };
        let near = diagnostic
            .related
            .iter()
            .filter(|related| is_near(&related.0))
            .map(|(span, label)| (*span, Some(label.clone())));
        let labelled: Vec<(Span, Option<String>)> = [(own, diagnostic.label.clone())].into_iter().chain(near).collect();
        let (first, last) = labelled
            .iter()
            .fold((own.start, own.end), |(first, last), (span, _)| (first.min(span.start), last.max(span.end)));
        let first_line = file.line_to(first as usize).0;
        let (start, end) = (file.line_start(first_line), file.line_start(file.line_to(last as usize).0 + 1));
        let text = Some(&file.text[start..end])
            .filter(|text| text.len() <= MAX_BYTES && text.lines().all(|line| line.len() <= MAX_LINE))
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
        let far = diagnostic.related.iter().filter(|related| !is_near(&related.0));
        let elsewhere = far
            .map(|(span, label)| {
                format!("{}:{}: {label}", sources.file(*span).name(), sources.file(*span).position(span.start).0)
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
        let start = self.text.get(..span.offset()).ok_or(MietteError::OutOfBounds)?.rfind('\n').map_or(0, |i| i + 1);
        let last = span.offset() + span.len();
        let end =
            self.text.get(last..).ok_or(MietteError::OutOfBounds)?.find('\n').map_or(self.text.len(), |i| last + i + 1);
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

#[derive(Debug, thiserror::Error)]
#[error("{}", printable(&.0.message))]
struct Shown<'a>(&'a Message);

impl miette::Diagnostic for Shown<'_> {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        let Message { severity, code, file, line, column, snippet, .. } = self.0;
        let place =
            if snippet.text.is_empty() { format!(" {}:{line}:{column}", printable(file)) } else { String::new() };
        Some(Box::new(format!("{}[{code}]{place}", format!("{severity:?}").to_lowercase())))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.0.severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
            Severity::Note => miette::Severity::Advice,
        })
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(printable(
            &self.0.snippet.elsewhere.iter().fold(self.0.help.clone(), |help, place| help + "\n" + place),
        )))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.0.snippet as &dyn SourceCode).filter(|_| !self.0.snippet.text.is_empty())
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.0.snippet.labels.iter().cloned()))
    }
}

impl Message {
    pub(crate) fn render(&self, in_colour: bool) -> String {
        let theme = if in_colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        let mut text = String::new();
        match GraphicalReportHandler::new_themed(theme)
            .with_wrap_lines(false)
            .with_context_lines(0)
            .render_report(&mut text, &Shown(self))
        {
            Ok(()) => text,
            Err(_) => printable(&format!("{}:{}:{}: {}\n", self.file, self.line, self.column, self.message)),
        }
    }
}

impl Display for Message {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}
