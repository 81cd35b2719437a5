//! What may be typed at the cursor.

use lsp_types::{
    CompletionItem, CompletionItemKind as Kind, Documentation, MarkupContent, MarkupKind,
};

use super::workspace::View;
use crate::check::{FUNCTIONS, Family, Named, Role, STATEMENTS, Surroundings, schema};
use crate::output::manual;
use crate::syntax::{TokenKind, tokens};
use crate::units::UNITS;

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
    item(&name.name, kind, &name.description(), String::new())
}

pub fn complete(view: View, offset: usize) -> Vec<CompletionItem> {
    let (text, index) = (&view.source().text[..offset], &view.checked.index);
    let mut before = tokens(text);
    let line = before
        .rsplit(|token| token.kind == TokenKind::LineBreak)
        .next()
        .unwrap_or(&[]);
    let is_open = |opener: &str| {
        line.iter()
            .any(|token| &text[token.range.clone()] == opener)
    };
    if line
        .last()
        .is_some_and(|token| token.kind == TokenKind::Comment)
        || is_open("\"")
    {
        return vec![];
    }
    if is_open("[") {
        return plain(
            UNITS
                .iter()
                .map(|unit| unit.0)
                .chain(["kg", "mm", "cm", "km", "kJ", "kW", "kPa", "MPa"]),
            Kind::UNIT,
        );
    }
    before.pop_if(|token| token.kind == TokenKind::Word && token.range.end == offset);
    let context = Surroundings::after(text, &before);
    let fields = || {
        index
            .names
            .iter()
            .filter(|name| name.role == Role::Field)
            .map(named)
            .chain(plain(index.built_in_fields(), Kind::FIELD))
    };
    let kinds = |keyword: &str| {
        context
            .children()
            .filter_map(|spec| {
                Some(item(
                    spec.name.strip_prefix(keyword)?.strip_prefix(' ')?,
                    Kind::KEYWORD,
                    "",
                    manual::block(spec),
                ))
            })
            .collect::<Vec<_>>()
    };
    let functions = |distributions: bool| {
        FUNCTIONS
            .iter()
            .filter(move |own| (own.family == Family::Distribution) == distributions)
            .map(|own| {
                item(
                    own.name,
                    Kind::FUNCTION,
                    &own.signature(),
                    manual::function(own),
                )
            })
    };
    match (&context.words[..], context.block()) {
        ([], block) => {
            let mut items: Vec<CompletionItem> = context
                .children()
                .map(|spec| item(spec.name, Kind::KEYWORD, "", manual::block(spec)))
                .collect();
            items.extend(
                STATEMENTS
                    .iter()
                    .filter(|_| context.parent().is_empty())
                    .map(|(keyword, form, doc)| {
                        item(keyword, Kind::KEYWORD, form, doc.to_string())
                    }),
            );
            items.extend(block.iter().flat_map(|block| {
                block
                    .keys
                    .iter()
                    .map(|key| item(key.name, Kind::PROPERTY, "", manual::key(block, key)))
            }));
            items.extend(fields().filter(|_| matches!(context.parent(), "initial" | "boundary")));
            items.extend(functions(false).filter(|own| {
                context.parent() == "boundary" && matches!(own.label.as_str(), "dn" | "flux")
            }));
            items
        }
        (["dn" | "flux", "("], Some(_)) => fields().collect(),
        (["boundary", ..], None) | ([.., "over" | "node", "="], _) => plain(
            index.boundaries.iter().map(String::as_str).chain(["other"]),
            Kind::ENUM_MEMBER,
        ),
        (
            [.., "edge" | "after", "="]
            | [
                ..,
                "spend" | "level" | "slack" | "critical" | "early_start" | "early_finish"
                | "late_start" | "late_finish",
                "(",
            ],
            _,
        ) => plain(index.members.iter().map(String::as_str), Kind::ENUM_MEMBER),
        ([keyword], _) if !kinds(keyword).is_empty() => kinds(keyword),
        (["param" | "let" | "report" | "field" | "title" | "include"], None) => vec![],
        ([.., "~"], _) => functions(true).collect(),
        _ if context
            .key()
            .is_some_and(|key| matches!(key.kind, schema::Kind::Words(_))) =>
        {
            plain(context.options().iter().copied(), Kind::ENUM_MEMBER)
        }
        _ => {
            let is_visible = |name: &&Named| {
                name.role != Role::Argument || name.statement.touches(view.file, offset)
            };
            let mut items: Vec<CompletionItem> =
                index.names.iter().filter(is_visible).map(named).collect();
            items.extend(
                index
                    .built_in
                    .iter()
                    .chain(&index.member_keys)
                    .map(|(name, description)| {
                        item(name, Kind::VARIABLE, description, String::new())
                    }),
            );
            items.extend(plain(
                context
                    .options()
                    .iter()
                    .copied()
                    .chain(["pi", "true", "false"]),
                Kind::CONSTANT,
            ));
            items.extend(plain(
                ["if", "then", "else", "and", "or", "not", "within"],
                Kind::KEYWORD,
            ));
            let called = context
                .calls
                .last()
                .and_then(|name| schema::find_function(name))
                .filter(|own| own.family != Family::Arithmetic && own.family != Family::Derivative);
            items.extend(
                called
                    .iter()
                    .flat_map(|own| own.names())
                    .filter(|&name| name != "e")
                    .map(|name| item(&format!("{name} = "), Kind::PROPERTY, "", String::new())),
            );
            items.extend(functions(false));
            items
        }
    }
}
