//! What each token of a file is, for the editor's colours and the report's.

use rustc_hash::FxHashMap;

use super::checker::Checked;
use crate::check::scope::{Named, Role, Surroundings};
use crate::syntax::{OPERATOR_WORDS, Token, TokenKind, tokens};

pub struct Highlight {
    pub token: Token,
    /// A token type of the language server protocol, or empty.
    pub class: &'static str,
    pub is_declaration: bool,
}

/// `text` is that of `file`, or the start of it.
pub fn highlights(checked: &Checked, file: u32, text: &str) -> Vec<Highlight> {
    let mut name_at: FxHashMap<usize, &Named> = FxHashMap::default();
    for named in &checked.index.names {
        for span in named.mentions() {
            if span.file == file {
                name_at.insert(span.start as usize, named);
            }
        }
    }

    let tokens = tokens(text);
    let mut surroundings = Surroundings::default();
    let mut highlights = vec![];
    for (i, token) in tokens.iter().enumerate() {
        let word = &text[token.range.clone()];
        let next = tokens
            .get(i + 1)
            .map_or("", |next| &text[next.range.clone()]);
        let named = name_at.get(&token.range.start);
        let class = match (token.kind, named.map(|named| named.role)) {
            (TokenKind::Comment, _) => "comment",
            (TokenKind::Text, _) => "string",
            (TokenKind::Number, _) => "number",
            (TokenKind::Unit, _) => "type",
            (TokenKind::Symbol, _) if !"(){},;".contains(word) => "operator",
            (TokenKind::LineBreak | TokenKind::Symbol, _) => "",
            (_, Some(Role::Function)) => "function",
            (_, Some(Role::Param | Role::Argument)) => "parameter",
            (_, Some(_)) => "variable",
            (_, None) => undeclared_class(word, next, &surroundings),
        };
        let is_declaration = named.is_some_and(|named| {
            named.span.file == file && named.span.start as usize == token.range.start
        });
        highlights.push(Highlight {
            token: token.clone(),
            class,
            is_declaration,
        });
        surroundings.take(text, token);
    }
    highlights
}

fn undeclared_class(word: &str, next: &str, surroundings: &Surroundings) -> &'static str {
    let may_be_key = surroundings.words.is_empty() || !surroundings.calls.is_empty();
    if surroundings.is_keyword(word)
        || OPERATOR_WORDS.contains(&word)
        || matches!(word, "within" | "true" | "false")
    {
        "keyword"
    } else if next == "(" {
        "function"
    } else if may_be_key && matches!(next, "=" | "~") {
        "property"
    } else if surroundings.options().contains(&word)
        || surroundings.words.first() == Some(&"boundary")
    {
        "enumMember"
    } else {
        "variable"
    }
}
