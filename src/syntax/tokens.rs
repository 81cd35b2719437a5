//! The text as a flat list of tokens. It works on any text, however broken.

use std::ops::Range;

use pest::Parser;

use super::grammar::{Grammar, Rule};

/// The words that cannot be names, because they are operators.
pub const OPERATOR_WORDS: [&str; 6] = ["if", "then", "else", "and", "or", "not"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    LineBreak,
    Comment,
    Text,
    Unit,
    Number,
    Word,
    Symbol,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub range: Range<usize>,
}

pub fn tokens(text: &str) -> Vec<Token> {
    let token = |pair: pest::iterators::Pair<Rule>| {
        let kind = match pair.as_rule() {
            Rule::line_break => TokenKind::LineBreak,
            Rule::comment => TokenKind::Comment,
            Rule::string => TokenKind::Text,
            Rule::unit => TokenKind::Unit,
            Rule::number => TokenKind::Number,
            Rule::identifier => TokenKind::Word,
            Rule::symbol => TokenKind::Symbol,
            _ => return None,
        };
        Some(Token {
            kind,
            range: pair.as_span().start()..pair.as_span().end(),
        })
    };
    Grammar::parse(Rule::tokens, text)
        .into_iter()
        .flatten()
        .filter_map(token)
        .collect()
}
