//! What the language has, and whether a block keeps to it.

mod keys;
mod spec;
mod table;

pub use keys::{Keys, check_keys, with_keyword};
pub use spec::{BlockSpec, Bound, Function, FunctionFamily, Key, KeyKind};
pub use table::{BLOCKS, BUILT_IN_NAMES, FUNCTIONS, STATEMENTS, find_block, find_function};
