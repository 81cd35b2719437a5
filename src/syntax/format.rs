//! The formatter. It changes only the space between tokens, so comments, line breaks and meaning
//! stay.

use super::parse::parse;
use super::tokens::{OPERATOR_WORDS, Token, TokenKind, tokens};
use crate::diagnostics::Diagnostic;

/// `text` in the standard layout, or its syntax errors.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    let mut errors = vec![];
    parse(text, 0, &mut errors);
    if !errors.is_empty() {
        return Err(errors);
    }
    let tokens = tokens(text);
    let mut layout = Layout::default();
    for line in tokens.split(|token| token.kind == TokenKind::LineBreak) {
        layout.line(text, line);
    }
    let line_break = if text.contains("\r\n") { "\r\n" } else { "\n" };
    Ok(layout
        .lines
        .iter()
        .flat_map(|line| [line, line_break])
        .collect())
}

#[derive(Default)]
struct Layout<'a> {
    lines: Vec<String>,
    /// For each open bracket, the indentation of the line that opened it.
    open: Vec<usize>,
    blank_pending: bool,
    /// The last token that was not a comment.
    previous: &'a str,
    /// Whether that token ended a value, so that a sign after it is an operator.
    after_value: bool,
    after_prefix: bool,
    in_statement: bool,
}

const KEYWORDS: [&str; 3] = ["equation", "expect", "when"];

impl<'a> Layout<'a> {
    fn line(&mut self, text: &'a str, tokens: &[Token]) {
        let Some(first) = tokens.first().map(|token| &text[token.range.clone()]) else {
            self.blank_pending = !self.lines.is_empty() && self.previous != "{";
            return;
        };
        let closes = matches!(first, ")" | "}");
        if std::mem::take(&mut self.blank_pending) && !closes {
            self.lines.push(String::new());
        }
        let continues =
            self.in_statement && !self.after_value && !matches!(self.previous, "(" | ",");
        let overhang = usize::from(continues || matches!(first, "then" | "else"));
        let indent = match self.open.last() {
            Some(&outer) if closes => outer,
            Some(&outer) => outer + 1 + overhang,
            None => overhang,
        };
        let mut line = "  ".repeat(indent);
        for (i, token) in tokens.iter().enumerate() {
            let word = &text[token.range.clone()];
            if token.kind == TokenKind::Comment {
                line.extend([if i > 0 { " " } else { "" }, word.trim_end()]);
                continue;
            }
            if i > 0 && self.wants_space(word) {
                line.push(' ');
            }
            line.push_str(word);
            self.advance(token.kind, word, indent, i == 0);
        }
        self.lines.push(line);
    }

    fn wants_space(&self, word: &str) -> bool {
        match (self.previous, word) {
            (_, "," | ";" | ")" | "^") | ("(" | "^", _) | ("{", "}") => false,
            _ if self.after_prefix => false,
            (_, "(") => !self.after_value,
            _ => true,
        }
    }

    fn advance(&mut self, kind: TokenKind, word: &'a str, indent: usize, starts_line: bool) {
        let starts_statement =
            !self.in_statement || (starts_line && self.after_value && self.open.is_empty());
        let is_keyword = OPERATOR_WORDS.contains(&word)
            || (word == "within" && self.after_value && !starts_line)
            || (starts_statement && KEYWORDS.contains(&word));
        self.after_prefix = !self.after_value && matches!(word, "-" | "−" | "–" | "+");
        self.after_value = if kind == TokenKind::Symbol {
            matches!(word, ")" | "%")
        } else {
            !is_keyword
        };
        self.in_statement = !matches!(word, "{" | "}" | ";");
        self.previous = word;
        match word {
            "(" | "{" => self.open.push(indent),
            ")" | "}" => {
                self.open.pop();
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    /// The tree, without its spans.
    fn shape(text: &str) -> String {
        format!("{:?}", parse(text, 0, &mut vec![]))
            .split("Span {")
            .map(|part| part.split_once('}').map_or(part, |parts| parts.1))
            .collect()
    }

    fn expression() -> impl Strategy<Value = String> {
        let gap = || prop::sample::select(vec!["", " ", "  ", "\t"]);
        let leaf = prop::sample::select(vec![
            "1",
            "2.",
            ".5e-3",
            "a",
            "e3",
            "within",
            "1[m]",
            "\"# text\"",
        ])
        .prop_map(String::from);
        leaf.prop_recursive(4, 24, 2, move |inner| {
            let operator = prop::sample::select(vec![
                "+",
                "-",
                "−",
                "*",
                "/",
                "^",
                "..",
                "<",
                "==",
                " and ",
                "+\n",
                "* # note\n\n",
            ]);
            prop_oneof![
                (inner.clone(), gap(), operator, gap(), inner.clone()).prop_map(
                    |(a, before, operator, after, b)| [&a, before, operator, after, &b].concat()
                ),
                (
                    prop::sample::select(vec!["-", "- -", "not ", "if a then 1 else "]),
                    inner.clone()
                )
                    .prop_map(|(prefix, a)| format!("{prefix}{a}")),
                (
                    prop::sample::select(vec!["", "f", "f "]),
                    inner.clone(),
                    inner
                )
                    .prop_map(|(name, a, b)| format!("{name}( {a}\n,{b})")),
            ]
        })
    }

    proptest! {
        #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

        #[test]
        fn formatting_keeps_the_tree(value in expression()) {
            let text = format!("let q={value}\nsolver{{k={value};j~{value}}}\nequation {value}={value}");
            let formatted = format(&text);
            prop_assume!(formatted.is_ok());
            let formatted = formatted.unwrap_or_default();
            prop_assert_eq!(shape(&formatted), shape(&text));
            prop_assert_eq!(format(&formatted).ok(), Some(formatted));
        }
    }
}
