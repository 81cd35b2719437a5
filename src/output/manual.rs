//! The schema as Markdown: for `scn explain`, hovers and the reference page.

use crate::check::{
    BLOCKS, BUILT_IN_NAMES, BlockSpec, Bound, FUNCTIONS, Family, Function, Key, Kind, STATEMENTS,
};
use crate::diagnostics::{Code, listed};
use crate::units::UNITS;

fn kind(key: &Key) -> String {
    match key.kind {
        Kind::Words(words) => listed(words.iter().copied(), "or"),
        Kind::Other(description) => description.into(),
        Kind::Number(unit, bound) => {
            let bound = match bound {
                Bound::Count(least) => return format!("whole number ≥ {least}"),
                Bound::Any => "",
                Bound::Positive => "> 0",
                Bound::NotNegative => "≥ 0",
                Bound::Share => "in 0 .. 1",
            };
            match unit {
                "1" => format!("number {bound}"),
                "x" => format!("length {bound}"),
                "t" => format!("time {bound}"),
                _ => format!("`{unit}` {bound}"),
            }
        }
    }
}

pub fn key(block: &BlockSpec, key: &Key) -> String {
    let default = if key.default.is_empty() {
        String::new()
    } else {
        format!(" Default: {}.", key.default)
    };
    format!(
        "`{}` in `{}`: {}\n\n{}{default}",
        key.name,
        block.name,
        kind(key),
        key.doc
    )
}

pub fn block(block: &BlockSpec) -> String {
    let place = if block.parent.is_empty() {
        String::new()
    } else {
        format!(" It stands in `{}`.", block.parent)
    };
    let mut text = format!("### `{}`\n\n{}{place}", block.name, block.doc);
    if !block.keys.is_empty() {
        text += "\n\n| Key | Value | Default | Meaning |\n|---|---|---|---|";
        text.extend(block.keys.iter().map(|key| {
            format!(
                "\n| `{}` | {} | {} | {} |",
                key.name,
                kind(key),
                key.default,
                key.doc
            )
        }));
    }
    text + &block
        .free_keys
        .map(|free| format!("\n\n{free}"))
        .unwrap_or_default()
}

fn optional(function: &Function) -> String {
    let names = function.names().skip(function.required().count());
    if names.clone().count() == 0 {
        String::new()
    } else {
        format!(" Optional: {}.", listed(names, "and"))
    }
}

pub fn function(function: &Function) -> String {
    format!(
        "`{}`\n\n{}{}",
        function.signature(),
        function.doc,
        optional(function)
    )
}

pub fn statement(keyword: &str) -> Option<String> {
    STATEMENTS
        .iter()
        .find(|row| row.0 == keyword)
        .map(|(_, form, doc)| format!("`{form}`\n\n{doc}"))
}

/// Everything that `word` names: a code, a statement, a block, a key, an option or a function.
pub fn explain(word: &str) -> Vec<String> {
    let codes = Code::ALL
        .iter()
        .filter(|code| code.name() == word)
        .filter_map(|code| code.page())
        .map(String::from);
    let blocks = BLOCKS
        .iter()
        .filter(|spec| spec.name == word || spec.name.split(' ').any(|part| part == word))
        .map(block);
    let names_key = |spec: &BlockSpec, own: &Key| {
        own.name == word
            || word.split_once('.') == Some((spec.keyword(), own.name))
            || matches!(own.kind, Kind::Words(words) if words.contains(&word))
    };
    let keys = BLOCKS.iter().flat_map(|spec| {
        spec.keys
            .iter()
            .filter(move |own| names_key(spec, own))
            .map(move |own| key(spec, own))
    });
    let functions = FUNCTIONS
        .iter()
        .filter(|own| own.name == word)
        .map(function);
    let names = BUILT_IN_NAMES
        .iter()
        .filter(|row| row.0.split(' ').any(|name| name == word))
        .map(|(name, doc)| format!("`{name}`\n\n{doc}"));
    codes
        .chain(statement(word))
        .chain(blocks)
        .chain(functions)
        .chain(names)
        .chain(keys)
        .collect()
}

/// Every word that `explain` knows.
pub fn topics() -> impl Iterator<Item = &'static str> + Clone {
    let blocks = BLOCKS.iter().flat_map(|spec| {
        spec.name
            .split(' ')
            .chain(spec.keys.iter().map(|key| key.name))
    });
    Code::ALL
        .iter()
        .map(|code| code.name())
        .chain(STATEMENTS.iter().map(|row| row.0))
        .chain(blocks)
        .chain(FUNCTIONS.iter().map(|function| function.name))
}

pub fn reference() -> String {
    let mut text = String::from(
        "# Reference\n\nThis page is the output of `scn explain`.\n\n## Statements\n\n| Form | Meaning |\n|---|---|\n",
    );
    text.extend(
        STATEMENTS
            .iter()
            .map(|(_, form, doc)| format!("| `{form}` | {doc} |\n")),
    );
    text += "\n## Blocks\n\nKeys have the units shown where `x` has a unit, and none where it has none.\n";
    text.extend(BLOCKS.iter().map(|spec| format!("\n{}\n", block(spec))));
    for (family, heading) in Family::HEADINGS {
        text += &format!("\n## {heading}\n\n| Form | Meaning |\n|---|---|\n");
        text.extend(
            FUNCTIONS
                .iter()
                .filter(|own| own.family == *family)
                .map(|own| format!("| `{}` | {}{} |\n", own.signature(), own.doc, optional(own))),
        );
    }
    text += "\n## Built-in names\n\n| Name | Meaning |\n|---|---|\n";
    text.extend(
        BUILT_IN_NAMES
            .iter()
            .map(|(name, doc)| format!("| `{name}` | {doc} |\n")),
    );
    let units = |prefixed: bool| {
        UNITS
            .iter()
            .filter(|unit| unit.2 == prefixed)
            .map(|unit| unit.0)
            .collect::<Vec<_>>()
            .join(" ")
    };
    text + &format!(
        "\n## Units\n\nWith SI prefixes: `{}`.\n\nWithout: `{}`. A year is 365.25 days, and `rpm` is 2π / 60 per second.\n",
        units(true),
        units(false)
    )
}
