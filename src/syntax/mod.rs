//! Text to a tree with spans, and back to tidy text.

mod decode;
mod expression;
mod format;
mod mistakes;
mod parse;
mod source;
mod table;
mod tokens;
pub mod tree;

pub use decode::decode;
pub use format::format;
pub use parse::{parse, parse_value};
pub use source::{Disk, Files, SourceFile, Sources, Span};
pub use table::Table;
pub use tokens::{Token, TokenKind, tokens};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/scn.pest"]
struct Grammar;
