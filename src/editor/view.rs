//! One file, within the analysis that holds it, in the protocol's terms.

use lsp_types::{
    DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, Location, NumberOrString,
    Position, Range, TextEdit,
};

use super::documents::Documents;
use super::positions;
use crate::check::{Checked, Named};
use crate::diagnostics::{Code, Diagnostic, Severity, SourceFile, Span};
use crate::syntax;

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub documents: &'a Documents,
    pub checked: &'a Checked,
    pub file: u32,
}

impl<'a> View<'a> {
    pub fn source(self) -> &'a SourceFile {
        &self.checked.sources.files[self.file as usize]
    }

    pub fn offset(self, position: Position) -> usize {
        positions::offset(self.source(), position)
    }

    pub fn range(self, span: Span) -> Range {
        let file = self.checked.sources.file(span);
        Range::new(
            positions::position(file, span.start as usize),
            positions::position(file, span.end as usize),
        )
    }

    pub fn location(self, span: Span) -> Option<Location> {
        let url = self
            .documents
            .url_of(&self.checked.sources.file(span).path)?;
        Some(Location::new(url, self.range(span)))
    }

    /// The declared name at the cursor, and the mention of it that is there.
    pub fn name_at(self, offset: usize) -> Option<(&'a Named, Span)> {
        let index = &self.checked.index;
        for name in index.names.iter().chain(&index.labels) {
            if let Some(span) = name.mentions().find(|span| span.touches(self.file, offset)) {
                return Some((name, span));
            }
        }
        None
    }

    pub fn diagnostic(self, found: &Diagnostic) -> lsp_types::Diagnostic {
        let mut related = vec![];
        for (span, label) in &found.related {
            if let Some(location) = self.location(*span) {
                related.push(DiagnosticRelatedInformation {
                    location,
                    message: label.clone(),
                });
            }
        }
        let severity = match found.code.severity() {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
            Severity::Note => DiagnosticSeverity::HINT,
        };
        lsp_types::Diagnostic {
            range: self.range(found.span),
            severity: Some(severity),
            code: Some(NumberOrString::String(found.code.name().into())),
            source: Some("scn".into()),
            message: format!("{}\nhelp: {}", found.message, found.help),
            related_information: Some(related),
            tags: (found.code == Code::Unused).then(|| vec![DiagnosticTag::UNNECESSARY]),
            ..Default::default()
        }
    }

    pub fn formatting(self) -> Option<Vec<TextEdit>> {
        let text = &self.source().text;
        let formatted = syntax::format(text).ok()?;
        if formatted == *text {
            return Some(vec![]);
        }
        let whole = self.range(Span::new(self.file, 0, text.len()));
        Some(vec![TextEdit::new(whole, formatted)])
    }
}
