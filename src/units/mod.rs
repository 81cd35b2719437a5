//! Dimensions, the names of units, and how values are shown.

mod dimension;
mod display;
mod parse;

pub use dimension::Dimension;
pub use display::{DisplayUnit, rounded};
pub use parse::{UNITS, Unit, describe_unit, parse_unit};
