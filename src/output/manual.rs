//! The schema as Markdown: for `scn explain`, hovers and the reference page.

use crate::check::{
    BLOCKS, BUILT_IN_NAMES, BlockSpec, Bound, FUNCTIONS, Function, FunctionFamily, Key, KeyKind,
    STATEMENTS,
};
use crate::diagnostics::{Code, listed};
use crate::units::{DeclaredUnits, UNITS, describe_unit};

/// The operators: the words that ask for each, its form, and its meaning.
#[rustfmt::skip]
const OPERATORS: [(&str, &str, &str); 8] = [
    ("+ - * / ^", "a + b, a - b, a * b, a / b, a^b", "Arithmetic. `^` binds tightest, so `-a^2` is `-(a^2)`. A product needs its `*`."),
    ("< <= > >= == !=", "a < b, a <= b, a > b, a >= b, a == b, a != b", "Comparisons, which give truth values."),
    ("and or not", "p and q, p or q, not p", "Logic on truth values."),
    ("if then else", "if condition then a else b", "A choice between two values of one dimension. Another choice follows as `else if`."),
    (".. range", "low .. high", "A range: of a domain, or of the place or time of a reading."),
    ("~", "param k ~ normal(1, 0.1)", "Gives a parameter a distribution. `study uncertainty` draws from it; any other run takes its mean."),
    ("~= within", "expect a ~= b within 1e-6", "Holds if `a` and `b` differ by no more than the tolerance. `within 1 %` is a share of `b`."),
    ("# comment", "# text", "A comment, to the end of the line."),
];

fn units() -> String {
    let [prefixed, fixed] = [true, false].map(|takes_prefixes| {
        let units = UNITS
            .iter()
            .filter(|unit| unit.takes_prefixes == takes_prefixes);
        units.map(|unit| unit.name).collect::<Vec<_>>().join(" ")
    });
    format!(
        "## Units\n\nA unit follows a number or a declared name in square brackets: `9.81 [m/s^2]`, `report r [mm] = …`. \
         Values are converted, and dimensions are checked.\n\nWith SI prefixes: `{prefixed}`.\n\nWithout: `{fixed}`. A year is 365.25 \
         days, and `rpm` is 2π / 60 per second."
    )
}

fn unit(word: &str) -> Option<String> {
    let text = word.trim_matches(['[', ']']);
    if text.is_empty() {
        return None;
    }
    let mut page = describe_unit(text, &DeclaredUnits::default())?;
    if page.contains("counted from") {
        page += "\n\nAlone, as in `20 [degC]`, it is a temperature on its scale. In a compound unit, such as `[W/m/degC]`, it is a \
                 difference. Write any other difference in `K`.";
    }
    Some(page)
}

