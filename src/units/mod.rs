//! Dimensions, the names of units, and how values are shown.

mod catalogue;
mod dimension;
mod display;
mod parse;
mod wording;

pub use catalogue::{ICE_POINT, UNITS, Unit};
pub use dimension::Dimension;
pub use display::{DisplayUnit, rounded};
pub use parse::parse_unit;
pub use wording::describe_unit;
