//! Where in a scenario a token stands, judged from the tokens before it, so that it works on
//! half-typed text.

use crate::check::schema::{BLOCKS, BlockSpec, Key, KeyKind, STATEMENTS, find_block};
use crate::syntax::{Token, TokenKind};

#[derive(Default)]
pub struct Surroundings<'a> {
    /// The blocks that are open; `None` for one that the schema does not know.
    blocks: Vec<Option<&'static BlockSpec>>,
    /// The tokens of the statement or entry so far.
    pub words: Vec<&'a str>,
    /// For each open parenthesis, the word before it.
    pub calls: Vec<&'a str>,
}

impl<'a> Surroundings<'a> {
    /// Those after all of `tokens`.
    pub fn after(text: &'a str, tokens: &[Token]) -> Surroundings<'a> {
        let mut surroundings = Surroundings::default();
        for token in tokens {
            surroundings.take(text, token);
        }
        surroundings
    }

    pub fn take(&mut self, text: &'a str, token: &Token) {
        let word = &text[token.range.clone()];
        let last = self.words.last().copied().unwrap_or("");
        let goes_on = !self.calls.is_empty()
            || matches!(
                last,
                "+" | "-" | "*" | "/" | "," | "and" | "or" | "then" | "else"
            );
        match (token.kind, word) {
            (TokenKind::Comment, _) => {}
            (TokenKind::LineBreak, _) if goes_on => {}
            (TokenKind::LineBreak, _) | (_, ";") => self.end_statement(),
            (_, "{") => {
                let [keyword, label] = [0, 1].map(|i| self.words.get(i).copied().unwrap_or(""));
                self.blocks.push(find_block(self.parent(), keyword, label));
                self.end_statement();
            }
            (_, "}") => {
                self.blocks.pop();
                self.end_statement();
            }
            _ => {
                if word == "(" {
                    self.calls.push(last);
                } else if word == ")" {
                    self.calls.pop();
                }
                self.words.push(word);
            }
        }
    }

    fn end_statement(&mut self) {
        self.words.clear();
        self.calls.clear();
    }

    pub fn block(&self) -> Option<&'static BlockSpec> {
        self.blocks.last().copied().flatten()
    }

    /// The name of the block that it is in; empty at the top level.
    pub fn parent(&self) -> &'static str {
        if self.blocks.is_empty() {
            ""
        } else {
            self.block().map_or("?", |block| block.name)
        }
    }

    pub fn children(&self) -> impl Iterator<Item = &'static BlockSpec> + use<> {
        let parent = self.parent();
        BLOCKS.iter().filter(move |spec| spec.parent == parent)
    }

    /// The key whose value is being written.
    pub fn key(&self) -> Option<&'static Key> {
        let [key, _, ..] = self.words[..] else {
            return None;
        };
        self.block()?.key(key)
    }

    /// The words that the key at hand may be given.
    pub fn options(&self) -> &'static [&'static str] {
        match self.key() {
            Some(Key {
                kind: KeyKind::Words(words),
                ..
            }) => words,
            Some(Key { name: "until", .. }) => &["steady"],
            _ => &[],
        }
    }

    /// Whether `word`, standing next, starts a statement or a block, or says its kind.
    pub fn is_keyword(&self, word: &str) -> bool {
        match self.words[..] {
            [] => {
                self.children().any(|spec| spec.keyword() == word)
                    || (self.blocks.is_empty()
                        && STATEMENTS.iter().any(|spec| spec.keyword == word))
            }
            [keyword] => self
                .children()
                .any(|spec| spec.name.split_once(' ') == Some((keyword, word))),
            _ => false,
        }
    }
}
