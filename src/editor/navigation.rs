//! Definitions, references and renaming.

use std::collections::HashMap;

use lsp_types::{Location, TextEdit, Url, WorkspaceEdit};

use super::view::View;
use super::workspace::Workspace;
use crate::check::{Index, Named, Role, beside, find_function};
use crate::diagnostics::Span;
use crate::syntax::{OPERATOR_WORDS, TokenKind, tokens};

/// The declaration of the name at the cursor, or the file that the string there names.
pub fn definition(view: View, offset: usize) -> Option<Location> {
    if let Some((name, _)) = view.name_at(offset) {
        return view.location(name.span);
    }
    let source = view.source();
    let string = tokens(&source.text)
        .into_iter()
        .find(|token| token.kind == TokenKind::Text && token.range.contains(&offset))?;
    let path = beside(
        &source.path,
        source.text[string.range].trim_matches(['"', '“', '”']),
    );
    let file = view.checked.sources.find(&path)?;
    view.location(Span::new(file, 0, 0))
}

/// The name at the cursor as each open scenario sees it; several may include the file that declares
/// it.
fn sightings<'a>(
    workspace: &'a Workspace,
    view: View<'a>,
    offset: usize,
) -> Vec<(View<'a>, &'a Named)> {
    let Some((name, _)) = view.name_at(offset) else {
        return vec![];
    };
    let mut sightings = vec![];
    for other in workspace.views_of(&view.checked.sources.file(name.span).path) {
        if let Some((seen, _)) = other.name_at(name.span.start as usize) {
            sightings.push((other, seen));
        }
    }
    sightings
}

pub fn references(
    workspace: &Workspace,
    view: View,
    offset: usize,
    with_declaration: bool,
) -> Vec<Location> {
    let mut found = vec![];
    for (view, name) in sightings(workspace, view, offset) {
        found.extend(name.uses.iter().filter_map(|&span| view.location(span)));
        if with_declaration {
            found.extend(view.location(name.span));
        }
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
    let is_word = tokens(new_name)
        .first()
        .is_some_and(|token| token.kind == TokenKind::Word && token.range.len() == new_name.len());
    if !is_word || OPERATOR_WORDS.contains(&new_name) || matches!(new_name, "true" | "false" | "pi")
    {
        return Err(format!("`{new_name}` cannot be a name"));
    }
    let sightings = sightings(workspace, view, offset);
    if sightings.is_empty() {
        return Err("there is no declared name here".into());
    }
    for (view, name) in sightings {
        if name.name != new_name && is_taken(&view.checked.index, name, new_name) {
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
    Ok(WorkspaceEdit::new(changes))
}

/// Whether `new_name` means something else at some place where `name` stands.
fn is_taken(index: &Index, name: &Named, new_name: &str) -> bool {
    let stands_within = |statement: Span| {
        name.mentions()
            .any(|span| statement.touches(span.file, span.start as usize))
    };
    let clashes = |other: &Named| {
        other.name == new_name && (other.role != Role::Argument || stands_within(other.statement))
    };
    index.names.iter().any(clashes)
        || index
            .built_in
            .iter()
            .any(|(built_in, _)| built_in == new_name)
        || (name.role == Role::Function && find_function(new_name).is_some())
}
