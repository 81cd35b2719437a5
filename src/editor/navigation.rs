//! Hover, definitions, references, renaming and the outline.

use std::collections::HashMap;

use lsp_types::*;

use super::workspace::{View, Workspace};
use crate::check::{BUILT_IN_NAMES, Named, Role, Surroundings, beside, schema};
use crate::diagnostics::Span;
use crate::output::manual;
use crate::syntax::{Block, Statement, TokenKind, parse, tokens};
use crate::units::describe_unit;

/// The declared name at the cursor, and the mention of it that is there.
pub fn name_at<'a>(view: View<'a>, offset: usize) -> Option<(&'a Named, Span)> {
    view.checked.index.names.iter().find_map(|name| {
        name.uses
            .iter()
            .chain([&name.span])
            .find(|span| span.touches(view.file, offset))
            .map(|span| (name, *span))
    })
}

pub fn hover(view: View, offset: usize) -> Option<Hover> {
    let (text, span) = name_at(view, offset)
        .map(|(name, span)| (describe_name(view, name), span))
        .or_else(|| describe_word(view, offset))?;
    Some(Hover {
        contents: HoverContents::Markup(MarkupContent {
            kind: MarkupKind::Markdown,
            value: text,
        }),
        range: Some(view.range(span)),
    })
}

/// Its declaration, its dimension and value, and the comment beside or above the declaration.
fn describe_name(view: View, name: &Named) -> String {
    let (sources, file) = (&view.checked.sources, view.checked.sources.file(name.span));
    let declaration = match name.role {
        Role::Field => format!("field {}", name.name),
        _ => sources.excerpt(name.statement),
    };
    let line = |number: usize| &file.text[file.line_start(number)..file.line_start(number + 1)];
    let own = file.line_to(name.span.start as usize).0;
    let beside = tokens(line(own))
        .into_iter()
        .find(|token| token.kind == TokenKind::Comment)
        .map(|token| line(own)[token.range][1..].trim());
    let mut above: Vec<&str> = (0..own)
        .rev()
        .map_while(|number| line(number).trim().strip_prefix('#'))
        .map(str::trim)
        .collect();
    above.reverse();
    format!(
        "```scn\n{declaration}\n```\n\n{}\n\n{}",
        name.description(),
        beside.map_or(above.join(" "), String::from)
    )
    .trim_end()
    .into()
}

fn describe_word(view: View, offset: usize) -> Option<(String, Span)> {
    let text = &view.source().text;
    let all = tokens(text);
    let at = all.iter().position(|token| {
        matches!(token.kind, TokenKind::Word | TokenKind::Unit)
            && (token.range.start..=token.range.end).contains(&offset)
    })?;
    let (context, word, span) = (
        Surroundings::after(text, &all[..at]),
        &text[all[at].range.clone()],
        Span::new(view.file, all[at].range.start, all[at].range.end),
    );
    let next = all
        .get(at + 1)
        .map_or("", |token| &text[token.range.clone()]);
    let key = context.block().and_then(|block| {
        Some(manual::key(
            block,
            if context.words.is_empty() {
                block.key(word)?
            } else {
                context
                    .key()
                    .filter(|_| context.options().contains(&word))?
            },
        ))
    });
    let description = match context.words[..] {
        _ if all[at].kind == TokenKind::Unit => describe_unit(&word[1..word.len() - 1]),
        _ if key.is_some() => key,
        [] if context.is_keyword(word) => schema::find_block(context.parent(), word, next)
            .map(manual::block)
            .or_else(|| manual::statement(word)),
        [keyword] if context.is_keyword(word) => {
            schema::find_block(context.parent(), keyword, word).map(manual::block)
        }
        _ if next == "(" => schema::find_function(word).map(manual::function),
        _ => BUILT_IN_NAMES
            .iter()
            .find(|row| row.0.split(' ').any(|name| name == word))
            .map(|(_, doc)| {
                let dimension = view
                    .checked
                    .index
                    .built_in
                    .iter()
                    .find(|known| known.0 == word)
                    .map_or(String::new(), |known| format!(": {}", known.1));
                format!("`{word}`{dimension}\n\n{doc}")
            }),
    };
    Some((description?, span))
}

/// The declaration of the name at the cursor, or the file that the string there names.
pub fn definition(view: View, offset: usize) -> Option<Location> {
    let named_file = || {
        let source = view.source();
        let token = tokens(&source.text)
            .into_iter()
            .find(|token| token.kind == TokenKind::Text && token.range.contains(&offset))?;
        let path = beside(
            &source.path,
            source.text[token.range].trim_matches(['"', '“', '”']),
        );
        Some(Span::new(
            view.checked
                .sources
                .files
                .iter()
                .position(|file| file.path == path)? as u32,
            0,
            0,
        ))
    };
    view.location(
        name_at(view, offset)
            .map(|(name, _)| name.span)
            .or_else(named_file)?,
    )
}

