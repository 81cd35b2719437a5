//! From the tree to the model, or to diagnostics: names, keys, units and well-posedness.
//!
//! A function that returns `None` has either reported a mistake or met the result of one, so
//! nothing is reported twice.

mod blame;
mod blocks;
mod checker;
mod continuum;
mod formulas;
mod habits;
mod highlight;
mod lints;
mod load;
mod problem;
mod reporter;
mod schema;
mod scope;
mod typing;

pub use blame::what_it_needs;
pub use checker::{Checked, check};
pub use highlight::{Highlight, highlights};
pub use load::beside;
pub use schema::{
    BLOCKS, BUILT_IN_NAMES, BlockSpec, Bound, FUNCTIONS, Function, FunctionFamily, Key, KeyKind,
    STATEMENTS, find_block, find_function,
};
pub use scope::{Index, Named, Role, Surroundings};
