//! What the checker makes of the open documents.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use lsp_server::Notification;
use lsp_types::{PublishDiagnosticsParams, Url};

use super::documents::{Documents, path_of};
use super::view::View;
use crate::check::{Checked, check};

/// Of one scenario's diagnostics.
const MOST_PUBLISHED: usize = 500;

#[derive(Default)]
pub struct Workspace {
    documents: Documents,
    /// One for each open scenario that no other open one includes.
    analyses: Vec<Checked>,
    /// The files that have diagnostics on show.
    published: BTreeSet<Url>,
    is_stale: bool,
}

fn is_table(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        extension.eq_ignore_ascii_case("csv") || extension.eq_ignore_ascii_case("tsv")
    })
}

impl Workspace {
    pub fn take(&mut self, notification: Notification) {
        self.is_stale |= notification.method.contains("/did");
        self.documents.take(notification);
    }

    /// Checks again if anything has changed, and returns the diagnostics of every file that has or
    /// had any.
    pub fn refresh(&mut self) -> Vec<PublishDiagnosticsParams> {
        if !self.is_stale {
            return vec![];
        }
        self.is_stale = false;
        self.analyse();

        let mut by_file = BTreeMap::new();
        let open = self.documents.open.values().map(|document| &document.url);
        for url in self.published.iter().chain(open) {
            by_file.insert(url.clone(), vec![]);
        }
        for checked in &self.analyses {
            let view = View {
                documents: &self.documents,
                checked,
                file: 0,
            };
            for found in checked.diagnostics.iter().take(MOST_PUBLISHED) {
                if let Some(location) = view.location(found.span) {
                    let diagnostic = view.diagnostic(found);
                    let list = by_file.entry(location.uri).or_default();
                    if !list.contains(&diagnostic) {
                        list.push(diagnostic);
                    }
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

    fn analyse(&mut self) {
        let scenarios = self.documents.open.keys().filter(|path| !is_table(path));
        let mut all: Vec<Checked> = scenarios
            .map(|path| check(&self.documents, path, &[]))
            .collect();
        all.sort_by_key(|checked| Reverse(checked.sources.files.len()));

        self.analyses.clear();
        for checked in all {
            let path = &checked.sources.files[0].path;
            if self.views_of(path).is_empty() {
                self.analyses.push(checked);
            }
        }
    }

    /// A file within each analysis that holds it.
    pub fn views_of(&self, path: &Path) -> Vec<View<'_>> {
        let mut views = vec![];
        for checked in &self.analyses {
            if let Some(file) = checked.sources.find(path) {
                views.push(View {
                    documents: &self.documents,
                    checked,
                    file,
                });
            }
        }
        views
    }

    pub fn view(&self, url: &Url) -> Option<View<'_>> {
        let (path, _) = self.documents.open.get_key_value(&path_of(url))?;
        self.views_of(path).first().copied()
    }
}
