//! The open documents, and what the checker makes of them.

use super::positions;
use crate::check::{Checked, check};
use crate::diagnostics::{Code, Severity, SourceFile, Span};
use crate::syntax::{self, Disk, Files};
use lsp_server::Notification;
use lsp_types::*;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

const MAX_PUBLISHED: usize = 500;

#[derive(Default)]
pub struct Workspace {
    documents: BTreeMap<PathBuf, (Url, String)>,
    /// One for each open scenario that no other open one includes.
    pub analyses: Vec<Checked>,
    published: BTreeSet<Url>,
    is_stale: bool,
}

/// One file, within the analysis that holds it.
#[derive(Clone, Copy)]
pub struct View<'a> {
    workspace: &'a Workspace,
    pub checked: &'a Checked,
    pub file: u32,
}

fn path_of(url: &Url) -> PathBuf {
    url.to_file_path()
        .ok()
        .filter(|_| url.scheme() == "file")
        .unwrap_or_else(|| url.as_str().into())
}

impl Files for Workspace {
    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        self.documents.get(path).map_or_else(
            || Disk.read(path),
            |document| Ok(document.1.clone().into_bytes()),
        )
    }
}

impl Workspace {
    /// Takes in a notification. One that is malformed is ignored, as there is no way to answer it.
    pub fn take(&mut self, Notification { method, params }: Notification) {
        self.is_stale |= method.contains("/did");
        match method.as_str() {
            "textDocument/didOpen" => {
                let Ok(DidOpenTextDocumentParams {
                    text_document: opened,
                }) = serde_json::from_value(params)
                else {
                    return;
                };
                self.documents
                    .insert(path_of(&opened.uri), (opened.uri, opened.text));
            }
            "textDocument/didChange" => {
                let Ok(DidChangeTextDocumentParams {
                    text_document,
                    content_changes,
                }) = serde_json::from_value(params)
                else {
                    return;
                };
                let Some((_, text)) = self.documents.get_mut(&path_of(&text_document.uri)) else {
                    return;
                };
                for change in content_changes {
                    let before = SourceFile::new(PathBuf::new(), text.clone());
                    let [start, end] = change.range.map_or([0, text.len()], |range| {
                        [range.start, range.end].map(|at| positions::offset(&before, at))
                    });
                    text.replace_range(start..end.max(start), &change.text);
                }
            }
            "textDocument/didClose" => {
                let Ok(DidCloseTextDocumentParams { text_document }) =
                    serde_json::from_value(params)
                else {
                    return;
                };
                self.documents.remove(&path_of(&text_document.uri));
            }
            _ => {}
        }
    }

    /// Checks again if anything has changed, and returns the diagnostics of every file that has or had any.
    pub fn refresh(&mut self) -> Vec<PublishDiagnosticsParams> {
        if !std::mem::take(&mut self.is_stale) {
            return vec![];
        }
        let is_table = |path: &&PathBuf| {
            path.extension().is_some_and(|extension| {
                ["csv", "tsv"]
                    .iter()
                    .any(|table| extension.eq_ignore_ascii_case(table))
            })
        };
        let mut all: Vec<Checked> = self
            .documents
            .keys()
            .filter(|path| !is_table(path))
            .map(|path| check(self, path, &[]))
            .collect();
        all.sort_by_key(|checked| std::cmp::Reverse(checked.sources.files.len()));
        self.analyses.clear();
        for checked in all {
            if !self
                .analyses
                .iter()
                .flat_map(|wider| &wider.sources.files)
                .any(|file| file.path == checked.sources.files[0].path)
            {
                self.analyses.push(checked);
            }
        }
        let cleared = self
            .published
            .iter()
            .chain(self.documents.values().map(|document| &document.0));
        let mut by_file: BTreeMap<Url, Vec<Diagnostic>> =
            cleared.map(|url| (url.clone(), vec![])).collect();
        for checked in &self.analyses {
            let view = View {
                workspace: self,
                checked,
                file: 0,
            };
            for found in checked.diagnostics.iter().take(MAX_PUBLISHED) {
                let (Some(location), diagnostic) =
                    (view.location(found.span), view.diagnostic(found))
                else {
                    continue;
                };
                let list = by_file.entry(location.uri).or_default();
                if !list.contains(&diagnostic) {
                    list.push(diagnostic);
                }
            }
        }
        self.published = by_file
            .iter()
            .filter(|(_, list)| !list.is_empty())
            .map(|(url, _)| url.clone())
            .collect();
        by_file
            .into_iter()
            .map(|(url, list)| PublishDiagnosticsParams::new(url, list, None))
            .collect()
    }

