//! Says, in the user's terms, why a statement does not parse.

use super::grammar::Rule;
use super::stumble::Stumble;
use super::tokens::{OPERATOR_WORDS, TokenKind};
use crate::diagnostics::{Code, Diagnostic, Span, nearest};

const KEYWORDS: [&str; 9] = [
    "title", "include", "param", "let", "report", "field", "variable", "equation", "expect",
];

/// The characters of a token that a message shows.
const MOST_SHOWN: usize = 40;

/// The diagnostic for the statement, entry or value at `span`, which does not parse as `rule`.
pub fn syntax_error(file_text: &str, span: Span, rule: Rule) -> Diagnostic {
    let stumble = Stumble::find(file_text, span, rule);
    foreign_notation(&stumble)
        .or_else(|| missing_operator(&stumble))
        .or_else(|| wrong_start(&stumble))
        .unwrap_or_else(|| unexpected(&stumble))
}

/// Slips that come from other languages and notations.
fn foreign_notation(here: &Stumble) -> Option<Diagnostic> {
    let [before, found, after] = [-1, 0, 1].map(|offset| here.word(offset));
    let follows_value = here.expects(Rule::infix);
    let is_within_number = here.is(-1, TokenKind::Number)
        && here.is(1, TokenKind::Number)
        && here.touches_next(-1)
        && here.touches_next(0);
    Some(match found {
        "," if is_within_number => comma_in_number(here.span(-1, 1), before, after),
        "," if follows_value && here.is_in_block && matches!(here.word(2), "=" | "(" | "~") => {
            here.replace(1, "expected `;` between entries, found `,`", ";")
        }
        "," if follows_value => here.error(
            "expected the end of the statement, found `,`",
            "a list needs parentheses: `(a, b)`",
        ),
        "*" if after == "*" && here.touches_next(0) => here.replace(
            2,
            "`**` is not an operator; a power is written with `^`",
            "^",
        ),
        "|" if !follows_value => here.error(
            "`|` is not an operator",
            "an absolute value is written `abs(…)`",
        ),
        "&" | "|" => {
            let count = if after == found { 2 } else { 1 };
            here.replace(
                count,
                format!("`{found}` is not an operator"),
                if found == "&" { "and" } else { "or" },
            )
        }
        "!" => here.replace(1, "`!` is not an operator", "not "),
        "²" => here.replace(1, "a power is written with `^`", "^2"),
        "³" => here.replace(1, "a power is written with `^`", "^3"),
        "/" if after == "/" => foreign_comment(here, 0, 1),
        "/" if before == "/" => foreign_comment(here, -1, 0),
        "/" | "*" if [before, found] == ["/", "*"] || [found, after] == ["/", "*"] => here.error(
            "`/*` does not start a comment",
            "start each line of a comment with `#`",
        ),
        "%" if !follows_value || (here.is(1, TokenKind::Word) && !here.touches_next(-1)) => {
            foreign_comment(here, 0, 0)
        }
        "%" if here.is(1, TokenKind::Number) || after == "(" => here.error(
            "`%` is not an operator",
            "if you mean a remainder, write `mod(a, b)`; a comment starts with `#`",
        ),
        "=" if follows_value && (here.expects(Rule::then) || here.expects(Rule::near)) => here
            .replace(1, "expected a comparison, found `=`", "==")
            .help("compare with `==`, or expect `a ~= b within 1e-6`"),
        ":" if here.expects(Rule::equals) => here.replace(
            if after == "=" { 2 } else { 1 },
            "expected `=`, found `:`",
            "=",
        ),
        "==" if here.expects(Rule::equals) => here.replace(1, "expected `=`, found `==`", "="),
        "%" => here.error(
            "`%` goes only after the tolerance of an `expect`",
            "if this is a share, write it as `5 [%]` or `0.05`; a comment starts with `#`",
        ),
        "\"" | "“" | "„" | "«" => here.error(
            "expected a closing quote for this string",
            "end the string with `\"` on the same line",
        ),
        "'" | "‘" | "’" => here.error(
            "expected double quotes",
            "write text as `\"…\"`, and a derivative as `dx(…)` or `dt(…)`",
        ),
        "[" => here.error(
            "expected `]` to close this unit",
            "a unit is written like `9.81 [m/s^2]`",
        ),
        _ if here.is(0, TokenKind::Unit) && !follows_value && here.expects(Rule::number) => here
            .error(
                "expected a value, found square brackets",
                "a unit follows its number, as in `2 [m]`; a list is written `(a, b)`",
            ),
        _ => return None,
    })
}

/// The tokens from `first` to `last` start a comment in another language.
fn foreign_comment(here: &Stumble, first: isize, last: isize) -> Diagnostic {
    let span = here.span(first, last);
    let mark: String = (first..=last).map(|offset| here.word(offset)).collect();
    let foreign = Code::Syntax.at(span, format!("`{mark}` does not start a comment"));
    let may_be_operator = first != here.start() && here.word(last + 2).is_empty();
    if may_be_operator {
        let meaning = if mark == "%" {
            "a remainder is `mod(a, b)`"
        } else {
            "a whole quotient is `floor(a / b)`"
        };
        return foreign.help(format!("a comment starts with `#`; {meaning}"));
    }
    foreign
        .help("a comment starts with `#`")
        .fix("Start the comment with `#`", span, "#")
}

