//! An `.ods` sheet may say that a cell or a row repeats, so a tiny file can stand for a huge table.

use std::io::BufRead;

use quick_xml::events::{BytesStart, Event};

/// What a cell takes in memory, besides its text.
const CELL_BYTES: u64 = 32;

fn repeats(element: &BytesStart, attribute: &str) -> u64 {
    let found = element.try_get_attribute(attribute).ok().flatten();
    found
        .and_then(|found| found.value.trim().parse().ok())
        .unwrap_or(1)
}

/// Empty cells count only up to the last row and the last column that are filled.
#[derive(Default)]
struct SheetSize {
    rows: u64,
    columns: u64,
    /// How often the row and the cell at hand repeat.
    row_repeats: u64,
    cell_repeats: u64,
    height: u64,
    width: u64,
    text: u64,
}

impl SheetSize {
    /// Counts so many bytes in the cell at hand.
    fn fill(&mut self, bytes: u64) {
        self.height = self.rows;
        self.width = self.width.max(self.columns);
        let copies = self.row_repeats.saturating_mul(self.cell_repeats);
        self.text = self.text.saturating_add(copies.saturating_mul(bytes));
    }

    fn enter(&mut self, element: &BytesStart) {
        match element.name().as_ref() {
            "table:table-row" => {
                self.row_repeats = repeats(element, "table:number-rows-repeated");
                self.rows = self.rows.saturating_add(self.row_repeats);
                self.columns = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.cell_repeats = repeats(element, "table:number-columns-repeated");
                self.columns = self.columns.saturating_add(self.cell_repeats);
                for attribute in element.attributes().with_checks(false).flatten() {
                    let key = attribute.key.as_ref();
                    if key.starts_with("office:") || key == "table:formula" {
                        self.fill(attribute.value.len() as u64);
                    }
                }
            }
            "text:s" => self.fill(repeats(element, "text:c")),
            _ => {}
        }
    }

    fn bytes(&self) -> u64 {
        let cells = self.height.saturating_mul(self.width);
        cells.saturating_mul(CELL_BYTES).saturating_add(self.text)
    }
}

/// About how many bytes the sheets of a `content.xml` take, with all repeats written out.
pub fn expanded_size(content: impl BufRead) -> quick_xml::Result<u64> {
    let mut reader = quick_xml::Reader::from_reader(content);
    let mut buffer = vec![];
    let mut earlier_sheets: u64 = 0;
    let mut sheet = SheetSize::default();
    loop {
        match reader.read_event_into(&mut buffer)? {
            Event::Start(element) | Event::Empty(element) => sheet.enter(&element),
            Event::End(element) if element.name().as_ref() == "table:table" => {
                earlier_sheets = earlier_sheets.saturating_add(std::mem::take(&mut sheet).bytes());
            }
            Event::Text(text) if !text.trim().is_empty() => sheet.fill(text.len() as u64),
            Event::Eof => return Ok(earlier_sheets.saturating_add(sheet.bytes())),
            _ => {}
        }
        buffer.clear();
    }
}
