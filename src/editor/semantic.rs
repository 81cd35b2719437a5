//! Semantic tokens.

use super::context::Context;
use super::workspace::View;
use crate::check::Role;
use crate::syntax::{TokenKind, tokens};
use lsp_types::{SemanticToken, SemanticTokens};
use rustc_hash::FxHashMap;

pub const TYPES: [&str; 11] = [
    "comment",
    "string",
    "number",
    "type",
    "keyword",
    "function",
    "parameter",
    "variable",
    "property",
    "enumMember",
    "operator",
];

pub fn classify(view: View) -> SemanticTokens {
    let text = &view.source().text;
    let mut roles: FxHashMap<usize, (Role, bool)> = FxHashMap::default();
    for name in &view.checked.index.names {
        let here = name.uses.iter().chain([&name.span]).filter(|span| span.file == view.file);
        roles.extend(here.map(|span| (span.start as usize, (name.role, *span == name.span))));
    }
    let (all, mut context, mut data) = (tokens(text), Context::default(), vec![]);
    // The line breaks since the last token that was sent, and the columns since it or since the line began.
    let (mut lines, mut columns, mut reached) = (0, 0, 0);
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
                || matches!(word, "if" | "then" | "else" | "and" | "or" | "not" | "within" | "true" | "false") =>
            {
                "keyword"
            }
            _ if next == "(" => "function",
            _ if matches!(next, "=" | "~") && (context.words.is_empty() || !context.calls.is_empty()) => "property",
            _ if context.options().contains(&word) || context.words.first() == Some(&"boundary") => "enumMember",
            _ => "variable",
        };
        context.take(text, token);
        if token.kind == TokenKind::LineBreak {
            (lines, columns, reached) = (lines + 1, 0, token.range.end);
        } else if let Some(class) = TYPES.iter().position(|&known| known == class) {
            let [gap, length] =
                [&text[reached..token.range.start], word].map(|part| part.encode_utf16().count() as u32);
            data.push(SemanticToken {
                delta_line: lines,
                delta_start: columns + gap,
                length,
                token_type: class as u32,
                token_modifiers_bitset: role.map_or(0, |role| u32::from(role.1)),
            });
            (lines, columns, reached) = (0, length, token.range.end);
        }
    }
    SemanticTokens { result_id: None, data }
}
