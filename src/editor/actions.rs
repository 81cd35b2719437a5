//! The fixes of diagnostics, as code actions.

use std::collections::HashMap;

use lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, CodeActionParams, Command, Location, TextEdit,
    WorkspaceEdit,
};

use super::client::Client;
use super::view::View;
use crate::diagnostics::Diagnostic;

/// The command by which a client that knows no code actions has a fix applied.
pub const APPLY_FIX: &str = "scn.applyFix";

fn action(view: View, found: &Diagnostic, client: &Client) -> Option<CodeActionOrCommand> {
    let fix = found.fix.as_ref()?;
    let Location { uri, range } = view.location(fix.span)?;
    let change = TextEdit::new(range, fix.replacement.clone());
    let edit = WorkspaceEdit::new(HashMap::from([(uri, vec![change])]));
    if !client.has_literal_actions {
        let arguments = vec![serde_json::to_value(edit).ok()?];
        return Some(Command::new(fix.title.clone(), APPLY_FIX.into(), Some(arguments)).into());
    }
    let action = CodeAction {
        title: fix.title.clone(),
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![view.diagnostic(found)]),
        edit: Some(edit),
        is_preferred: Some(true),
        ..CodeAction::default()
    };
    Some(action.into())
}

pub fn quick_fixes(
    view: View,
    asked: &CodeActionParams,
    client: &Client,
) -> Vec<CodeActionOrCommand> {
    let holds_fixes =
        |kind: &CodeActionKind| *kind == CodeActionKind::QUICKFIX || *kind == CodeActionKind::EMPTY;
    if asked
        .context
        .only
        .as_ref()
        .is_some_and(|kinds| !kinds.iter().any(holds_fixes))
    {
        return vec![];
    }
    let start = view.offset(asked.range.start) as u32;
    let end = view.offset(asked.range.end) as u32;
    let is_asked = |found: &&Diagnostic| {
        found.span.file == view.file && found.span.start <= end && start <= found.span.end
    };
    let asked_for = view.checked.diagnostics.iter().filter(is_asked);
    asked_for
        .filter_map(|found| action(view, found, client))
        .collect()
}
