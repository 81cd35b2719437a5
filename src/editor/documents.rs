//! The texts that are open in the editor. They hide those on disk.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use lsp_server::Notification;
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams, Url,
};
use serde_json::from_value;

use super::positions;
use crate::diagnostics::SourceFile;
use crate::syntax::{Disk, Files};

pub struct OpenDocument {
    pub url: Url,
    text: String,
}

#[derive(Default)]
pub struct Documents {
    pub open: BTreeMap<PathBuf, OpenDocument>,
}

/// A document that is no file is known by its whole URL.
pub fn path_of(url: &Url) -> PathBuf {
    match url.to_file_path() {
        Ok(path) if url.scheme() == "file" => path,
        _ => url.as_str().into(),
    }
}

impl Files for Documents {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.open.get(path) {
            Some(document) => Ok(document.text.clone().into_bytes()),
            None => Disk.read(path),
        }
    }
}

impl Documents {
    /// A notification that is malformed is ignored, as there is no way to answer it.
    pub fn take(&mut self, Notification { method, params }: Notification) {
        match method.as_str() {
            "textDocument/didOpen" => {
                if let Ok(DidOpenTextDocumentParams { text_document }) = from_value(params) {
                    let document = OpenDocument {
                        url: text_document.uri,
                        text: text_document.text,
                    };
                    self.open.insert(path_of(&document.url), document);
                }
            }
            "textDocument/didChange" => {
                if let Ok(changes) = from_value(params) {
                    self.change(changes);
                }
            }
            "textDocument/didClose" => {
                if let Ok(DidCloseTextDocumentParams { text_document }) = from_value(params) {
                    self.open.remove(&path_of(&text_document.uri));
                }
            }
            _ => {}
        }
    }

    fn change(&mut self, changes: DidChangeTextDocumentParams) {
        let Some(OpenDocument { text, .. }) =
            self.open.get_mut(&path_of(&changes.text_document.uri))
        else {
            return;
        };
        for change in changes.content_changes {
            let Some(range) = change.range else {
                *text = change.text;
                continue;
            };
            let before = SourceFile::new(PathBuf::new(), text.clone());
            let start = positions::offset(&before, range.start);
            let end = positions::offset(&before, range.end);
            text.replace_range(start..end.max(start), &change.text);
        }
    }

    pub fn url_of(&self, path: &Path) -> Option<Url> {
        match self.open.get(path) {
            Some(document) => Some(document.url.clone()),
            None => Url::from_file_path(path).ok(),
        }
    }
}
