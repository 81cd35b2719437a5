//! What is shown for the word at the cursor.

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};

use super::view::View;
use crate::check::{BUILT_IN_NAMES, Index, Named, Role, Surroundings, find_block, find_function};
use crate::diagnostics::{SourceFile, Sources, Span};
use crate::output::manual;
use crate::syntax::{Token, TokenKind, tokens};
use crate::units::describe_unit;

pub fn hover(view: View, offset: usize) -> Option<Hover> {
    let (text, span) = match view.name_at(offset) {
        Some((name, span)) => (describe_name(&view.checked.sources, name), span),
        None => describe_word(view, offset)?,
    };
    Some(Hover {
        contents: HoverContents::Markup(MarkupContent {
            kind: MarkupKind::Markdown,
            value: text,
        }),
        range: Some(view.range(span)),
    })
}

/// Its declaration, its dimension and value, and its comment.
fn describe_name(sources: &Sources, name: &Named) -> String {
    let declaration = match name.role {
        Role::Field => format!("field {}", name.name),
        Role::Variable => format!("variable {}", name.name),
        _ => sources.excerpt(name.statement),
    };
    let comment = comment_on(sources.file(name.span), name.span);
    format!(
        "```scn\n{declaration}\n```\n\n{}\n\n{comment}",
        name.description
    )
    .trim_end()
    .into()
}

/// The one beside `span`, or else the lines of comment above it.
fn comment_on(file: &SourceFile, span: Span) -> String {
    let line = |number: usize| &file.text[file.line_start(number)..file.line_start(number + 1)];
    let (number, _) = file.line_to(span.start as usize);
    if let Some(beside) = tokens(line(number))
        .into_iter()
        .find(|token| token.kind == TokenKind::Comment)
    {
        return line(number)[beside.range][1..].trim().into();
    }
    let mut above: Vec<&str> = (0..number)
        .rev()
        .map_while(|number| line(number).trim().strip_prefix('#'))
        .map(str::trim)
        .collect();
    above.reverse();
    above.join(" ")
}

/// A word or a unit of the language.
fn describe_word(view: View, offset: usize) -> Option<(String, Span)> {
    let text = &view.source().text;
    let tokens = tokens(text);
    let span_of = |token: &Token| Span::new(view.file, token.range.start, token.range.end);
    let at = tokens.iter().position(|token| {
        matches!(token.kind, TokenKind::Word | TokenKind::Unit)
            && span_of(token).touches(view.file, offset)
    })?;
    let word = &text[tokens[at].range.clone()];
    let next = tokens
        .get(at + 1)
        .map_or("", |token| &text[token.range.clone()]);
    let around = Surroundings::after(text, &tokens[..at]);

    let description = if tokens[at].kind == TokenKind::Unit {
        describe_unit(&word[1..word.len() - 1], &view.checked.index.units)?
    } else if let Some(key) = describe_key(&around, word) {
        key
    } else if around.is_keyword(word) {
        let block = match around.words.first() {
            None => find_block(around.parent(), word, next),
            Some(keyword) => find_block(around.parent(), keyword, word),
        };
        block
            .map(manual::block)
            .or_else(|| manual::statement(word))?
    } else if next == "(" {
        manual::function(find_function(word)?)
    } else {
        describe_built_in(&view.checked.index, word)?
    };
    Some((description, span_of(&tokens[at])))
}

/// If `word` is a key, or one of the words that the key at hand may be given.
fn describe_key(around: &Surroundings, word: &str) -> Option<String> {
    let block = around.block()?;
    let key = if around.options().contains(&word) {
        around.key()?
    } else if around.words.is_empty() {
        block.key(word)?
    } else {
        return None;
    };
    Some(manual::key(block, key))
}

fn describe_built_in(index: &Index, word: &str) -> Option<String> {
    let doc = BUILT_IN_NAMES.iter().find(|name| name.covers(word))?.doc;
    Some(match index.built_in.iter().find(|(name, _)| name == word) {
        Some((_, dimension)) => format!("`{word}`: {dimension}\n\n{doc}"),
        None => format!("`{word}`\n\n{doc}"),
    })
}
