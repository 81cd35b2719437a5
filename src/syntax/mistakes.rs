//! Says, in the user's terms, why a statement does not parse.

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

use super::parse::MAX_NESTING;
use super::tokens::{Token, TokenKind, tokens};
use super::{Grammar, Rule};
use crate::diagnostics::{Code, Diagnostic, Span, nearest};

const STATEMENTS: [&str; 8] = [
    "title", "include", "param", "let", "report", "field", "equation", "expect",
];
/// Brackets of one kind left open on one line; real text has a few.
const MAX_UNCLOSED: usize = 1000;

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::new(
        Code::TooDeep,
        span,
        format!("this is nested more than {MAX_NESTING} levels deep"),
    )
    .help("name the inner parts with `let`")
}

/// Refuses, in one quick pass, text that would make the parser recurse too deeply or search too long.
pub fn check_nesting(text: &str, file: u32) -> Result<(), Box<Diagnostic>> {
    let (mut parens, mut braces, mut conditions, mut unclosed) =
        (0_usize, 0_usize, 0_usize, 0_usize);
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let is_letter = |c: char| c.is_alphanumeric() || c == '_';
        let line_end = |rest: &str| rest.find(['\n', '\r']).unwrap_or(rest.len());
        let mut length = first.len_utf8();
        match first {
            '(' => parens += 1,
            ')' => parens = parens.saturating_sub(1),
            '{' => braces += 1,
            '}' => braces = braces.saturating_sub(1),
            '\n' | '\r' => unclosed = 0,
            '#' => length = line_end(rest),
            '"' | '[' | '“' | '„' | '”' | '«' => match literal_length(rest) {
                Some(whole) => length = whole,
                None => unclosed += 1,
            },
            _ if is_letter(first) => {
                length = rest.find(|c| !is_letter(c)).unwrap_or(rest.len());
                match &rest[..length] {
                    "if" => conditions += 1,
                    "else" => conditions = conditions.saturating_sub(1),
                    _ => {}
                }
            }
            _ => {}
        }
        if parens.max(braces).max(conditions) > MAX_NESTING || unclosed > MAX_UNCLOSED {
            let start = text.len() - rest.len();
            return Err(Box::new(too_deep(Span::new(file, start, start + length))));
        }
        rest = &rest[length..];
    }
    Ok(())
}

/// The length of the string or unit that `text` starts with, if it is closed on its line.
fn literal_length(text: &str) -> Option<usize> {
    let mut characters = text.char_indices();
    let opener = characters.next()?.1;
    let closers = match opener {
        '"' => "\"",
        '[' => "]",
        '«' => "»",
        _ => "”“\"",
    };
    while let Some((i, character)) = characters.next().filter(|(_, c)| !matches!(c, '\n' | '\r')) {
        if closers.contains(character) {
            return Some(i + character.len_utf8());
        }
        if opener == '"' && (text[i..].starts_with("\\\"") || text[i..].starts_with("\\\\")) {
            characters.next();
        }
    }
    None
}

/// The place at which a broken statement stops making sense.
struct Stumble<'a> {
    text: &'a str,
    origin: Span,
    tokens: Vec<Token>,
    /// The token that does not fit; past the last one at the end of the statement.
    at: usize,
    expected: Vec<Rule>,
    in_block: bool,
}

/// The diagnostic for the statement, entry or value at `span`, which does not parse as `rule`.
pub fn explain(file_text: &str, span: Span, rule: Rule) -> Diagnostic {
    let text = file_text[span.range()].trim_end();
    let (offset, expected) = match Grammar::parse(rule, text) {
        Err(pest::error::Error {
            location: InputLocation::Pos(offset),
            variant: ErrorVariant::ParsingError { positives, .. },
            ..
        }) => (offset, positives),
        _ => (text.len(), vec![Rule::end]),
    };
    let mut tokens = tokens(text);
    tokens.retain(|token| !matches!(token.kind, TokenKind::Comment | TokenKind::LineBreak));
    let at = tokens.partition_point(|token| token.range.end <= offset);
    let stumble = Stumble {
        text,
        origin: span,
        tokens,
        at,
        expected,
        in_block: rule != Rule::lone_statement,
    };
    stumble
        .known_slip()
        .or_else(|| stumble.wrong_start())
        .unwrap_or_else(|| stumble.unexpected())
}