/// The name at the cursor as each open scenario sees it; several may include the file that declares it.
fn sightings<'a>(
    workspace: &'a Workspace,
    view: View<'a>,
    offset: usize,
) -> Vec<(View<'a>, &'a Named)> {
    let Some((name, _)) = name_at(view, offset) else {
        return vec![];
    };
    let views = workspace.views_of(&view.checked.sources.file(name.span).path);
    views
        .filter_map(|other| Some((other, name_at(other, name.span.start as usize)?.0)))
        .collect()
}

pub fn references(
    workspace: &Workspace,
    view: View,
    offset: usize,
    with_declaration: bool,
) -> Vec<Location> {
    let mut found = vec![];
    for (view, name) in sightings(workspace, view, offset) {
        found.extend(
            name.uses
                .iter()
                .chain(with_declaration.then_some(&name.span))
                .filter_map(|&span| view.location(span)),
        );
    }
    found.sort_by_key(|location| (location.uri.clone(), location.range.start));
    found.dedup();
    found
}

pub fn rename(
    workspace: &Workspace,
    view: View,
    offset: usize,
    new_name: &str,
) -> Result<WorkspaceEdit, String> {
    let is_word = matches!(&tokens(new_name)[..], [token] if token.kind == TokenKind::Word && token.range.len() == new_name.len());
    if !is_word
        || [
            "if", "then", "else", "and", "or", "not", "true", "false", "pi",
        ]
        .contains(&new_name)
    {
        return Err(format!("`{new_name}` cannot be a name"));
    }
    let seen = sightings(workspace, view, offset);
    for (view, name) in &seen {
        let index = &view.checked.index;
        let clashes = |other: &Named| {
            other.name == new_name
                && (other.role != Role::Argument
                    || name
                        .uses
                        .iter()
                        .chain([&name.span])
                        .any(|used| other.statement.touches(used.file, used.start as usize)))
        };
        let hides_function =
            name.role == Role::Function && schema::find_function(new_name).is_some();
        if name.name != new_name
            && (index.names.iter().any(clashes)
                || index.built_in.iter().any(|known| known.0 == new_name)
                || hides_function)
        {
            return Err(format!("`{new_name}` is already in use"));
        }
        if view.checked.has_syntax_errors {
            return Err("mend the syntax errors first: they may hide uses of this name".into());
        }
    }
    let mut changes: HashMap<Url, Vec<TextEdit>> = HashMap::new();
    for Location { uri, range } in references(workspace, view, offset, true) {
        changes
            .entry(uri)
            .or_default()
            .push(TextEdit::new(range, new_name.into()));
    }
    if seen.is_empty() {
        Err("there is no declared name here".into())
    } else {
        Ok(WorkspaceEdit::new(changes))
    }
}

pub fn outline(view: View) -> Vec<DocumentSymbol> {
    let sources = &view.checked.sources;
    let entry = |statement: &Statement| match statement {
        Statement::Definition(definition) => {
            let kind = if definition.arguments.is_empty() {
                SymbolKind::VARIABLE
            } else {
                SymbolKind::FUNCTION
            };
            Some(symbol(
                view,
                definition.name.text.clone(),
                kind,
                definition.span,
                definition.name.span,
            ))
        }
        Statement::Field(field) => Some(symbol(
            view,
            field.name.text.clone(),
            SymbolKind::FIELD,
            field.name.span,
            field.name.span,
        )),
        Statement::Equation(equation) => Some(symbol(
            view,
            sources.excerpt(equation.span),
            SymbolKind::OPERATOR,
            equation.span,
            equation.span,
        )),
        Statement::Expect(expect) => Some(symbol(
            view,
            format!("expect {}", sources.excerpt(expect.span)),
            SymbolKind::BOOLEAN,
            expect.span,
            expect.span,
        )),
        Statement::Block(block) => Some(block_symbol(view, block)),
        _ => None,
    };
    parse(&view.source().text, view.file, &mut vec![])
        .iter()
        .filter_map(entry)
        .collect()
}

fn block_symbol(view: View, block: &Block) -> DocumentSymbol {
    let children = Some(
        block
            .blocks
            .iter()
            .map(|child| block_symbol(view, child))
            .collect(),
    );
    DocumentSymbol {
        children,
        ..symbol(
            view,
            view.checked.sources.excerpt(block.head()),
            SymbolKind::STRUCT,
            block.span,
            block.head(),
        )
    }
}

#[expect(
    deprecated,
    reason = "the protocol's struct has a deprecated field that must be filled in"
)]
fn symbol(view: View, name: String, kind: SymbolKind, whole: Span, head: Span) -> DocumentSymbol {
    DocumentSymbol {
        name,
        detail: None,
        kind,
        tags: None,
        deprecated: None,
        range: view.range(whole),
        selection_range: view.range(head),
        children: None,
    }
}
