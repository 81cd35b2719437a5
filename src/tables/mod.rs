//! Tables as spreadsheets and people save them.

mod numbers;
mod reader;
mod rows;
mod table;

pub use numbers::NumberError;
pub use reader::read_table;
pub use table::Table;
