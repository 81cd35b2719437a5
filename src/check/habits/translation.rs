//! Rewrites a faulty statement by the table of habits. If that gives one which parses, its errors
//! become one error with that fix.

use std::ops::Range;
use std::sync::LazyLock;

use regex_lite::{Captures, Regex};

use super::table::{HABITS, Habit};
use crate::check::reporter::Reporter;
use crate::check::scope::Names;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::syntax::{Part, Token, TokenKind, parses, parts, tokens};

/// No longer statement is translated, and no more of them.
const LONGEST: usize = 600;
const MOST_TRANSLATED: usize = 20;

/// The table is gone through this often, for habits within habits.
const ROUNDS: usize = 3;

/// How deep the parentheses in a `GROUP` may nest.
const DEEPEST: usize = 4;

/// The errors that a habit can cause.
const SYMPTOMS: [Code; 6] = [
    Code::Syntax,
    Code::UnknownName,
    Code::UnknownKey,
    Code::WrongType,
    Code::WrongArguments,
    Code::Dimension,
];

fn compile(pattern: &str) -> Regex {
    let mut group = String::from(r"\([^()]*\)");
    for _ in 1..DEEPEST {
        group = format!(r"\((?:[^()]|{group})*\)");
    }
    let expanded = pattern
        .replace(' ', r"\s*")
        .replace(
            "EXPR",
            r"(?:[^\s()\[\]?:,=|;]|[<>=!]=|GROUP)(?:[^()\[\]?:,=|;]|[<>=!]=|GROUP|\[[^\]]*\])*?",
        )
        .replace("VALUE", r"(?:NAME(?:GROUP)?|GROUP|[0-9][0-9.]*)")
        .replace("GROUP", &group)
        .replace("NAME", "[A-Za-z_À-ÖØ-öø-ӿ][0-9A-Za-z_À-ÖØ-öø-ӿ]*")
        .replace("AXIS", "[txyz]")
        .replace("TWO", r"(?:\^?2|²)");
    Regex::new(&expanded).expect("the patterns are sound")
}

static PATTERNS: LazyLock<Vec<Regex>> =
    LazyLock::new(|| HABITS.iter().map(|habit| compile(habit.pattern)).collect());

fn words_in(text: &str) -> Vec<&str> {
    let words = tokens(text)
        .into_iter()
        .filter(|token| token.kind == TokenKind::Word);
    words.map(|token| &text[token.range]).collect()
}

fn is_within_word(text: &str, offset: usize) -> bool {
    let is_letter =
        |letter: char| (letter.is_alphanumeric() || letter == '_') && !matches!(letter, '²' | '³');
    text[..offset].ends_with(is_letter) && text[offset..].starts_with(is_letter)
}

/// What a match becomes, unless the user has given its words a meaning of their own.
fn replacement(habit: &Habit, text: &str, found: &Captures, names: &Names) -> Option<String> {
    let whole = found.get(0)?;
    let mut replacement = String::new();
    found.expand(habit.replacement, &mut replacement);
    let is_declared = |word: &str| names.find(word).is_some();
    let is_known = |word: &str| {
        (is_declared(word) && names.defined_function(word).is_none())
            || names.built_in.contains_key(word)
    };
    let kept = words_in(&replacement);
    let is_lost = |word: &&str| is_declared(word) && !kept.contains(word);
    let fits = !is_within_word(text, whole.start())
        && !is_within_word(text, whole.end())
        && found
            .name("f")
            .is_none_or(|subject| is_known(subject.as_str()))
        && !words_in(whole.as_str())
            .iter()
            .any(|word| is_lost(word) || *word == habit.unless);
    fits.then_some(replacement)
}

/// Without the parentheses that a replacement has doubled.
fn tidied(text: &str) -> String {
    static DOUBLED: LazyLock<Regex> = LazyLock::new(|| compile(r"\((GROUP)\)"));
    DOUBLED.replace_all(text, "$1").into_owned()
}