fn comma_in_number(span: Span, before: &str, after: &str) -> Diagnostic {
    let decimal = format!("{before}.{after}");
    let comma = Code::DecimalComma.at(span, "a number cannot hold a comma");
    if after.len() == 3 && !before.starts_with('0') {
        comma.help(format!(
            "write `{decimal}` for a fraction, or `{before}_{after}` for thousands"
        ))
    } else {
        comma
            .help(format!("write `{decimal}`"))
            .fix("Use a decimal point", span, decimal)
    }
}

/// Two values side by side.
fn missing_operator(here: &Stumble) -> Option<Diagnostic> {
    let found = here.word(0);
    if !here.expects(Rule::infix) || matches!(found, "then" | "else" | "within") {
        return None;
    }
    let follows_number = here.is(-1, TokenKind::Number);
    let is_word = here.is(0, TokenKind::Word);
    if follows_number && here.is(0, TokenKind::Number) {
        return Some(here.error(
            "expected an operator between these numbers",
            "group digits with `_`, as in `10_000`",
        ));
    }
    if is_word && here.word(1) == "=" && here.is_in_block {
        return Some(here.replace(
            1,
            "expected `;` or a line break between entries",
            &format!("; {found}"),
        ));
    }
    if (is_word || found == "(") && !here.expects(Rule::then) && !KEYWORDS.contains(&found) {
        let mut help = String::from("if this is a product, write `*`");
        if follows_number && is_word {
            help += &format!(
                "; if `{found}` is a unit, write `{} [{found}]`",
                here.word(-1)
            );
        }
        return Some(here.error(format!("expected an operator before `{found}`"), help));
    }
    None
}

/// A statement that does not start with a keyword.
fn wrong_start(here: &Stumble) -> Option<Diagnostic> {
    let start = here.start();
    let first = here.word(start);
    if here.is_in_block || KEYWORDS.contains(&first) || here.text.contains('{') {
        return None;
    }
    let span = here.span(start, start);
    let unknown = Code::Syntax.at(span, format!("expected a statement, found `{first}`"));
    if !here.is(start, TokenKind::Word) {
        return Some(
            unknown.help("if this goes on from the line above, end that line with the operator"),
        );
    }

    let forgotten = match here.word(start + 1) {
        "=" => Some("let"),
        "~" => Some("param"),
        "(" if here.text.contains('=') => Some("equation"),
        _ => None,
    };
    Some(if let Some(keyword) = forgotten {
        unknown
            .help(format!(
                "it may lack its keyword: start it with `{keyword}`"
            ))
            .fix(
                format!("Add `{keyword}`"),
                span,
                format!("{keyword} {first}"),
            )
    } else if matches!(first, "import" | "from" | "using") {
        unknown.help("all functions are built in; another scenario is brought in with `include \"file.scn\"`")
    } else if matches!(first, "print" | "printf" | "disp") {
        unknown.help("a result is shown by `report name = …`")
    } else if let Some(keyword) = nearest(first, KEYWORDS) {
        unknown.suggest(keyword)
    } else {
        let keywords = KEYWORDS.map(|word| format!("`{word}`")).join(", ");
        unknown.help(format!(
            "a statement starts with {keywords}, or is a block such as `solver {{ … }}`"
        ))
    })
}

/// What a rule is called in a message, and the help that goes with it. The first that the parser
/// expects is named.
const EXPECTED: [(Rule, &str, &str); 10] = [
    (
        Rule::close,
        "`)`",
        "a parenthesis may be left open, or an operator missing",
    ),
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
        "if another statement starts here, put it on a new line or after `;`",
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

fn unexpected(here: &Stumble) -> Diagnostic {
    let found = here.word(0);
    let needs_value = here.expects(Rule::not) || here.expects(Rule::loose);
    let is_misnamed = here.expects(Rule::name) && OPERATOR_WORDS.contains(&found);
    // Any word could start a block, but a keyword hardly does.
    let is_statement = KEYWORDS.contains(&here.word(here.start())) && !here.is_in_block;
    let fits = |rule: Rule| {
        if needs_value {
            rule == Rule::expr
        } else {
            here.expects(rule) && !is_misnamed && !(is_statement && rule == Rule::open_brace)
        }
    };
    let (wanted, help) = match EXPECTED.into_iter().find(|&(rule, ..)| fits(rule)) {
        Some((_, wanted, help)) => (wanted, help),
        None => (
            "a name",
            "a name starts with a letter, and is none of `if then else and or not`",
        ),
    };

    if found.is_empty() {
        return here.error(format!("expected {wanted} after `{}`", here.word(-1)), help);
    }
    let shown: String = found.chars().take(MOST_SHOWN).collect();
    let shown = shown.escape_debug().to_string().replace("\\\"", "\"");
    here.error(format!("expected {wanted}, found `{shown}`"), help)
}
