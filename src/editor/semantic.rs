//! Semantic tokens.

use lsp_types::{SemanticToken, SemanticTokens};

use super::workspace::View;
use crate::check::{Highlight, highlights};
use crate::syntax::TokenKind;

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
    let mut data = vec![];
    // The line breaks since the last token that was sent, and the columns since it or since the line began.
    let (mut lines, mut columns, mut reached) = (0, 0, 0);
    for Highlight {
        token,
        class,
        is_declaration,
    } in highlights(view.checked, view.file, text)
    {
        if token.kind == TokenKind::LineBreak {
            (lines, columns, reached) = (lines + 1, 0, token.range.end);
        } else if let Some(class) = TYPES.iter().position(|&known| known == class) {
            let [gap, length] = [
                &text[reached..token.range.start],
                &text[token.range.clone()],
            ]
            .map(|part| part.encode_utf16().count() as u32);
            data.push(SemanticToken {
                delta_line: lines,
                delta_start: columns + gap,
                length,
                token_type: class as u32,
                token_modifiers_bitset: u32::from(is_declaration),
            });
            (lines, columns, reached) = (0, length, token.range.end);
        }
    }
    SemanticTokens {
        result_id: None,
        data,
    }
}
