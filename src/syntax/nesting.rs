//! Refuses, in one quick pass, text that would make the parser recurse too deeply or search too
//! long.

use crate::diagnostics::{Code, Diagnostic, Span};

/// The deepest nesting of parentheses, blocks, conditions, signs and powers.
pub const MOST_NESTING: usize = 100;

/// Quotes and brackets left open on one line; real text has a few.
const MOST_UNCLOSED: usize = 1000;

pub fn too_deep(span: Span) -> Box<Diagnostic> {
    let deep = Code::TooDeep.at(
        span,
        format!("this is nested more than {MOST_NESTING} levels deep"),
    );
    Box::new(deep.help("name the inner parts with `let`"))
}

pub fn check_nesting(text: &str, file: u32) -> Result<(), Box<Diagnostic>> {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    let mut parentheses: usize = 0;
    let mut braces: usize = 0;
    let mut conditions: usize = 0;
    let mut unclosed = 0;
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        match first {
            '(' => parentheses += 1,
            ')' => parentheses = parentheses.saturating_sub(1),
            '{' => braces += 1,
            '}' => braces = braces.saturating_sub(1),
            '\n' | '\r' => unclosed = 0,
            '#' => length = rest.find(['\n', '\r']).unwrap_or(rest.len()),
            '"' | '[' | '“' | '„' | '”' | '«' => match literal_length(rest) {
                Some(whole) => length = whole,
                None => unclosed += 1,
            },
            _ if is_letter(first) => {
                length = rest.find(|c| !is_letter(c)).unwrap_or(rest.len());
                match &rest[..length] {
                    "if" => conditions += 1,
                    "else" => conditions = conditions.saturating_sub(1),
                    _ => {}
                }
            }
            _ => {}
        }
        if parentheses.max(braces).max(conditions) > MOST_NESTING || unclosed > MOST_UNCLOSED {
            let start = text.len() - rest.len();
            return Err(too_deep(Span::new(file, start, start + length)));
        }
        rest = &rest[length..];
    }
    Ok(())
}

/// The length of the string or unit that `text` starts with, if it is closed on its line.
fn literal_length(text: &str) -> Option<usize> {
    let mut characters = text.char_indices();
    let (_, opener) = characters.next()?;
    let closers = match opener {
        '"' => "\"",
        '[' => "]",
        '«' => "»",
        _ => "”“\"",
    };
    loop {
        let (i, character) = characters.next()?;
        if matches!(character, '\n' | '\r') {
            return None;
        }
        if closers.contains(character) {
            return Some(i + character.len_utf8());
        }
        if opener == '"' && (text[i..].starts_with("\\\"") || text[i..].starts_with("\\\\")) {
            characters.next();
        }
    }
}
