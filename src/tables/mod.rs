//! Tables as spreadsheets and people save them. The reader is told which columns are wanted, and takes as the header
//! the first row that names most of them, under whichever separator does that best.

mod numbers;

use crate::diagnostics::{Code, Diagnostic, Span};
use crate::syntax::Word;
use numbers::Notation;

/// A header is looked for among this many rows.
const PREAMBLE: usize = 50;
const SEPARATORS: [u8; 4] = [b'\t', b';', b'|', b','];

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
    cells: Vec<Word>,
    pub header: Span,
    separator: u8,
}

/// A header's name as it is compared: in lower case, with `_` between its words.
fn folded(name: &str) -> String {
    joined(name).to_lowercase()
}

fn joined(name: &str) -> String {
    name.split(|c: char| c.is_whitespace() || c == '-' || c == '_')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

fn column(cell: &Word, is_unit: &dyn Fn(&str) -> bool) -> Column {
    let bracketed = |open: char, close: char| cell.text.strip_suffix(close)?.split_once(open);
    let (name, unit) = bracketed('[', ']')
        .or(bracketed('(', ')').filter(|parts| is_unit(parts.1)))
        .map_or((&cell.text[..], None), |(name, unit)| (name, Some(unit)));
    Column {
        name: joined(name.trim_end_matches([',', ' ', ':'])),
        unit: unit.map(|unit| Word {
            text: unit.into(),
            span: cell.span,
        }),
        span: cell.span,
    }
}

/// The rows that hold anything, each cell trimmed and with its place.
fn rows(text: &str, file: u32, separator: u8) -> impl Iterator<Item = Vec<Word>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let next = move || {
        let start = reader.position().byte() as usize;
        reader.read_record(&mut record).ok().filter(|&more| more)?;
        let raw = &text[start..reader.position().byte() as usize];
        let (mut at, mut cells) = (
            raw.len() - raw.trim_start_matches(['\r', '\n']).len(),
            Vec::with_capacity(record.len()),
        );
        for field in &record {
            let quotes = if raw[at..].starts_with('"') {
                2 + field.matches('"').count()
            } else {
                0
            };
            let mut end = (at + field.len() + quotes).min(raw.len());
            end = (end..=raw.len())
                .find(|&end| raw.is_char_boundary(end))
                .unwrap_or(end);
            let plain = field
                .trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}');
            // A space before the opening quote hides it from the parser.
            let plain = plain
                .strip_prefix('"')
                .and_then(|rest| rest.strip_suffix('"'))
                .filter(|_| quotes == 0)
                .unwrap_or(plain);
            cells.push(Word {
                text: plain.into(),
                span: Span::new(file, start + at, start + end),
            });
            at = (end + 1..=raw.len())
                .find(|&at| raw.is_char_boundary(at))
                .unwrap_or(raw.len());
        }
        Some(cells)
    };
    std::iter::from_fn(next).filter(|cells| cells.iter().any(|cell| !cell.text.is_empty()))
}

