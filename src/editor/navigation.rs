//! Definitions, references and renaming.

use std::collections::HashMap;

use lsp_types::{Location, TextEdit, Url, WorkspaceEdit};

use super::closed_files::closed_includers;
use super::view::View;
use super::workspace::Workspace;
use crate::check::{Checked, Index, Named, Role, beside, find_function};
use crate::diagnostics::{SourceFile, Span};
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

/// The closed scenarios that include the declaration of the name at the cursor.
fn closed_scenarios(
    workspace: &Workspace,
    view: View,
    offset: usize,
) -> Result<Vec<Checked>, String> {
    match view.name_at(offset) {
        Some((name, _)) if name.role != Role::Argument => {
            closed_includers(workspace, &view.checked.sources.file(name.span).path)
        }
        _ => Ok(vec![]),
    }
}

/// The name at the cursor as each scenario sees it; several may include the file that declares it.
fn sightings<'a>(
    workspace: &'a Workspace,
    closed: &'a [Checked],
    view: View<'a>,
    offset: usize,
) -> Vec<(View<'a>, &'a Named)> {
    let Some((name, _)) = view.name_at(offset) else {
        return vec![];
    };
    let path = &view.checked.sources.file(name.span).path;
    let sighting = |checked| {
        let other = workspace.view_in(checked, path)?;
        Some((other, other.name_at(name.span.start as usize)?.0))
    };
    workspace
        .scenarios()
        .chain(closed)
        .filter_map(sighting)
        .collect()
}

fn locations(sightings: &[(View, &Named)], with_declaration: bool) -> Vec<Location> {
    let mut found = vec![];
    for (view, name) in sightings {
        found.extend(name.uses.iter().filter_map(|&span| view.location(span)));
        if with_declaration {
            found.extend(view.location(name.span));
        }
    }
    found.sort_by_key(|location| (location.uri.clone(), location.range.start));
    found.dedup();
    found
}

pub fn references(
    workspace: &Workspace,
    view: View,
    offset: usize,
    with_declaration: bool,
) -> Vec<Location> {
    let closed = closed_scenarios(workspace, view, offset).unwrap_or_default();
    locations(
        &sightings(workspace, &closed, view, offset),
        with_declaration,
    )
}

/// Why `name` cannot be renamed as this scenario sees it, if it cannot.
fn objection(checked: &Checked, name: &Named, new_name: &str) -> Option<String> {
    let old_name = &name.name;
    let files = &checked.sources.files;
    if let Role::Label { is_built_in, .. } = name.role {
        let holds_name = |table: &&SourceFile| {
            let is_letter = |letter: char| letter.is_alphanumeric() || letter == '_';
            table
                .text
                .match_indices(old_name)
                .any(|(at, _)| !table.text[..at].ends_with(is_letter))
        };
        if is_built_in {
            return Some(format!("`{old_name}` is built in, or not declared"));
        } else if let Some(table) = files[checked.scenario_files as usize..]
            .iter()
            .find(holds_name)
        {
            return Some(format!(
                "`{old_name}` also stands in the table `{}`; rename it there by hand",
                table.name()
            ));
        }
    }
    if old_name != new_name && is_taken(&checked.index, name, new_name) {
        return Some(format!(
            "`{new_name}` is already in use in `{}`",
            files[0].name()
        ));
    }
    let hidden = format!(
        "mend the syntax errors in `{}` first: they may hide uses of this name",
        files[0].name()
    );
    checked.has_syntax_errors.then_some(hidden)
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
    let closed = closed_scenarios(workspace, view, offset)?;
    let sightings = sightings(workspace, &closed, view, offset);
    if sightings.is_empty() {
        return Err("there is no declared name here".into());
    }
    if let Some(reason) = sightings
        .iter()
        .find_map(|(view, name)| objection(view.checked, name, new_name))
    {
        return Err(reason);
    }

    let mut changes: HashMap<Url, Vec<TextEdit>> = HashMap::new();
    for Location { uri, range } in locations(&sightings, true) {
        changes
            .entry(uri)
            .or_default()
            .push(TextEdit::new(range, new_name.into()));
    }
    Ok(WorkspaceEdit::new(changes))
}

/// Whether `new_name` means something else at some place where `name` stands.
fn is_taken(index: &Index, name: &Named, new_name: &str) -> bool {
    if let Role::Label { noun, .. } = name.role {
        let is_alike = |other: &Named| {
            other.name == new_name
                && matches!(other.role, Role::Label { noun: its, .. } if its == noun)
        };
        let listed: &[String] = match noun {
            "fund" => &[],
            "node" | "boundary" => &index.boundaries,
            _ => &index.members,
        };
        return new_name == "other"
            || index.labels.iter().any(is_alike)
            || listed.iter().any(|other| other == new_name);
    }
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
