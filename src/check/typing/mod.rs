//! Turns expressions of the tree into formulas, and checks their sorts and dimensions on the way.

mod arguments;
mod attributes;
mod calls;
mod columns;
mod curves;
mod definitions;
mod derivatives;
mod dimensions;
mod distributions;
mod expression;
mod functions;
mod header_units;
mod key_values;
mod lookup;
mod node_keys;
mod outflow;
mod parameters;
mod places;
mod plan_readings;
mod provenance;
mod readings;
mod requests;
mod sorts;
mod statistics;
mod tables;
mod temperatures;
mod typer;
mod usage;

pub use header_units::header_unit;
pub use node_keys::node_keys_in;
pub use requests::{PlanFacts, Requests, TableLookup};
pub use tables::missing_column;
pub use typer::{Typer, all_or_none};
pub use usage::{STATE, Usage};