impl Table {
    pub fn read(
        text: &str,
        file: u32,
        wanted: &[&str],
        is_unit: &dyn Fn(&str) -> bool,
    ) -> Result<Table, Box<Diagnostic>> {
        let wanted: Vec<String> = wanted.iter().map(|name| folded(name)).collect();
        let fitness = |cells: &[Word]| {
            let named = wanted
                .iter()
                .filter(|name| {
                    cells
                        .iter()
                        .any(|cell| folded(&column(cell, is_unit).name) == **name)
                })
                .count();
            (
                named,
                cells
                    .iter()
                    .filter(|cell| cell.text.starts_with(char::is_alphabetic))
                    .count(),
            )
        };
        let candidates = SEPARATORS.into_iter().flat_map(|separator| {
            rows(text, file, separator)
                .take(PREAMBLE)
                .enumerate()
                .map(move |(i, cells)| (separator, i, cells))
        });
        let best = candidates.min_by_key(|(_, i, cells)| (std::cmp::Reverse(fitness(cells)), *i));
        let wrong = |span: Span, message: String, help: &str| {
            Box::new(Diagnostic::new(Code::BadTable, span, message).help(help))
        };
        let (separator, position, header) = best.ok_or_else(|| {
            wrong(
                Span::new(file, 0, 0),
                "this table is empty".into(),
                "give it a header, and a row for each entry",
            )
        })?;
        let mut table = Table {
            columns: header.iter().map(|cell| column(cell, is_unit)).collect(),
            cells: vec![],
            header: header[0].span.to(header[header.len() - 1].span),
            separator,
        };
        for (i, own) in table
            .columns
            .iter()
            .enumerate()
            .take(1000)
            .filter(|(_, own)| !own.name.is_empty())
        {
            if table.columns[..i].iter().any(|other| {
                // Symbols such as `t` and `T` differ by their case.
                other.name == own.name
                    || (own.name.chars().count() > 1
                        && folded(&other.name) == folded(&own.name)
                        && wanted.contains(&folded(&own.name)))
            }) {
                return Err(wrong(
                    own.span,
                    format!("this table has two columns `{}`", own.name),
                    "rename or remove one of them",
                ));
            }
        }
        let is_header = |cells: &[Word]| {
            cells
                .iter()
                .map(|cell| &cell.text)
                .eq(header.iter().map(|cell| &cell.text))
        };
        let is_comment = |cells: &[Word]| cells[0].text.starts_with("# ");
        for mut cells in rows(text, file, separator)
            .skip(position + 1)
            .filter(|cells| !is_header(cells) && !is_comment(cells))
        {
            if let Some(extra) = cells
                .iter()
                .skip(header.len())
                .find(|cell| !cell.text.is_empty())
            {
                let help = "quote a cell that holds the separator, such as a list or a number with a decimal comma";
                return Err(wrong(
                    extra.span,
                    format!("this row has more cells than the header's {}", header.len()),
                    help,
                ));
            }
            if let Some(open) = cells.iter().find(|cell| {
                cell.text.contains('\n')
                    && cell.span.end as usize >= text.trim_end().len()
                    && text[cell.span.range()].matches('"').count() % 2 == 1
            }) {
                return Err(wrong(
                    Span {
                        end: open.span.start + 1,
                        ..open.span
                    },
                    "this quote is never closed".into(),
                    "close it, or remove it",
                ));
            }
            let end = cells[cells.len() - 1].span;
            cells.resize(
                header.len(),
                Word {
                    text: String::new(),
                    span: Span {
                        start: end.end,
                        ..end
                    },
                },
            );
            table.cells.extend(cells);
        }
        if table.cells.is_empty() {
            return Err(wrong(
                table.header,
                "this table has a header but no rows".into(),
                "add a row for each entry",
            ));
        }
        Ok(table)
    }

    /// The column with this name: exactly, or else in any letter case and spacing.
    pub fn find(&self, name: &str) -> Option<usize> {
        let exact = self.columns.iter().position(|column| column.name == name);
        exact.or_else(|| {
            self.columns
                .iter()
                .position(|column| !name.is_empty() && folded(&column.name) == folded(name))
        })
    }

    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = &Word> + Clone {
        self.cells[column..].iter().step_by(self.columns.len())
    }

    pub fn cell(&self, row: usize, column: usize) -> &Word {
        &self.cells[row * self.columns.len() + column]
    }

    /// How a column writes its numbers, judging by those that leave no doubt: its own, or else the whole table's.
    pub fn notation(&self, column: usize) -> Notation {
        let mut notation = Notation::shown_by(self.column(column).map(|cell| &cell.text[..]));
        if notation == Notation::Unknown {
            let is_numeric = |other: &usize| {
                self.column(*other).all(|cell| {
                    !cell.text.contains(char::is_alphabetic) || cell.text.parse::<f64>().is_ok()
                })
            };
            let labels = ["name", "from", "to", "after"].map(|name| self.find(name));
            let others = (0..self.columns.len())
                .filter(|other| !labels.contains(&Some(*other)))
                .filter(is_numeric);
            notation = Notation::shown_by(
                others
                    .flat_map(|other| self.column(other))
                    .map(|cell| &cell.text[..]),
            );
        }
        // Where a comma separates the cells, a point is a decimal point.
        if notation == Notation::Unknown && self.separator == b',' {
            Notation::LikelyPoint
        } else {
            notation
        }
    }
}
