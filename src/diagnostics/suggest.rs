//! Near misses.

use std::fmt;

/// Letters of other alphabets that look like Latin ones, and the Latin ones.
const LOOK_ALIKES: &str = "аеорсухіјѕкАВЕКМНОРСТХУІЈЅΑΒΕΖΗΙΚΜΝΟΡΤΥΧο";
const LATIN_TWINS: &str = "aeopcyxijskABEKMHOPCTXYIJSABEZHIKMNOPTYXo";

/// A near miss has up to one slip in so many letters, and no more than so many in all.
const LETTERS_PER_SLIP: usize = 3;
const MOST_SLIPS: usize = 3;

/// Comparing takes quadratic time, so a longer word is allowed no slips.
const LONGEST_WITH_SLIPS: usize = 100;

fn latin_twin(letter: char) -> char {
    if letter.is_ascii() {
        return letter;
    }
    let mut pairs = LOOK_ALIKES.chars().zip(LATIN_TWINS.chars());
    pairs
        .find(|&(foreign, _)| foreign == letter)
        .map_or(letter, |(_, latin)| latin)
}

fn skeleton(word: &str) -> String {
    word.chars()
        .map(latin_twin)
        .flat_map(char::to_lowercase)
        .collect()
}

/// The choice that `typed` most likely stands for: the same but for case or alphabet, or a few
/// slips away.
pub fn nearest<'a>(typed: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed_skeleton = skeleton(typed);
    let length = typed_skeleton.chars().count();
    let allowed = if length > LONGEST_WITH_SLIPS {
        0
    } else {
        (length / LETTERS_PER_SLIP).min(MOST_SLIPS)
    };
    let twin: String = typed.chars().map(latin_twin).collect();

    let mut near = vec![];
    for choice in choices {
        if choice != typed && choice.chars().count().abs_diff(length) <= allowed {
            let slips = strsim::osa_distance(&typed_skeleton, &skeleton(choice));
            if slips <= allowed {
                near.push((slips, choice));
            }
        }
    }
    let (_, nearest) = near
        .into_iter()
        .min_by_key(|&(slips, choice)| (slips, choice != twin, choice))?;
    Some(nearest)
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
