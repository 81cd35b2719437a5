//! What the checker makes of the open documents.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use lsp_server::Notification;
use lsp_types::{Diagnostic, PublishDiagnosticsParams, Range, Url};

use super::client::Client;
use super::documents::{Documents, path_of};
use super::view::View;
use crate::check::{Checked, check};
use crate::syntax::{NotedFiles, Stamp, stamp};

/// Of one scenario's diagnostics.
const MOST_PUBLISHED: usize = 500;

struct Analysis {
    /// `None` if the checker has failed.
    checked: Option<Checked>,
    /// The files that it asked for, even those that are missing.
    inputs: Vec<(PathBuf, Stamp)>,
}

#[derive(Default)]
pub struct Workspace {
    pub client: Client,
    pub documents: Documents,
    /// One for each open scenario.
    analyses: BTreeMap<PathBuf, Analysis>,
    /// The open scenarios that no other open one includes.
    outermost: Vec<PathBuf>,
    /// The diagnostics on show.
    published: BTreeMap<Url, Vec<Diagnostic>>,
    /// The files that have changed since the last check.
    touched: BTreeSet<PathBuf>,
}

pub fn is_table(path: &Path) -> bool {
    let is = |extension: &str| {
        path.extension()
            .is_some_and(|given| given.eq_ignore_ascii_case(extension))
    };
    ["csv", "tsv"].into_iter().any(is)
}

impl Workspace {
    pub fn take(&mut self, notification: Notification) {
        let params = &notification.params;
        let changes = params["changes"].as_array().into_iter().flatten();
        let uris = changes
            .chain([&params["textDocument"]])
            .filter_map(|file| file["uri"].as_str());
        self.touched.extend(
            uris.filter_map(|uri| Url::parse(uri).ok())
                .map(|url| path_of(&url)),
        );
        self.documents.take(notification);
    }

    /// Checks again the scenarios that read a file which has changed. Returns the diagnostics of the
    /// files that they read, and of any whose diagnostics differ.
    pub fn refresh(&mut self) -> Vec<PublishDiagnosticsParams> {
        if self.touched.is_empty() {
            return vec![];
        }
        let checked_again = self.analyse();
        let mut by_file = self.diagnostics();
        let mut changed = vec![];
        let shown: BTreeSet<&Url> = by_file.keys().chain(self.published.keys()).collect();
        for url in shown {
            let list = by_file.get(url).cloned().unwrap_or_default();
            if self.published.get(url) != Some(&list) || checked_again.contains(&path_of(url)) {
                changed.push(PublishDiagnosticsParams::new(url.clone(), list, None));
            }
        }
        by_file.retain(|url, list| {
            !list.is_empty() || self.documents.open.contains_key(&path_of(url))
        });
        self.published = by_file;
        changed
    }

    /// Gives the scenarios that it has checked.
    fn analyse(&mut self) -> Vec<PathBuf> {
        let touched = std::mem::take(&mut self.touched);
        let documents = &self.documents;
        // Not every client tells of changes on disk.
        let is_changed = |(path, known): &(PathBuf, Stamp)| {
            touched.contains(path) || (!documents.open.contains_key(path) && stamp(path) != *known)
        };
        self.analyses
            .retain(|_, analysis| !analysis.inputs.iter().any(is_changed));
        let is_due = |path: &&PathBuf| !is_table(path) && !self.analyses.contains_key(*path);
        let due: Vec<PathBuf> = documents.open.keys().filter(is_due).cloned().collect();
        for path in &due {
            let files = NotedFiles::new(documents);
            let checked = catch_unwind(AssertUnwindSafe(|| check(&files, path, &[]))).ok();
            self.analyses.insert(
                path.clone(),
                Analysis {
                    checked,
                    inputs: files.into_stamps(),
                },
            );
        }

        let mut by_size: Vec<(&PathBuf, &Analysis)> = self.analyses.iter().collect();
        by_size.sort_by_key(|(_, analysis)| Reverse(analysis.inputs.len()));
        let mut included = BTreeSet::new();
        self.outermost.clear();
        for (path, analysis) in by_size {
            if !included.contains(path) {
                self.outermost.push(path.clone());
                included.extend(analysis.inputs.iter().map(|(input, _)| input));
            }
        }
        due
    }

    fn diagnostics(&self) -> BTreeMap<Url, Vec<Diagnostic>> {
        let open = &self.documents.open;
        let mut by_file: BTreeMap<Url, Vec<Diagnostic>> = open
            .values()
            .map(|document| (document.url.clone(), vec![]))
            .collect();
        for path in &self.outermost {
            let Some(checked) = &self.analyses[path].checked else {
                let failure = Diagnostic::new_simple(
                    Range::default(),
                    "scn has failed while checking this file".into(),
                );
                by_file
                    .entry(open[path].url.clone())
                    .or_default()
                    .push(failure);
                continue;
            };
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
        by_file
    }

    /// The scenarios that are open, and that no other open one includes.
    pub fn scenarios(&self) -> impl Iterator<Item = &Checked> {
        self.outermost
            .iter()
            .filter_map(|path| self.analyses[path].checked.as_ref())
    }

    /// `path` within a scenario, if that holds it.
    pub fn view_in<'a>(&'a self, checked: &'a Checked, path: &Path) -> Option<View<'a>> {
        Some(View {
            documents: &self.documents,
            checked,
            file: checked.sources.find(path)?,
        })
    }

    pub fn view(&self, url: &Url) -> Option<View<'_>> {
        let (path, _) = self.documents.open.get_key_value(&path_of(url))?;
        self.scenarios()
            .find_map(|checked| self.view_in(checked, path))
    }
}
