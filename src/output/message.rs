//! Shows a diagnostic with the lines that it blames.

use std::fmt;
use std::fmt::{Display, Formatter};

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, SourceCode};

use super::located::Message;
use crate::diagnostics::{Severity, printable};

#[derive(Debug, thiserror::Error)]
#[error("{}", printable(&.0.message))]
struct Shown<'a>(&'a Message);

impl miette::Diagnostic for Shown<'_> {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        let Message {
            severity,
            code,
            file,
            line,
            column,
            snippet,
            ..
        } = self.0;
        let place = if snippet.text.is_empty() {
            format!(" {}:{line}:{column}", printable(file))
        } else {
            String::new()
        };
        let severity = format!("{severity:?}").to_lowercase();
        Some(Box::new(format!("{severity}[{code}]{place}")))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.0.severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
            Severity::Note => miette::Severity::Advice,
        })
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        let mut lines = vec![self.0.help.clone()];
        lines.extend_from_slice(&self.0.snippet.elsewhere);
        Some(Box::new(printable(&lines.join("\n"))))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        let snippet = &self.0.snippet;
        if snippet.text.is_empty() {
            None
        } else {
            Some(snippet)
        }
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.0.snippet.labels.iter().cloned()))
    }
}

impl Message {
    pub(crate) fn render(&self, in_colour: bool) -> String {
        let theme = if in_colour {
            GraphicalTheme::unicode()
        } else {
            GraphicalTheme::unicode_nocolor()
        };
        let mut text = String::new();
        let handler = GraphicalReportHandler::new_themed(theme)
            .with_wrap_lines(false)
            .with_context_lines(0);
        match handler.render_report(&mut text, &Shown(self)) {
            Ok(()) => text,
            Err(_) => printable(&format!(
                "{}:{}:{}: {}\n",
                self.file, self.line, self.column, self.message
            )),
        }
    }
}

impl Display for Message {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}
