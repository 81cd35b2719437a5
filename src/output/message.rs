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
        Some(Box::new(format!(
            "{}[{code}]{place}",
            format!("{severity:?}").to_lowercase()
        )))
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
            &self
                .0
                .snippet
                .elsewhere
                .iter()
                .fold(self.0.help.clone(), |help, place| help + "\n" + place),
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
        let theme = if in_colour {
            GraphicalTheme::unicode()
        } else {
            GraphicalTheme::unicode_nocolor()
        };
        let mut text = String::new();
        match GraphicalReportHandler::new_themed(theme)
            .with_wrap_lines(false)
            .with_context_lines(0)
            .render_report(&mut text, &Shown(self))
        {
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
