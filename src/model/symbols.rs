//! The symbols whose values are known only after a run.

use crate::expr::{SymbolFamily, Uses};

/// A number read from the fields, by its place in `Model::readings`.
pub const READING: SymbolFamily = SymbolFamily(0);

/// A number read from a plan or a schedule, by its place in `Model::queries`.
pub const QUERY: SymbolFamily = SymbolFamily(1);

/// A number that a study makes of many runs, by its place in `Studies::statistics`.
pub const STATISTIC: SymbolFamily = SymbolFamily(2);

/// What one run gives.
pub const RESULTS: Uses = READING.uses().or(QUERY.uses());

/// A key of a network's nodes. The checker replaces it by locals, so no model holds one.
pub const NODE_KEY: SymbolFamily = SymbolFamily(3);

/// A call of `delta`. The checker replaces it by a point source or a pulse.
pub const DELTA: SymbolFamily = SymbolFamily(4);