    pub fn views_of<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = View<'a>> {
        let view = move |checked: &'a Checked| {
            Some(View {
                workspace: self,
                checked,
                file: checked
                    .sources
                    .files
                    .iter()
                    .position(|file| file.path == path)? as u32,
            })
        };
        self.analyses.iter().filter_map(view)
    }

    pub fn view(&self, url: &Url) -> Option<View<'_>> {
        self.views_of(self.documents.get_key_value(&path_of(url))?.0)
            .next()
    }
}

impl<'a> View<'a> {
    pub fn source(self) -> &'a SourceFile {
        &self.checked.sources.files[self.file as usize]
    }

    pub fn offset(self, position: Position) -> usize {
        positions::offset(self.source(), position)
    }

    pub fn range(self, span: Span) -> Range {
        let [start, end] = [span.start, span.end]
            .map(|offset| positions::position(self.checked.sources.file(span), offset as usize));
        Range::new(start, end)
    }

    pub fn location(self, span: Span) -> Option<Location> {
        let path = &self.checked.sources.file(span).path;
        let url = self
            .workspace
            .documents
            .get(path)
            .map(|document| document.0.clone())
            .or_else(|| Url::from_file_path(path).ok())?;
        Some(Location::new(url, self.range(span)))
    }

    fn diagnostic(self, found: &crate::diagnostics::Diagnostic) -> Diagnostic {
        let related = found.related.iter().filter_map(|(span, label)| {
            Some(DiagnosticRelatedInformation {
                location: self.location(*span)?,
                message: label.clone(),
            })
        });
        Diagnostic {
            range: self.range(found.span),
            severity: Some(match found.code.severity() {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                Severity::Note => DiagnosticSeverity::HINT,
            }),
            code: Some(NumberOrString::String(found.code.name().into())),
            source: Some("scn".into()),
            message: format!("{}\nhelp: {}", found.message, found.help),
            related_information: Some(related.collect()),
            tags: (found.code == Code::Unused).then(|| vec![DiagnosticTag::UNNECESSARY]),
            ..Diagnostic::default()
        }
    }

    pub fn quick_fixes(self, asked: Range) -> Vec<CodeAction> {
        let (start, end) = (
            self.offset(asked.start) as u32,
            self.offset(asked.end) as u32,
        );
        let action = |found: &crate::diagnostics::Diagnostic| {
            let fix = found.fix.as_ref().filter(|_| {
                found.span.file == self.file && found.span.start <= end && start <= found.span.end
            })?;
            let Location { uri, range } = self.location(fix.span)?;
            let edit = WorkspaceEdit::new(HashMap::from([(
                uri,
                vec![TextEdit::new(range, fix.replacement.clone())],
            )]));
            let diagnostics = Some(vec![self.diagnostic(found)]);
            Some(CodeAction {
                title: fix.title.clone(),
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics,
                edit: Some(edit),
                is_preferred: Some(true),
                ..CodeAction::default()
            })
        };
        self.checked.diagnostics.iter().filter_map(action).collect()
    }

    pub fn formatting(self) -> Option<Vec<TextEdit>> {
        let text = &self.source().text;
        let formatted = syntax::format(text).ok()?;
        Some(if formatted == *text {
            vec![]
        } else {
            vec![TextEdit::new(
                self.range(Span::new(self.file, 0, text.len())),
                formatted,
            )]
        })
    }
}
