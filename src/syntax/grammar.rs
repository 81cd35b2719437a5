//! The parser that pest makes of the grammar.

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/scn.pest"]
pub struct Grammar;
