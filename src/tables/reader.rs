//! Finds a table's header and separator. The reader is told which columns are wanted, and takes the
//! first row that names most of them, under whichever separator does that best.

use std::cmp::Reverse;

use super::rows::rows;
use super::table::{Column, Table, folded};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::syntax::Word;

/// A header is looked for among this many rows.
const PREAMBLE: usize = 50;
const SEPARATORS: [u8; 4] = [b'\t', b';', b'|', b','];

/// Past this many columns, repeated names are not looked for.
const MOST_COMPARED: usize = 1000;

struct Header {
    separator: u8,
    row: usize,
    cells: Vec<Word>,
    columns: Vec<Column>,
}

fn bad_table(span: Span, message: impl Into<String>, help: &str) -> Box<Diagnostic> {
    Box::new(Code::BadTable.at(span, message).help(help))
}

pub fn read_table(
    text: &str,
    file: u32,
    wanted: &[&str],
    is_unit: &dyn Fn(&str) -> bool,
) -> Result<Table, Box<Diagnostic>> {
    let wanted: Vec<String> = wanted.iter().map(|name| folded(name)).collect();
    let Some(header) = find_header(text, file, &wanted, is_unit) else {
        return Err(bad_table(
            Span::new(file, 0, 0),
            "this table is empty",
            "give it a header, and a row for each entry",
        ));
    };
    if let Some(column) = repeated_column(&header.columns, &wanted) {
        return Err(bad_table(
            column.span,
            format!("this table has two columns `{}`", column.name),
            "rename or remove one of them",
        ));
    }

    let width = header.cells.len();
    let mut cells = vec![];
    for mut row in rows(text, file, header.separator).skip(header.row + 1) {
        let repeats_header = row
            .iter()
            .map(|cell| &cell.text)
            .eq(header.cells.iter().map(|cell| &cell.text));
        if repeats_header || row[0].text.starts_with("# ") {
            continue;
        }
        check_row(&row, width, text)?;
        let end = row[row.len() - 1].span.end;
        row.resize(
            width,
            Word {
                text: String::new(),
                span: Span {
                    file,
                    start: end,
                    end,
                },
            },
        );
        cells.extend(row);
    }

    let span = header.cells[0].span.to(header.cells[width - 1].span);
    if cells.is_empty() {
        return Err(bad_table(
            span,
            "this table has a header but no rows",
            "add a row for each entry",
        ));
    }
    Ok(Table {
        columns: header.columns,
        cells,
        header: span,
        separator: header.separator,
    })
}

fn find_header(
    text: &str,
    file: u32,
    wanted: &[String],
    is_unit: &dyn Fn(&str) -> bool,
) -> Option<Header> {
    let mut candidates = vec![];
    for separator in SEPARATORS {
        for (row, cells) in rows(text, file, separator).take(PREAMBLE).enumerate() {
            let columns = cells
                .iter()
                .map(|cell| Column::from_header(cell, is_unit))
                .collect();
            candidates.push(Header {
                separator,
                row,
                cells,
                columns,
            });
        }
    }
    candidates.into_iter().min_by_key(|header| {
        let names: Vec<String> = header
            .columns
            .iter()
            .map(|column| folded(&column.name))
            .collect();
        let named = wanted.iter().filter(|name| names.contains(name)).count();
        let words = header
            .cells
            .iter()
            .filter(|cell| cell.text.starts_with(char::is_alphabetic))
            .count();
        (Reverse(named), Reverse(words), header.row)
    })
}

fn repeated_column<'c>(columns: &'c [Column], wanted: &[String]) -> Option<&'c Column> {
    for (i, column) in columns.iter().enumerate().take(MOST_COMPARED) {
        let name = folded(&column.name);
        // Symbols such as `t` and `T` differ by their case.
        let ignores_case = column.name.chars().count() > 1 && wanted.contains(&name);
        let is_same = |other: &Column| {
            other.name == column.name || (ignores_case && folded(&other.name) == name)
        };
        if !name.is_empty() && columns[..i].iter().any(is_same) {
            return Some(column);
        }
    }
    None
}

fn check_row(row: &[Word], width: usize, text: &str) -> Result<(), Box<Diagnostic>> {
    if let Some(extra) = row.iter().skip(width).find(|cell| !cell.text.is_empty()) {
        let help = "quote a cell that holds the separator, such as a list or a number with a \
                    decimal comma";
        return Err(bad_table(
            extra.span,
            format!("this row has more cells than the header's {width}"),
            help,
        ));
    }
    for Word {
        text: content,
        span,
    } in row
    {
        let takes_the_rest = content.contains('\n') && span.end as usize >= text.trim_end().len();
        if takes_the_rest && text[span.range()].matches('"').count() % 2 == 1 {
            return Err(bad_table(
                Span {
                    end: span.start + 1,
                    ..*span
                },
                "this quote is never closed",
                "close it, or remove it",
            ));
        }
    }
    Ok(())
}
