//! Text to a tree with spans, and back to tidy text.

mod builder;
mod decode;
mod expression;
mod files;
mod format;
mod grammar;
mod mistakes;
mod nesting;
mod parse;
mod parts;
mod stumble;
mod tokens;
mod tree;

pub use decode::{Decoded, decode};
pub use files::{Disk, Files, MAX_FILE_BYTES, NotedFiles, Stamp, stamp};
pub use format::format;
pub use parse::{parse, parse_value};
pub use parts::{Part, parses, parts};
pub use tokens::{OPERATOR_WORDS, Token, TokenKind, tokens};
pub use tree::{
    Argument, Block, Definer, Definition, Entry, Equation, Expect, ExprKind, Expression,
    FieldDeclaration, Infix, Near, Statement, Word,
};