impl Stumble<'_> {
    fn token(&self, offset: isize) -> Option<&Token> {
        self.tokens.get(self.at.checked_add_signed(offset)?)
    }

    fn word(&self, offset: isize) -> &str {
        self.token(offset)
            .map_or("", |token| &self.text[token.range.clone()])
    }

    fn is(&self, offset: isize, kind: TokenKind) -> bool {
        self.token(offset).is_some_and(|token| token.kind == kind)
    }

    /// From the token at `first` to the one at `last`; the statement's last token stands in for what is past it.
    fn span(&self, first: isize, last: isize) -> Span {
        let range = |offset| {
            self.token(offset)
                .or(self.tokens.last())
                .map_or(0..self.text.len(), |token| token.range.clone())
        };
        let start = self.origin.start as usize;
        Span::new(
            self.origin.file,
            start + range(first).start,
            start + range(last).end,
        )
    }

    fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    fn replace(
        &self,
        (first, last): (isize, isize),
        message: impl Into<String>,
        with: &str,
    ) -> Option<Diagnostic> {
        let span = self.span(first, last);
        Some(
            Diagnostic::new(Code::Syntax, span, message)
                .help(format!("write `{with}`"))
                .fix(format!("Write `{with}`"), span, with),
        )
    }

    /// Slips that come from other languages and notations.
    fn known_slip(&self) -> Option<Diagnostic> {
        let (before, found, after) = (self.word(-1), self.word(0), self.word(1));
        let error = |message: &str, help: &str| {
            Some(Diagnostic::new(Code::Syntax, self.span(0, 0), message).help(help))
        };
        let after_value = self.expects(Rule::infix);
        let joined = |offset: isize| {
            self.token(offset)
                .zip(self.token(offset + 1))
                .is_some_and(|(a, b)| a.range.end == b.range.start)
        };
        match found {
            "," if self.is(-1, TokenKind::Number)
                && self.is(1, TokenKind::Number)
                && joined(-1)
                && joined(0) =>
            {
                let (span, decimal) = (self.span(-1, 1), format!("{before}.{after}"));
                let comma =
                    Diagnostic::new(Code::DecimalComma, span, "a number cannot hold a comma");
                Some(if after.len() == 3 && !before.starts_with('0') {
                    comma.help(format!(
                        "write `{decimal}` for a fraction, or `{before}_{after}` for thousands"
                    ))
                } else {
                    comma.help(format!("write `{decimal}`")).fix(
                        "Use a decimal point",
                        span,
                        decimal,
                    )
                })
            }
            "," if after_value && self.in_block && matches!(self.word(2), "=" | "(" | "~") => {
                self.replace((0, 0), "expected `;` between entries, found `,`", ";")
            }
            "," if after_value => error(
                "expected the end of the statement, found `,`",
                "a list needs parentheses: `(a, b)`",
            ),
            "*" if after == "*" && joined(0) => self.replace(
                (0, 1),
                "`**` is not an operator; a power is written with `^`",
                "^",
            ),
            "&" | "|" => self.replace(
                (0, isize::from(after == found)),
                format!("`{found}` is not an operator"),
                if found == "&" { "and" } else { "or" },
            ),
            "!" => self.replace((0, 0), "`!` is not an operator", "not "),
            "²" | "³" => self.replace(
                (0, 0),
                "a power is written with `^`",
                if found == "²" { "^2" } else { "^3" },
            ),
            "/" if after == "/" || before == "/" => {
                error("`//` does not start a comment", "a comment starts with `#`")
            }
            "=" if after_value && (self.expects(Rule::then) || self.expects(Rule::near)) => {
                let span = self.span(0, 0);
                let assignment =
                    Diagnostic::new(Code::Syntax, span, "expected a comparison, found `=`");
                Some(
                    assignment
                        .help("compare with `==`, or expect `a ~= b within 1e-6`")
                        .fix("Write `==`", span, "=="),
                )
            }
            ":" if self.expects(Rule::equals) => self.replace(
                (0, isize::from(after == "=")),
                "expected `=`, found `:`",
                "=",
            ),
            "==" if self.expects(Rule::equals) => {
                self.replace((0, 0), "expected `=`, found `==`", "=")
            }
            "%" => error(
                "`%` goes only after the tolerance of an `expect`",
                "write a share as a plain number: `0.05` for 5 %",
            ),
            "\"" | "“" | "„" | "«" => error(
                "expected a closing quote for this string",
                "end the string with `\"` on the same line",
            ),
            "'" | "‘" | "’" => error(
                "expected double quotes",
                "write text as `\"…\"`, and a derivative as `dx(…)` or `dt(…)`",
            ),
            "[" => error(
                "expected `]` to close this unit",
                "a unit is written like `9.81 [m/s^2]`",
            ),
            _ if self.is(0, TokenKind::Unit) && !after_value && self.expects(Rule::number) => {
                error(
                    "expected a value, found square brackets",
                    "a unit follows its number, as in `2 [m]`; a list is written `(a, b)`",
                )
            }
            _ if after_value && self.is(-1, TokenKind::Number) && self.is(0, TokenKind::Number) => {
                error(
                    "expected an operator between these numbers",
                    "group digits with `_`, as in `10_000`",
                )
            }
            "then" | "else" | "within" => None,
            _ if after_value && self.is(0, TokenKind::Word) && after == "=" && self.in_block => {
                self.replace(
                    (0, 0),
                    "expected `;` or a line break between entries",
                    &format!("; {found}"),
                )
            }
            _ if after_value
                && (self.is(0, TokenKind::Word) || found == "(")
                && !self.expects(Rule::then)
                && !STATEMENTS.contains(&found) =>
            {
                let unit = if self.is(-1, TokenKind::Number) && found != "(" {
                    format!(", or put a unit in brackets: `{before} [{found}]`")
                } else {
                    String::new()
                };
                error(
                    &format!("expected an operator before `{found}`"),
                    &format!("multiply with `*`{unit}"),
                )
            }
            _ => None,
        }
    }

    /// A statement that does not start with a keyword.
    fn wrong_start(&self) -> Option<Diagnostic> {
        let start = -(self.at as isize);
        let (first, second, span) = (
            self.word(start),
            self.word(start + 1),
            self.span(start, start),
        );
        if self.in_block || STATEMENTS.contains(&first) || self.text.contains('{') {
            return None;
        }
        let unknown = Diagnostic::new(
            Code::Syntax,
            span,
            format!("expected a statement, found `{first}`"),
        );
        let with_keyword = |keyword: &str| {
            let help = format!("start it with `{keyword}`");
            unknown.clone().help(help).fix(
                format!("Add `{keyword}`"),
                span,
                format!("{keyword} {first}"),
            )
        };
        Some(match second {
            _ if !self.is(start, TokenKind::Word) => {
                unknown.help("to go on from the line above, end that line with the operator")
            }
            "=" => with_keyword("let"),
            "~" => with_keyword("param"),
            "(" if self.text.contains('=') => with_keyword("equation"),
            _ => match nearest(first, STATEMENTS) {
                Some(keyword) => unknown.suggest(keyword),
                None => unknown.help(format!(
                    "a statement starts with {}, or is a block such as `solver {{ … }}`",
                    STATEMENTS.map(|word| format!("`{word}`")).join(", ")
                )),
            },
        })
    }

    fn unexpected(&self) -> Diagnostic {
        let wanted = [
            (Rule::close, "`)`", "close the parenthesis"),
            (Rule::then, "`then`", "write `if condition then a else b`"),
            (
                Rule::otherwise,
                "`else`",
                "write `if condition then a else b`",
            ),
            (
                Rule::within,
                "`within` and a tolerance",
                "write `expect a ~= b within 1e-6`, or `within 1 %`",
            ),
            (
                Rule::equals,
                "`=`",
                "give the value or the other side after `=`",
            ),
            (
                Rule::open_brace,
                "`{`",
                "write a block as `keyword { key = value }`",
            ),
            (
                Rule::expr,
                "a value",
                "put a number, a name or an expression in parentheses here",
            ),
            (
                Rule::end,
                "the end of the statement",
                "start the next statement on a new line or after `;`",
            ),
            (
                Rule::string,
                "text in double quotes",
                "write it like `\"this\"`",
            ),
            (
                Rule::infix,
                "an operator",
                "join values with an operator such as `+` or `*`",
            ),
        ];
        let needs_value = self.expects(Rule::not) || self.expects(Rule::loose);
        let is_misnamed = self.expects(Rule::name)
            && ["if", "then", "else", "and", "or", "not"].contains(&self.word(0));
        let fits = |rule: Rule| {
            if needs_value {
                rule == Rule::expr
            } else {
                self.expects(rule) && !is_misnamed
            }
        };
        let name = (
            Rule::name,
            "a name",
            "a name starts with a letter, and is none of `if then else and or not`",
        );
        let (_, wanted, help) = wanted
            .into_iter()
            .find(|&(rule, ..)| fits(rule))
            .unwrap_or(name);
        let message = match self.word(0) {
            "" => format!("expected {wanted} after `{}`", self.word(-1)),
            found => format!(
                "expected {wanted}, found `{}`",
                found
                    .chars()
                    .take(40)
                    .collect::<String>()
                    .escape_debug()
                    .to_string()
                    .replace("\\\"", "\"")
            ),
        };
        Diagnostic::new(Code::Syntax, self.span(0, 0), message).help(help)
    }
}
