//! Semantic tokens.

use lsp_types::{SemanticToken, SemanticTokens};

use super::view::View;
use crate::check::{Highlight, highlights};
use crate::syntax::TokenKind;

pub const TOKEN_TYPES: [&str; 11] = [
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

/// The protocol gives each token's place from the one before it.
pub fn semantic_tokens(view: View) -> SemanticTokens {
    let text = &view.source().text;
    let columns = |part: &str| part.encode_utf16().count() as u32;
    let mut data = vec![];
    let mut delta_line = 0;
    // Where the last token on this line starts, or else the line.
    let mut anchor = 0;
    for Highlight {
        token,
        class,
        is_declaration,
    } in highlights(view.checked, view.file, text)
    {
        if token.kind == TokenKind::LineBreak {
            delta_line += 1;
            anchor = token.range.end;
        } else if let Some(token_type) = TOKEN_TYPES.iter().position(|&known| known == class) {
            data.push(SemanticToken {
                delta_line,
                delta_start: columns(&text[anchor..token.range.start]),
                length: columns(&text[token.range.clone()]),
                token_type: token_type as u32,
                token_modifiers_bitset: u32::from(is_declaration),
            });
            delta_line = 0;
            anchor = token.range.start;
        }
    }
    SemanticTokens {
        result_id: None,
        data,
    }
}