fn kind(key: &Key) -> String {
    match key.kind {
        KeyKind::Words(words) => listed(words.iter().copied(), "or"),
        KeyKind::Other(description) => description.into(),
        KeyKind::Number(unit, bound) => {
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
    let mut text = format!(
        "`{}` in `{}`: {}\n\n{}",
        key.name,
        block.name,
        kind(key),
        key.doc
    );
    if !key.default.is_empty() {
        text += &format!(" Default: {}.", key.default);
    }
    text
}

pub fn block(block: &BlockSpec) -> String {
    let mut text = format!("### `{}`\n\n{}", block.name, block.doc);
    if !block.parent.is_empty() {
        text += &format!(" It stands in `{}`.", block.parent);
    }
    if !block.keys.is_empty() {
        text += "\n\n| Key | Value | Default | Meaning |\n|---|---|---|---|";
    }
    for key in block.keys {
        text += &format!(
            "\n| `{}` | {} | {} | {} |",
            key.name,
            kind(key),
            key.default,
            key.doc
        );
    }
    if let Some(free_keys) = block.free_keys {
        text += &format!("\n\n{free_keys}");
    }
    text
}

fn meaning(function: &Function) -> String {
    let optional: Vec<&str> = function.names().skip(function.required().count()).collect();
    if optional.is_empty() {
        return function.doc.into();
    }
    format!("{} Optional: {}.", function.doc, listed(optional, "and"))
}

pub fn function(function: &Function) -> String {
    format!("`{}`\n\n{}", function.signature(), meaning(function))
}

pub fn statement(keyword: &str) -> Option<String> {
    let spec = STATEMENTS.iter().find(|spec| spec.keyword == keyword)?;
    Some(format!("`{}`\n\n{}", spec.form, spec.doc))
}

/// Everything that `word` names: a code, a statement, a block, a key, an option, a function, an operator or a
/// unit.
pub fn explain(word: &str) -> Vec<String> {
    let mut pages = vec![];
    if let Some(code) = Code::ALL.iter().find(|code| code.name() == word) {
        pages.extend(code.page().map(String::from));
    }
    pages.extend(statement(word));
    for spec in BLOCKS {
        if spec.name == word || spec.name.split(' ').any(|part| part == word) {
            pages.push(block(spec));
        }
    }
    pages.extend(
        FUNCTIONS
            .iter()
            .filter(|spec| spec.name == word)
            .map(function),
    );
    for name in BUILT_IN_NAMES.iter().filter(|name| name.covers(word)) {
        pages.push(format!("`{}`\n\n{}", name.names, name.doc));
    }
    for spec in BLOCKS {
        for candidate in spec.keys {
            let is_named = candidate.name == word
                || word.split_once('.') == Some((spec.keyword(), candidate.name));
            let has_option =
                matches!(candidate.kind, KeyKind::Words(words) if words.contains(&word));
            if is_named || has_option {
                pages.push(key(spec, candidate));
            }
        }
    }
    for (_, form, meaning) in OPERATORS
        .iter()
        .filter(|(words, ..)| words.split(' ').any(|spelling| spelling == word))
    {
        pages.push(format!("`{form}`\n\n{meaning}"));
    }
    if word == "units" {
        pages.push(units());
    }
    pages.extend(unit(word));
    pages
}

/// Every word that `explain` knows.
pub fn topics() -> Vec<&'static str> {
    let mut topics: Vec<&str> = Code::ALL.iter().map(|code| code.name()).collect();
    topics.extend(STATEMENTS.iter().map(|spec| spec.keyword));
    for spec in BLOCKS {
        topics.extend(spec.name.split(' '));
        topics.extend(spec.keys.iter().map(|key| key.name));
    }
    topics.extend(FUNCTIONS.iter().map(|function| function.name));
    topics.extend(OPERATORS.iter().flat_map(|(words, ..)| words.split(' ')));
    topics.extend(UNITS.iter().map(|unit| unit.name).chain(["units"]));
    topics
}

pub fn reference() -> String {
    let mut text = String::from("# Reference\n\nThis page is the output of `scn explain`.\n");

    text += "\n## Statements\n\n| Form | Meaning |\n|---|---|\n";
    for spec in STATEMENTS {
        text += &format!("| `{}` | {} |\n", spec.form, spec.doc);
    }

    text += "\n## Operators\n\n| Form | Meaning |\n|---|---|\n";
    for (_, form, meaning) in OPERATORS {
        text += &format!("| `{form}` | {meaning} |\n");
    }

    text += "\n## Blocks\n\nKeys have the units shown where `x` has a unit, and none where it has \
             none.\n";
    for spec in BLOCKS {
        text += &format!("\n{}\n", block(spec));
    }

    for (family, heading) in FunctionFamily::HEADINGS {
        text += &format!("\n## {heading}\n\n| Form | Meaning |\n|---|---|\n");
        for function in FUNCTIONS
            .iter()
            .filter(|function| function.family == *family)
        {
            text += &format!("| `{}` | {} |\n", function.signature(), meaning(function));
        }
    }

    text += "\n## Built-in names\n\n| Name | Meaning |\n|---|---|\n";
    for name in BUILT_IN_NAMES {
        text += &format!("| `{}` | {} |\n", name.names, name.doc);
    }
    format!("{text}\n{}\n", units())
}
