//! Near misses.

use std::fmt;

/// Letters of other alphabets that look like Latin ones, and the Latin ones.
const LOOK_ALIKES: (&str, &str) = (
    "аеорсухіјѕкАВЕКМНОРСТХУІЈЅΑΒΕΖΗΙΚΜΝΟΡΤΥΧο",
    "aeopcyxijskABEKMHOPCTXYIJSABEZHIKMNOPTYXo",
);

fn latin_twin(letter: char) -> char {
    if letter.is_ascii() {
        return letter;
    }
    LOOK_ALIKES
        .0
        .chars()
        .zip(LOOK_ALIKES.1.chars())
        .find(|pair| pair.0 == letter)
        .map_or(letter, |pair| pair.1)
}

fn skeleton(word: &str) -> String {
    word.chars()
        .map(latin_twin)
        .flat_map(char::to_lowercase)
        .collect()
}

/// The choice that `typed` most likely stands for: the same but for case or alphabet, or a few slips away.
pub fn nearest<'a>(typed: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed_skeleton = skeleton(typed);
    let length = typed_skeleton.chars().count();
    let allowed = if length > 100 { 0 } else { (length / 3).min(3) };
    let candidates = choices
        .into_iter()
        .filter(|choice| *choice != typed && choice.chars().count().abs_diff(length) <= allowed);
    let twin: String = typed.chars().map(latin_twin).collect();
    let scored = candidates.map(|choice| {
        (
            strsim::osa_distance(&typed_skeleton, &skeleton(choice)),
            choice != twin,
            choice,
        )
    });
    scored
        .filter(|score| score.0 <= allowed)
        .min()
        .map(|score| score.2)
}

/// A remark, if `typed` and `meant` differ by a letter that only looks the same.
pub fn look_alike_note(typed: &str, meant: &str) -> String {
    let alphabet = |letter: char| match letter {
        _ if letter.is_ascii() => "Latin",
        'Ͱ'..='Ͽ' => "Greek",
        _ => "Cyrillic",
    };
    match typed
        .chars()
        .zip(meant.chars())
        .find(|&(a, b)| a != b && latin_twin(a) == latin_twin(b))
    {
        Some((a, b)) => format!(
            " The `{a}` here is {}; the one there is {}",
            alphabet(a),
            alphabet(b)
        ),
        None => String::new(),
    }
}

/// "1 cell", "2 cells".
pub fn counted(count: impl fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    let ending = if count == "1" { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// "`a`, `b` or `c`", cut short if there are many.
pub fn listed<'a>(words: impl IntoIterator<Item = &'a str>, conjunction: &str) -> String {
    const SHOWN: usize = 16;
    let mut words: Vec<String> = words
        .into_iter()
        .take(SHOWN + 1)
        .map(|word| format!("`{word}`"))
        .collect();
    if words.len() > SHOWN {
        words[SHOWN] = "others".into();
    }
    match words.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} {conjunction} {last}", rest.join(", ")),
        None => "nothing".into(),
    }
}