/// The text in our notation, and the habits that were found.
fn translate(written: &str, block: &str, names: &Names) -> (String, Vec<&'static Habit>) {
    let mut text = written.to_owned();
    let mut applied = vec![];
    for _ in 0..ROUNDS {
        let before = applied.len();
        for (habit, pattern) in HABITS.iter().zip(PATTERNS.iter()) {
            if text.len() > 4 * LONGEST
                || !(habit.blocks.is_empty() || habit.blocks.contains(&block))
            {
                continue;
            }
            let replace = |found: &Captures| match replacement(habit, &text, found, names) {
                Some(replacement) => {
                    applied.push(habit);
                    replacement
                }
                None => found[0].to_owned(),
            };
            text = pattern.replace_all(&text, replace).into_owned();
        }
        if applied.len() == before {
            break;
        }
        text = tidied(&text);
    }
    (text, applied)
}

/// The stretch of `written` that differs from `mended`, in whole tokens, and what stands for it.
fn difference<'m>(written: &str, mended: &'m str) -> (Range<usize>, &'m str) {
    let [old, new] = [written, mended].map(tokens);
    let is_same = |(a, b): &(&Token, &Token)| written[a.range.clone()] == mended[b.range.clone()];
    let most = old.len().min(new.len()) - 1;
    let first = old.iter().zip(&new).take_while(is_same).count().min(most);
    let kept = old
        .iter()
        .rev()
        .zip(new.iter().rev())
        .take_while(is_same)
        .count()
        .min(most - first);
    let [mut old, mut new] = [old, new]
        .map(|tokens| tokens[first].range.start..tokens[tokens.len() - 1 - kept].range.end);
    // The blanks beside them may differ too.
    let blanks = |text: &str, range: &Range<usize>| {
        text[..range.start].trim_end().len()..text.len() - text[range.end..].trim_start().len()
    };
    let [wide_old, wide_new] = [blanks(written, &old), blanks(mended, &new)];
    if written[wide_old.start..old.start] != mended[wide_new.start..new.start] {
        old.start = wide_old.start;
        new.start = wide_new.start;
    }
    if written[old.end..wide_old.end] != mended[new.end..wide_new.end] {
        old.end = wide_old.end;
        new.end = wide_new.end;
    }
    (old, &mended[new])
}

fn explanation(text: &str, file: u32, part: &Part, names: &Names) -> Option<Diagnostic> {
    let written = &text[part.range.clone()];
    if written.len() > LONGEST || written.contains(['"', '#']) {
        return None;
    }
    let (mut mended, applied) = translate(written, part.block, names);
    let habit = applied.iter().find(|habit| !habit.message.is_empty())?;
    let is_in_block = !part.block.is_empty();
    if !is_in_block && !parses(&mended, false) {
        mended = format!("equation {mended}");
    }
    if !parses(&mended, is_in_block) {
        return None;
    }
    let (range, replacement) = difference(written, &mended);
    let span = Span::new(
        file,
        part.range.start + range.start,
        part.range.start + range.end,
    );
    let help = match applied.iter().find(|habit| !habit.proviso.is_empty()) {
        Some(guess) => format!("if {}, write `{mended}`", guess.proviso),
        None => format!("write `{mended}`"),
    };
    Some(Code::Syntax.at(span, habit.message).help(help).fix(
        format!("Write `{}`", replacement.trim()),
        span,
        replacement,
    ))
}

/// `files` is the number of the sources that are scenarios.
pub fn explain_habits(log: &mut Reporter, files: u32, names: &Names) {
    let is_symptom = |found: &Diagnostic| SYMPTOMS.contains(&found.code);
    for file in 0..files {
        let symptoms = log
            .diagnostics
            .iter()
            .filter(|found| is_symptom(found) && found.span.file == file);
        let places: Vec<usize> = symptoms
            .take(MOST_TRANSLATED)
            .map(|found| found.span.start as usize)
            .collect();
        if places.is_empty() {
            continue;
        }
        let text = &log.sources.files[file as usize].text;
        for part in parts(text) {
            if places.iter().any(|place| part.range.contains(place))
                && let Some(mut explanation) = explanation(text, file, &part, names)
            {
                let changed = explanation.span;
                let is_explained = |found: &Diagnostic| {
                    let is_changed =
                        found.span.start <= changed.end && changed.start <= found.span.end;
                    is_symptom(found)
                        && found.span.file == file
                        && part.range.contains(&(found.span.start as usize))
                        && (is_changed || found.code == Code::Syntax)
                };
                if let Some(first) = log.diagnostics.iter().find(|found| is_explained(found)) {
                    explanation.code = first.code;
                    log.diagnostics.retain(|found| !is_explained(found));
                    log.diagnostics.push(explanation);
                }
            }
        }
    }
}
