#![no_main]

use scn_lang::Scenario;

/// Each way in which a table is used.
const USES: [&str; 5] = [
    r#"report air = interpolate(table("t.csv"), "time", "air", 1)"#,
    r#"param air ~ empirical(table("t.csv"), "air")"#,
    r#"schedule { tasks = table("t.csv") }"#,
    r#"allocation { periods = 2; fund f { budget = 1 }; recipients = table("t.csv") }"#,
    r#"domain network { edges = table("t.csv") }; field T; equation laplace(T) = 0"#,
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, table)) = bytes.split_first() else {
        return;
    };
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.csv"), table).unwrap();
    let text = USES[usize::from(choice) % USES.len()];
    for message in Scenario::from_text(folder.path().join("fuzz.scn"), text).check() {
        assert!(!message.to_string().is_empty());
    }
});
