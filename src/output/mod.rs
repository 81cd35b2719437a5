//! Results and diagnostics as people and programs read them.

pub mod checkpoint;
pub mod draft;
pub mod files;
pub mod folder;
pub mod journal;
pub mod json;
mod layout;
mod located;
pub mod manual;
mod message;
mod outcome;
pub mod report;
pub mod sheet;

pub mod terminal;
mod tidy;
mod vtk;

pub use checkpoint::Checkpoint;
pub use draft::{Draft, find_checkpoint};
pub use journal::{EXTENSION, Header, Journal, Stored};
pub use located::Message;
pub use outcome::{Expectation, Outcome, Report, Stats, Status, SweepPoint};
pub use terminal::{counted, one_line};
