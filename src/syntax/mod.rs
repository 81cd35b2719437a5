//! Text to a tree with spans, and back to tidy text.

mod decode;
mod expression;
mod files;
mod format;
mod mistakes;
mod parse;
mod tokens;
pub mod tree;

pub use decode::decode;
pub use files::{Disk, Files};
pub use format::format;
pub use parse::{parse, parse_value};
pub use tokens::{Token, TokenKind, tokens};
pub use tree::{
    Argument, Block, Definer, Definition, Entry, Equation, Expect, ExprKind, Expression, Infix,
    Near, Statement, Word,
};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/scn.pest"]
struct Grammar;
