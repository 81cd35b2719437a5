//! Turns an `.xlsx` or `.ods` workbook into text: each sheet as CSV, under a line with a form feed
//! and its name. From there on it is a table like any other.

use std::io::{self, Cursor, Read};
use std::ops::Range;

use calamine::{Data, Reader, Sheets, open_workbook_auto_from_rs};

use super::ods_size::expanded_size;
use crate::syntax::MAX_FILE_BYTES;

const NEW_SHEET: char = '\u{c}';

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

fn too_large() -> String {
    format!(
        "it is larger than {} MB once unpacked",
        MAX_FILE_BYTES >> 20
    )
}

/// An archive may understate its sizes, so they are counted.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), String> {
    let damaged = |error: &dyn std::fmt::Display| format!("it is a damaged workbook: {error}");
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
    let mut left = MAX_FILE_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|error| damaged(&error))?;
        let size =
            io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(|error| damaged(&error))?;
        left = left.checked_sub(size).ok_or_else(too_large)?;
    }
    if let Ok(content) = archive.by_name("content.xml")
        && expanded_size(io::BufReader::new(content)).map_err(|error| damaged(&error))?
            > MAX_FILE_BYTES
    {
        return Err(too_large());
    }
    Ok(())
}

fn clock(seconds: f64) -> String {
    let milliseconds = (1e3 * seconds).round();
    let minutes = (milliseconds / 6e4).floor();
    format!(
        "{}:{:02}:{:06.3}",
        (minutes / 60.0).floor(),
        minutes % 60.0,
        milliseconds % 6e4 / 1e3
    )
}

/// ISO 8601's `PT1H30M0S`.
fn seconds_of(duration: &str) -> Option<f64> {
    let (hours, rest) = duration.strip_prefix("PT")?.split_once('H')?;
    let (minutes, rest) = rest.split_once('M')?;
    let [hours, minutes, seconds] =
        [hours, minutes, rest.strip_suffix('S')?].map(|part| part.parse::<f64>().ok());
    Some(3600.0 * hours? + 60.0 * minutes? + seconds?)
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            clock(86_400.0 * time.as_f64())
        }
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        Data::DurationIso(text) => seconds_of(text).map_or_else(|| text.clone(), clock),
        Data::String(text) => format!(
            "\"{}\"",
            text.replace('"', "\"\"").replace([NEW_SHEET, '\0'], " ")
        ),
        other => other.to_string(),
    }
}

struct SheetWriter {
    text: String,
    /// The row and column that the text has reached.
    at: (usize, usize),
}

impl SheetWriter {
    fn put(&mut self, (row, column): (usize, usize), cell: &Data) -> Result<(), String> {
        if *cell == Data::Empty {
            return Ok(());
        }
        if (row, column) < self.at {
            return Err("its cells are out of order".into());
        }
        if (self.text.len() + (row - self.at.0) + column) as u64 > MAX_FILE_BYTES {
            return Err(too_large());
        }
        if row > self.at.0 {
            self.text += &"\n".repeat(row - self.at.0);
            self.at = (row, 0);
        }
        self.text += &",".repeat(column - self.at.1);
        self.at.1 = column;
        self.text += &cell_text(cell);
        Ok(())
    }
}

/// The error is a reason.
pub fn workbook_text(bytes: &[u8]) -> Result<String, String> {
    check_unpacked_size(bytes)?;
    let unreadable =
        |error: &dyn std::fmt::Display| format!("it is no sound .xlsx or .ods workbook: {error}");
    let mut book =
        open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|error| unreadable(&error))?;
    if !matches!(book, Sheets::Xlsx(_) | Sheets::Ods(_)) {
        return Err("it is a binary workbook; save it as .xlsx".into());
    }
    let mut writer = SheetWriter {
        text: String::new(),
        at: (0, 0),
    };
    let sheets = book.sheets_metadata().to_vec();
    for sheet in sheets
        .iter()
        .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet)
    {
        writer.text += &format!("{NEW_SHEET}{}\n", sheet.name.replace(char::is_control, " "));
        writer.at = (0, 0);
        if let Sheets::Xlsx(book) = &mut book {
            // Cell by cell, so that one far from the others costs nothing.
            let mut cells = book
                .worksheet_cells_reader(&sheet.name)
                .map_err(|error| unreadable(&error))?;
            while let Some(cell) = cells.next_cell().map_err(|error| unreadable(&error))? {
                let (row, column) = cell.get_position();
                writer.put(
                    (row as usize, column as usize),
                    &cell.get_value().clone().into(),
                )?;
            }
        } else {
            let range = book
                .worksheet_range(&sheet.name)
                .map_err(|error| unreadable(&error))?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, cell) in range.used_cells() {
                writer.put((top as usize + row, left as usize + column), cell)?;
            }
        }
        writer.text.push('\n');
    }
    Ok(writer.text)
}

/// The name and the place of each sheet; none if the text is not that of a workbook.
pub fn sheets(text: &str) -> Vec<(&str, Range<usize>)> {
    let mut found = vec![];
    let mut end = 0;
    for sheet in text
        .strip_prefix(NEW_SHEET)
        .into_iter()
        .flat_map(|rest| rest.split(NEW_SHEET))
    {
        let (name, body) = sheet.split_once('\n').unwrap_or((sheet, ""));
        end += 1 + sheet.len();
        found.push((name, end - body.len()..end));
    }
    found
}
