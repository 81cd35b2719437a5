//! The place at which a broken statement stops making sense. Tokens are counted from the one that
//! does not fit.

use pest::Parser;
use pest::error::{Error, ErrorVariant, InputLocation};

use super::grammar::{Grammar, Rule};
use super::tokens::{Token, TokenKind, tokens};
use crate::diagnostics::{Code, Diagnostic, Span};

pub struct Stumble<'a> {
    pub text: &'a str,
    origin: Span,
    tokens: Vec<Token>,
    /// The token that does not fit; past the last one at the end of the statement.
    at: usize,
    expected: Vec<Rule>,
    pub is_in_block: bool,
}

impl<'a> Stumble<'a> {
    /// In the text at `span`, which does not parse as `rule`.
    pub fn find(file_text: &'a str, span: Span, rule: Rule) -> Stumble<'a> {
        let text = file_text[span.range()].trim_end();
        let (offset, expected) = match Grammar::parse(rule, text) {
            Err(Error {
                location: InputLocation::Pos(offset),
                variant: ErrorVariant::ParsingError { positives, .. },
                ..
            }) => (offset, positives),
            _ => (text.len(), vec![Rule::end]),
        };
        let mut tokens = tokens(text);
        tokens.retain(|token| !matches!(token.kind, TokenKind::Comment | TokenKind::LineBreak));
        Stumble {
            text,
            origin: span,
            at: tokens.partition_point(|token| token.range.end <= offset),
            tokens,
            expected,
            is_in_block: rule != Rule::lone_statement,
        }
    }

    /// The offset of the statement's first token.
    pub fn start(&self) -> isize {
        -(self.at as isize)
    }

    fn token(&self, offset: isize) -> Option<&Token> {
        self.tokens.get(self.at.checked_add_signed(offset)?)
    }

    pub fn word(&self, offset: isize) -> &str {
        self.token(offset)
            .map_or("", |token| &self.text[token.range.clone()])
    }

    pub fn is(&self, offset: isize, kind: TokenKind) -> bool {
        self.token(offset).is_some_and(|token| token.kind == kind)
    }

    /// Whether no space follows a token.
    pub fn touches_next(&self, offset: isize) -> bool {
        match (self.token(offset), self.token(offset + 1)) {
            (Some(token), Some(next)) => token.range.end == next.range.start,
            _ => false,
        }
    }

    /// From the token at `first` to the one at `last`. The statement's last token stands in for
    /// what is past it.
    pub fn span(&self, first: isize, last: isize) -> Span {
        let range = |offset| match self.token(offset).or(self.tokens.last()) {
            Some(token) => token.range.clone(),
            None => 0..self.text.len(),
        };
        let start = self.origin.start as usize;
        Span::new(
            self.origin.file,
            start + range(first).start,
            start + range(last).end,
        )
    }

    pub fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    pub fn error(&self, message: impl Into<String>, help: impl Into<String>) -> Diagnostic {
        Code::Syntax.at(self.span(0, 0), message).help(help)
    }

    /// Proposes `with` in place of the next `count` tokens.
    pub fn replace(&self, count: isize, message: impl Into<String>, with: &str) -> Diagnostic {
        let span = self.span(0, count - 1);
        Code::Syntax
            .at(span, message)
            .help(format!("write `{with}`"))
            .fix(format!("Write `{with}`"), span, with)
    }
}
