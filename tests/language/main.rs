//! The parser, the checker and the formatter.

#[path = "../common/mod.rs"]
mod common;
mod diagnostics;
mod expressions;
mod habits;
mod layout;
mod properties;
mod shapes;
mod tables;
mod units;
