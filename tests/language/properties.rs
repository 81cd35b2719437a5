use crate::common::{files_in, project};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use scn_lang::{Scenario, format};

const PIECES: &[&str] = &[
    "(", ")", "{", "}", "[", "]", "\"", ";", "\n", ",", "=", "~", "..", "-", "*", "/", "^", "#",
    " if ", " else ", "0", "1e308", "x", "t", "T", "u", "dt(", "grad(", "flux(", "at(", "let ",
    "field ", "[K]", "(1, 2)", "other", "steady", "😀", "λ", "\r", "\t",
];

fn scenarios() -> Vec<String> {
    ["scenarios", "tests/language/mistakes"]
        .iter()
        .flat_map(|folder| files_in(&project(folder), "scn"))
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect()
}

fn mutated() -> impl Strategy<Value = String> {
    let edit = (any::<Index>(), 0..6_usize, prop::option::of(select(PIECES)));
    (select(scenarios()), prop::collection::vec(edit, 1..4)).prop_map(|(text, edits)| {
        let mut letters: Vec<char> = text.chars().collect();
        for (place, removed, piece) in edits {
            let start = place.index(letters.len());
            letters.splice(
                start..(start + removed).min(letters.len()),
                piece.unwrap_or("").chars(),
            );
        }
        String::from_iter(letters)
    })
}

fn without_space(text: &str) -> String {
    text.split_whitespace().collect()
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_checker_never_panics(text in mutated()) {
        for message in Scenario::from_text(project("scenarios/mutated.scn"), &text).check() {
            prop_assert!(!message.help.is_empty() && message.line <= text.split(['\n', '\r']).count(), "{message}");
        }
    }

    #[test]
    fn formatting_is_idempotent_and_keeps_comments_and_meaning(text in mutated()) {
        let Ok(formatted) = format("mutated.scn", &text) else { return Ok(()) };
        prop_assert_eq!(format("mutated.scn", &formatted).ok(), Some(formatted.clone()));
        prop_assert_eq!(without_space(&formatted), without_space(&text));
        let [before, after] = [&text, &formatted].map(|text| Scenario::from_text("mutated.scn", text).check().iter().map(|message| message.code).collect::<Vec<_>>());
        prop_assert_eq!(before, after);
    }
}

#[test]
fn formatting_gives_the_standard_layout() {
    let untidy = "\n\nlet  f( a,b )=-a ^ 2+b*-1   # note\n\n\n\nsolver{cells=( 1,2 );\n\tuntil=1[s]\n    }\nexpect(1+\n2)~=3 within 1%\nlet r=0..\n1";
    let tidy = "let f(a, b) = -a^2 + b * -1 # note\n\nsolver { cells = (1, 2);\n  until = 1 [s]\n}\nexpect (1 +\n    2) ~= 3 within 1 %\nlet r = 0 ..\n  1\n";
    assert_eq!(format("untidy.scn", untidy).unwrap(), tidy);
}
