//! A problem's edges, nodes, recipients or tasks: from named blocks, the rows of a table, and a `*`
//! block of defaults.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::check::schema::Keys;
use crate::diagnostics::Span;
use crate::syntax::{Entry, Word};
use crate::tables::{Table, is_gap};

#[derive(Default)]
pub struct EntityTable<'a> {
    /// "edge", "node", "recipient" or "task".
    pub kind: &'static str,
    pub names: Vec<String>,
    /// Where each member is named.
    pub spans: Vec<Span>,
    pub places: FxHashMap<String, usize>,
    /// The first members have blocks, and the rest are the table's rows.
    pub blocks: Vec<Keys<'a>>,
    pub defaults: Option<Keys<'a>>,
    pub table: Option<Table>,
}

impl<'a> EntityTable<'a> {
    pub fn count(&self) -> usize {
        self.spans.len()
    }

    pub fn all_blocks(&self) -> impl Iterator<Item = &Keys<'a>> {
        self.blocks.iter().chain(&self.defaults)
    }

    pub fn column(&self, key: &str) -> Option<(&Table, usize)> {
        let table = self.table.as_ref()?;
        Some((table, table.find(key)?))
    }

    pub fn column_span(&self, key: &str) -> Option<Span> {
        let (table, column) = self.column(key)?;
        Some(table.columns[column].span)
    }

    fn cell_even_if_empty(&self, member: usize, key: &str) -> Option<&Word> {
        let (table, column) = self.column(key)?;
        Some(table.cell(member.checked_sub(self.blocks.len())?, column))
    }

    pub fn cell(&self, member: usize, key: &str) -> Option<&Word> {
        self.cell_even_if_empty(member, key)
            .filter(|cell| !cell.text.is_empty())
    }

    pub fn default_entry(&self, key: &str) -> Option<&'a Entry> {
        self.defaults.as_ref()?.get(key)
    }

    /// The entry that gives a member's value, unless its cell does.
    pub fn entry(&self, member: usize, key: &str) -> Option<&'a Entry> {
        if self.cell(member, key).is_some() {
            return None;
        }
        let written = self.blocks.get(member).and_then(|keys| keys.get(key));
        written.or(self.default_entry(key))
    }

    /// Whether `key` is a column that only tasks with a fixed duration leave empty.
    pub fn is_estimate(&self, key: &str) -> bool {
        let has = |member: usize, key: &str| match self.blocks.get(member) {
            Some(keys) => keys.has(key),
            None => self
                .cell(member, key)
                .is_some_and(|cell| !is_gap(&cell.text)),
        };
        self.kind == "task"
            && key != "duration"
            && self.column(key).is_some()
            && (0..self.count()).all(|member| has(member, key) || has(member, "duration"))
    }

    /// Where a member's value is given, or would be.
    pub fn span(&self, member: usize, key: &str) -> Span {
        match (
            self.entry(member, key),
            self.cell_even_if_empty(member, key),
        ) {
            (Some(entry), _) => entry.value.span,
            (None, Some(cell)) => cell.span,
            (None, None) => self.spans[member],
        }
    }

    /// Every key that some member has.
    pub fn keys(&self) -> Vec<String> {
        let mut keys = BTreeSet::new();
        for block in self.all_blocks() {
            keys.extend(block.entries.iter().map(|entry| &entry.key.text));
        }
        if let Some(table) = &self.table {
            keys.extend(table.columns.iter().map(|column| &column.name));
        }
        keys.into_iter().cloned().collect()
    }

    pub fn has(&self, key: &str) -> bool {
        self.column(key).is_some() || self.all_blocks().any(|keys| keys.has(key))
    }
}
