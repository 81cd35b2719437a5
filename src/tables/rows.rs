//! Splits a table's text into rows of cells, each with its place.

use crate::diagnostics::Span;
use crate::syntax::Word;

/// The rows that hold anything.
pub fn rows(text: &str, file: u32, separator: u8) -> impl Iterator<Item = Vec<Word>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let next_row = move || {
        let start = reader.position().byte() as usize;
        // Text of any shape is a record, so reading fails only at its end.
        let has_record = reader.read_record(&mut record).unwrap_or(false);
        let end = reader.position().byte() as usize;
        has_record.then(|| cells_of(&record, &text[..end], start, file))
    };
    std::iter::from_fn(next_row).filter(|cells| cells.iter().any(|cell| !cell.text.is_empty()))
}

/// The record was read from `text[start..]`. The reader gives no places, so they are counted again.
fn cells_of(record: &csv::StringRecord, text: &str, start: usize, file: u32) -> Vec<Word> {
    let boundary_from = |offset: usize| {
        (offset..text.len())
            .find(|&at| text.is_char_boundary(at))
            .unwrap_or(text.len())
    };
    let mut start = text.len() - text[start..].trim_start_matches(['\r', '\n']).len();
    let mut cells = Vec::with_capacity(record.len());
    for field in record {
        let is_quoted = text[start..].starts_with('"');
        let quotes = if is_quoted {
            2 + field.matches('"').count()
        } else {
            0
        };
        let end = boundary_from(start + field.len() + quotes);

        let mut plain = field.trim_matches(is_blank);
        // A space before the opening quote hides it from the reader.
        if !is_quoted
            && let Some(inside) = plain
                .strip_prefix('"')
                .and_then(|rest| rest.strip_suffix('"'))
        {
            plain = inside;
        }
        cells.push(Word {
            text: plain.into(),
            span: Span::new(file, start, end),
        });
        start = boundary_from(end + 1);
    }
    cells
}

/// White space, also that of no width.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}'
}
