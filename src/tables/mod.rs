//! Tables as spreadsheets and people save them.

mod body;
mod cells;
mod column;
mod dates;
mod header;
mod numbers;
mod ods_size;
mod reader;
mod rows;
mod source;
mod table;
mod workbook;

pub use cells::{is_gap, is_total, split_unit, truth_of};
pub use column::{Column, folded};
pub use dates::{DAY, DateOrder, any_instant, order_shown_by, read_instant};
pub use numbers::NumberError;
pub use reader::read_table;
pub use source::{Renaming, TableSource};
pub use table::Table;
pub use workbook::{is_workbook, sheets, workbook_text};
