//! The HTML report: one file that needs no network.

mod chart;
mod colours;
mod maps;
mod network;
mod page;
mod plans;
mod profiles;
mod samples;
mod scene;
mod streamlines;
mod studies;
mod text;

pub use page::report_page;
