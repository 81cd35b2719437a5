//! What each token of a file is, for the editor's colours and the report's.

use rustc_hash::FxHashMap;

use super::Checked;
use super::index::Role;
use super::outline::Surroundings;
use crate::syntax::{Token, TokenKind, tokens};

pub struct Highlight {
    pub token: Token,
    /// A token type of the language server protocol, or empty.
    pub class: &'static str,
    pub is_declaration: bool,
}

/// `text` is that of `file`, or the start of it.
pub fn highlights(checked: &Checked, file: u32, text: &str) -> Vec<Highlight> {
    let mut roles: FxHashMap<usize, (Role, bool)> = FxHashMap::default();
    for name in &checked.index.names {
        let here = name
            .uses
            .iter()
            .chain([&name.span])
            .filter(|span| span.file == file);
        roles.extend(here.map(|span| (span.start as usize, (name.role, *span == name.span))));
    }
    let (all, mut context, mut found) = (tokens(text), Surroundings::default(), vec![]);
    for (i, token) in all.iter().enumerate() {
        let (word, next, role) = (
            &text[token.range.clone()],
            all.get(i + 1).map_or("", |next| &text[next.range.clone()]),
            roles.get(&token.range.start),
        );
        let class = match (token.kind, role.map(|role| role.0)) {
            (TokenKind::Comment, _) => "comment",
            (TokenKind::Text, _) => "string",
            (TokenKind::Number, _) => "number",
            (TokenKind::Unit, _) => "type",
            (TokenKind::Symbol, _) if !"(){},;".contains(word) => "operator",
            (TokenKind::LineBreak | TokenKind::Symbol, _) => "",
            (_, Some(Role::Function)) => "function",
            (_, Some(Role::Param | Role::Argument)) => "parameter",
            (_, Some(_)) => "variable",
            _ if context.is_keyword(word)
                || matches!(
                    word,
                    "if" | "then" | "else" | "and" | "or" | "not" | "within" | "true" | "false"
                ) =>
            {
                "keyword"
            }
            _ if next == "(" => "function",
            _ if matches!(next, "=" | "~")
                && (context.words.is_empty() || !context.calls.is_empty()) =>
            {
                "property"
            }
            _ if context.options().contains(&word)
                || context.words.first() == Some(&"boundary") =>
            {
                "enumMember"
            }
            _ => "variable",
        };
        context.take(text, token);
        found.push(Highlight {
            token: token.clone(),
            class,
            is_declaration: role.is_some_and(|role| role.1),
        });
    }
    found
}
