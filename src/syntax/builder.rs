//! Makes the words and spans of a tree from the grammar's pairs.

use pest::iterators::Pair;

use super::grammar::Rule;
use super::tree::Word;
use crate::diagnostics::{Diagnostic, Span};

pub type Parsed<T> = Result<T, Box<Diagnostic>>;

pub struct TreeBuilder {
    pub file: u32,
}

impl TreeBuilder {
    pub fn span(&self, pair: &Pair<Rule>) -> Span {
        Span::new(self.file, pair.as_span().start(), pair.as_span().end())
    }

    pub fn word(&self, pair: &Pair<Rule>) -> Word {
        let text = match pair.as_rule() {
            Rule::string | Rule::unit => {
                let mut inside = pair.as_str().chars();
                inside.next();
                inside.next_back();
                inside.as_str().replace("\\\"", "\"").replace("\\\\", "\\")
            }
            // The micro sign and the Greek letter look the same, and keyboards differ in which they
            // type.
            _ if !pair.as_str().is_ascii() => pair.as_str().replace('µ', "μ"),
            _ => pair.as_str().to_owned(),
        };
        Word {
            text,
            span: self.span(pair),
        }
    }

    /// The parts of `pair` that `rule` matched.
    pub fn words(&self, pair: Pair<Rule>, rule: Rule) -> Vec<Word> {
        pair.into_inner()
            .filter(|part| part.as_rule() == rule)
            .map(|part| self.word(&part))
            .collect()
    }
}
