//! Where in a scenario a token stands, judged from the tokens before it, so that it works on half-typed text.

use super::schema::{BlockSpec, Key, Kind, STATEMENTS};
use crate::check::schema;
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
    /// The context after all of `tokens`.
    pub fn after(text: &'a str, tokens: &[Token]) -> Surroundings<'a> {
        let mut context = Surroundings::default();
        tokens.iter().for_each(|token| context.take(text, token));
        context
    }

    pub fn take(&mut self, text: &'a str, token: &Token) {
        let (word, last) = (
            &text[token.range.clone()],
            self.words.last().copied().unwrap_or(""),
        );
        let goes_on = !self.calls.is_empty()
            || matches!(
                last,
                "+" | "-" | "*" | "/" | "," | "and" | "or" | "then" | "else"
            );
        match (token.kind, word) {
            (TokenKind::Comment, _) => return,
            (TokenKind::LineBreak, _) if goes_on => return,
            (TokenKind::LineBreak, _) | (_, ";") => {}
            (_, "{") => {
                let [keyword, label] = [0, 1].map(|i| self.words.get(i).copied().unwrap_or(""));
                self.blocks
                    .push(schema::find_block(self.parent(), keyword, label));
            }
            (_, "}") => drop(self.blocks.pop()),
            _ => {
                match word {
                    "(" => self.calls.push(last),
                    ")" => drop(self.calls.pop()),
                    _ => {}
                }
                return self.words.push(word);
            }
        }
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
        schema::BLOCKS
            .iter()
            .filter(move |spec| spec.parent == parent)
    }

    /// The key whose value is being written.
    pub fn key(&self) -> Option<&'static Key> {
        self.block()?
            .key(self.words.first()?)
            .filter(|_| self.words.len() > 1)
    }

    /// The words that the key at hand may be given.
    pub fn options(&self) -> &'static [&'static str] {
        match self.key() {
            Some(Key {
                kind: Kind::Words(words),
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
                    || (self.blocks.is_empty() && STATEMENTS.iter().any(|row| row.0 == word))
            }
            [keyword] => self
                .children()
                .any(|spec| spec.name.split_once(' ') == Some((keyword, word))),
            _ => false,
        }
    }
}
