//! Results and diagnostics as people and programs read them.

pub mod files;
pub mod folder;
pub mod journal;
pub mod json;
pub mod manual;
pub mod sheet;
pub mod snippet;
pub mod terminal;
mod tidy;
mod vtk;
