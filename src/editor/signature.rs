//! The signature of the call that the cursor is in.

use lsp_types::{
    Documentation, ParameterInformation, ParameterLabel, SignatureHelp, SignatureInformation,
};

use super::client::Client;
use super::view::View;
use crate::check::{Index, Role, find_function};
use crate::syntax::{TokenKind, tokens};

/// A parenthesis that is open.
struct OpenCall<'t> {
    /// The word before it, if there is one.
    function: &'t str,
    position: usize,
    /// The name of the argument at hand, if it has one.
    key: Option<&'t str>,
}

/// Those at the end of `text`, the innermost last.
fn open_calls(text: &str) -> Vec<OpenCall<'_>> {
    let mut calls: Vec<OpenCall> = vec![];
    let mut last_word = "";
    for token in tokens(text) {
        let word = &text[token.range];
        match (word, calls.last_mut()) {
            ("(", _) => calls.push(OpenCall {
                function: last_word,
                position: 0,
                key: None,
            }),
            (")", _) => _ = calls.pop(),
            ("{" | "}" | ";" | "let" | "param" | "report" | "equation" | "expect", _) => {
                calls.clear()
            }
            (",", Some(call)) => {
                call.position += 1;
                call.key = None;
            }
            ("=", Some(call)) => call.key = Some(last_word),
            _ => {}
        }
        last_word = if token.kind == TokenKind::Word {
            word
        } else {
            ""
        };
    }
    calls
}

/// A function's parameters, and what it does.
fn parameters_of<'i>(index: &'i Index, name: &str) -> Option<(Vec<&'i str>, &'static str)> {
    let Some(defined) = index
        .names
        .iter()
        .find(|named| named.role == Role::Function && named.name == name)
    else {
        return find_function(name).map(|function| (function.names().collect(), function.doc));
    };
    let arguments = index
        .names
        .iter()
        .filter(|named| named.role == Role::Argument && named.statement == defined.statement);
    Some((
        arguments.map(|argument| argument.name.as_str()).collect(),
        "",
    ))
}

pub fn signature_help(view: View, offset: usize, client: &Client) -> Option<SignatureHelp> {
    let calls = open_calls(&view.source().text[..offset]);
    let (call, (names, doc)) = calls
        .iter()
        .rev()
        .find_map(|call| Some((call, parameters_of(&view.checked.index, call.function)?)))?;
    let columns = |text: &str| text.encode_utf16().count() as u32;
    let mut start = columns(call.function) + 1;
    let mut parameters = vec![];
    for name in &names {
        let label = if client.has_label_offsets {
            ParameterLabel::LabelOffsets([start, start + columns(name)])
        } else {
            ParameterLabel::Simple(name.to_string())
        };
        parameters.push(ParameterInformation {
            label,
            documentation: None,
        });
        start += columns(name) + 2;
    }
    let named = call
        .key
        .and_then(|key| names.iter().position(|&name| name == key));
    Some(SignatureHelp {
        signatures: vec![SignatureInformation {
            label: format!("{}({})", call.function, names.join(", ")),
            documentation: (!doc.is_empty()).then(|| Documentation::String(doc.into())),
            parameters: Some(parameters),
            active_parameter: None,
        }],
        active_signature: Some(0),
        active_parameter: Some(
            named
                .unwrap_or(call.position)
                .min(names.len().saturating_sub(1)) as u32,
        ),
    })
}
