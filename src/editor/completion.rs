//! What may be typed at the cursor.

use lsp_types::{
    CompletionItem, CompletionItemKind as Kind, Documentation, MarkupContent, MarkupKind,
};

use super::view::View;
use crate::check::{
    FUNCTIONS, Function, FunctionFamily, Index, KeyKind, Named, Role, STATEMENTS, Surroundings,
    find_function,
};
use crate::output::manual;
use crate::syntax::{OPERATOR_WORDS, TokenKind, tokens};
use crate::units::UNITS;

/// Offered besides the units without prefixes.
const PREFIXED_UNITS: [&str; 8] = ["kg", "mm", "cm", "km", "kJ", "kW", "kPa", "MPa"];

fn item(label: &str, kind: Kind, detail: &str, doc: String) -> CompletionItem {
    let documentation = (!doc.is_empty()).then_some(Documentation::MarkupContent(MarkupContent {
        kind: MarkupKind::Markdown,
        value: doc,
    }));
    CompletionItem {
        label: label.into(),
        kind: Some(kind),
        detail: (!detail.is_empty()).then(|| detail.into()),
        documentation,
        ..CompletionItem::default()
    }
}

fn plain<'a>(labels: impl IntoIterator<Item = &'a str>, kind: Kind) -> Vec<CompletionItem> {
    labels
        .into_iter()
        .map(|label| item(label, kind, "", String::new()))
        .collect()
}

fn named(name: &Named) -> CompletionItem {
    let kind = match name.role {
        Role::Function => Kind::FUNCTION,
        Role::Param => Kind::CONSTANT,
        Role::Field => Kind::FIELD,
        _ => Kind::VARIABLE,
    };
    item(&name.name, kind, &name.description, String::new())
}

fn fields(index: &Index) -> Vec<CompletionItem> {
    let declared = index.names.iter().filter(|name| name.role == Role::Field);
    declared
        .map(named)
        .chain(plain(index.built_in_fields(), Kind::FIELD))
        .collect()
}

fn unknowns(index: &Index) -> Vec<CompletionItem> {
    let variables = index
        .names
        .iter()
        .filter(|name| name.role == Role::Variable);
    fields(index)
        .into_iter()
        .chain(variables.map(named))
        .collect()
}

fn functions(is_offered: impl Fn(&Function) -> bool) -> Vec<CompletionItem> {
    let offered = FUNCTIONS.iter().filter(|function| is_offered(function));
    offered
        .map(|function| {
            item(
                function.name,
                Kind::FUNCTION,
                &function.signature(),
                manual::function(function),
            )
        })
        .collect()
}

/// Whether the first argument of a function is a recipient or a task.
fn takes_member(name: &str) -> bool {
    find_function(name)
        .is_some_and(|function| matches!(function.names().next(), Some("recipient" | "task")))
}

pub fn complete(view: View, offset: usize) -> Vec<CompletionItem> {
    let text = &view.source().text[..offset];
    let index = &view.checked.index;
    let mut before = tokens(text);
    let line = before
        .rsplit(|token| token.kind == TokenKind::LineBreak)
        .next()
        .unwrap_or(&[]);
    // A string or a unit that is closed is one token, so its opener alone is still open.
    let is_open = |opener: &str| {
        line.iter()
            .any(|token| &text[token.range.clone()] == opener)
    };
    if is_open("\"")
        || line
            .last()
            .is_some_and(|token| token.kind == TokenKind::Comment)
    {
        return vec![];
    }
    if is_open("[") {
        return plain(
            UNITS
                .iter()
                .map(|unit| unit.name)
                .chain(PREFIXED_UNITS)
                .chain(index.units.names()),
            Kind::UNIT,
        );
    }

    before.pop_if(|token| token.kind == TokenKind::Word && token.range.end == offset);
    let around = Surroundings::after(text, &before);
    let members = || plain(index.members.iter().map(String::as_str), Kind::ENUM_MEMBER);
    match (&around.words[..], around.block()) {
        ([], _) => first_words(&around, index),
        (["dt", "("], Some(_)) => unknowns(index),
        ([key, "("], Some(block)) if block.subject_keys().contains(key) => fields(index),
        (["boundary", ..], None) | ([.., "over" | "node", "="], _) => plain(
            index.boundaries.iter().map(String::as_str).chain(["other"]),
            Kind::ENUM_MEMBER,
        ),
        ([.., "edge" | "after", "="], _) => members(),
        ([.., function, "("], _) if takes_member(function) => members(),
        ([keyword], _) if !kinds(&around, keyword).is_empty() => kinds(&around, keyword),
        (
            ["param" | "let" | "report" | "field" | "variable" | "title" | "include" | "unit"],
            None,
        ) => vec![],
        ([.., "~"], _) => functions(|function| function.family == FunctionFamily::Distribution),
        _ if around
            .key()
            .is_some_and(|key| matches!(key.kind, KeyKind::Words(_))) =>
        {
            plain(around.options().iter().copied(), Kind::ENUM_MEMBER)
        }
        _ => in_expression(&around, view, offset),
    }
}

/// What may start a statement or an entry.
fn first_words(around: &Surroundings, index: &Index) -> Vec<CompletionItem> {
    let mut items = vec![];
    for spec in around.children() {
        items.push(item(spec.name, Kind::KEYWORD, "", manual::block(spec)));
    }
    if let Some(block) = around.block() {
        for key in block.keys {
            items.push(item(key.name, Kind::PROPERTY, "", manual::key(block, key)));
        }
    }
    match around.parent() {
        "" => items.extend(
            STATEMENTS
                .iter()
                .map(|spec| item(spec.keyword, Kind::KEYWORD, spec.form, spec.doc.into())),
        ),
        "initial" | "when" => items.extend(unknowns(index)),
        "boundary" => items.extend(fields(index)),
        _ => {}
    }
    let subject_keys = around.block().map_or(&[][..], |block| block.subject_keys());
    items.extend(functions(|function| subject_keys.contains(&function.name)));
    items
}

/// The kinds of block that may follow `keyword`.
fn kinds(around: &Surroundings, keyword: &str) -> Vec<CompletionItem> {
    let mut items = vec![];
    for spec in around.children() {
        if let Some((first, kind)) = spec.name.split_once(' ')
            && first == keyword
        {
            items.push(item(kind, Kind::KEYWORD, "", manual::block(spec)));
        }
    }
    items
}

fn in_expression(around: &Surroundings, view: View, offset: usize) -> Vec<CompletionItem> {
    let index = &view.checked.index;
    let is_visible =
        |name: &&Named| name.role != Role::Argument || name.statement.touches(view.file, offset);
    let mut items: Vec<CompletionItem> = index.names.iter().filter(is_visible).map(named).collect();
    for (name, description) in index.built_in.iter().chain(&index.member_keys) {
        items.push(item(name, Kind::VARIABLE, description, String::new()));
    }
    items.extend(plain(
        around
            .options()
            .iter()
            .copied()
            .chain(["pi", "true", "false"]),
        Kind::CONSTANT,
    ));
    items.extend(plain(
        OPERATOR_WORDS.into_iter().chain(["within"]),
        Kind::KEYWORD,
    ));

    if let Some(called) = around.calls.last().and_then(|name| find_function(name))
        && !matches!(
            called.family,
            FunctionFamily::Arithmetic | FunctionFamily::Derivative
        )
    {
        for argument in called.names().filter(|&name| name != "e") {
            items.push(item(
                &format!("{argument} = "),
                Kind::PROPERTY,
                "",
                String::new(),
            ));
        }
    }
    items.extend(functions(|function| {
        function.family != FunctionFamily::Distribution
    }));
    items
}
