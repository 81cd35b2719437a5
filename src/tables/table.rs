//! A table's columns and cells, as text.

use super::numbers::Notation;
use crate::diagnostics::Span;
use crate::syntax::Word;

/// Columns that hold names, which may look like numbers.
const LABEL_COLUMNS: [&str; 4] = ["name", "from", "to", "after"];

#[derive(Clone, Debug)]
pub struct Column {
    /// As written, with `_` between its words and without its unit.
    pub name: String,
    pub unit: Option<Word>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub columns: Vec<Column>,
    /// Row by row, one for each column.
    pub(super) cells: Vec<Word>,
    pub header: Span,
    pub(super) separator: u8,
}

fn joined(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || c == '-' || c == '_');
    words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// A column's name as it is compared: in lower case, with `_` between its words.
pub fn folded(name: &str) -> String {
    joined(name).to_lowercase()
}

impl Column {
    /// Square brackets always hold a unit. Round ones do if `is_unit` says so.
    pub fn from_header(cell: &Word, is_unit: &dyn Fn(&str) -> bool) -> Column {
        let bracketed = |open: char, close: char| cell.text.strip_suffix(close)?.split_once(open);
        let (name, unit) = match (bracketed('[', ']'), bracketed('(', ')')) {
            (Some((name, unit)), _) => (name, Some(unit)),
            (_, Some((name, unit))) if is_unit(unit) => (name, Some(unit)),
            _ => (cell.text.as_str(), None),
        };
        Column {
            name: joined(name.trim_end_matches([',', ' ', ':'])),
            unit: unit.map(|unit| Word {
                text: unit.into(),
                span: cell.span,
            }),
            span: cell.span,
        }
    }
}

impl Table {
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
        let texts = |column: usize| self.column(column).map(|cell| cell.text.as_str());
        let in_column = Notation::shown_by(texts(column));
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
