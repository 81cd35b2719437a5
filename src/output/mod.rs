//! Results and diagnostics as people and programs read them.

mod balance;
mod csv_tables;
mod draft;
mod file_names;
mod folder;
pub mod json;
mod located;
pub mod manual;
mod message;
mod methods;
mod network_layout;
mod outcome;
mod plain_text;
pub mod report;
mod sheet_text;
mod terminal;
mod vtk;
mod words;

pub use draft::{Draft, EarlierRun, find_checkpoint};
pub use file_names::REPORT_FILE;
pub use folder::{REPLACED, ResultsFolder};
pub use located::Message;
pub use outcome::{Expectation, Outcome, Report, Stats, Status, SweepPoint};
pub use plain_text::plain_text;
pub use words::one_line;
