//! A table's columns and cells, as text.

use std::rc::Rc;

use super::cells::{is_gap, split_unit};
use super::column::{Column, LABEL_COLUMNS, folded};
use super::numbers::Notation;
use super::source::TableSource;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::syntax::Word;

#[derive(Clone, Debug)]
pub struct Table {
    pub columns: Vec<Column>,
    /// Row by row, one for each column.
    pub(super) cells: Vec<Word>,
    pub header: Span,
    pub(super) separator: u8,
    pub source: Rc<TableSource>,
}

impl Table {
    pub fn rows(&self) -> usize {
        self.cells.len() / self.columns.len()
    }

    pub fn row(&self, row: usize) -> &[Word] {
        &self.cells[row * self.columns.len()..][..self.columns.len()]
    }

    pub fn first_filled(&self, row: usize) -> Option<&Word> {
        self.row(row).iter().find(|cell| !cell.text.is_empty())
    }

    pub fn remove_rows(&mut self, is_removed: impl Fn(usize) -> bool) {
        let mut places = 0..;
        let width = self.columns.len();
        self.cells.retain(|_| {
            places
                .next()
                .is_some_and(|place| !is_removed(place / width))
        });
    }

    /// Names may repeat among the columns that are not used.
    pub fn require_unique(&self, column: usize) -> Result<(), Box<Diagnostic>> {
        let name = &self.columns[column].name;
        // Symbols such as `t` and `T` differ by their case.
        let is_same = |other: &&Column| {
            other.name == *name || (name.chars().count() > 1 && folded(&other.name) == folded(name))
        };
        match self.columns.iter().filter(is_same).nth(1) {
            Some(again) => Err(Code::BadTable
                .at(
                    again.span,
                    format!("this table has two columns `{}`", again.name),
                )
                .help("rename or remove one of them")
                .into()),
            None => Ok(()),
        }
    }
    /// The column with this name: exactly, or else in any letter case and spacing.
    pub fn find(&self, name: &str) -> Option<usize> {
        let exact = self.columns.iter().position(|column| column.name == name);
        if exact.is_some() || name.is_empty() {
            return exact;
        }
        self.columns
            .iter()
            .position(|column| folded(&column.name) == folded(name))
    }

    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = &Word> + Clone {
        self.cells[column..].iter().step_by(self.columns.len())
    }

    pub fn cell(&self, row: usize, column: usize) -> &Word {
        &self.cells[row * self.columns.len() + column]
    }

    /// How a column writes its numbers, judging by those that leave no doubt: in it, or else in the
    /// whole table.
    pub fn notation(&self, column: usize) -> Notation {
        let texts = |column: usize| {
            self.column(column)
                .map(|cell| cell.text.as_str())
                .filter(|text| !is_gap(text))
        };
        let in_column = Notation::shown_by(texts(column).map(|text| split_unit(text).0));
        if in_column != Notation::Unknown {
            return in_column;
        }

        let labels = LABEL_COLUMNS.map(|name| self.find(name));
        let may_be_number =
            |text: &str| !text.contains(char::is_alphabetic) || text.parse::<f64>().is_ok();
        let numeric = (0..self.columns.len())
            .filter(|&other| !labels.contains(&Some(other)) && texts(other).all(may_be_number));
        match Notation::shown_by(numeric.flat_map(texts)) {
            // Where a comma separates the cells, a point is a decimal point.
            Notation::Unknown if self.separator == b',' => Notation::LikelyPoint,
            in_table => in_table,
        }
    }
}
