#![no_main]

use scn_lang::{Scenario, format};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // An absolute path would let the input name any file of the machine.
    if text.contains("include") || text.contains("table") {
        return;
    }
    for message in Scenario::from_text("fuzz.scn", text).check() {
        assert!(!message.to_string().is_empty());
    }
    if let Ok(formatted) = format("fuzz.scn", text) {
        assert_eq!(format("fuzz.scn", &formatted).ok(), Some(formatted));
    }
});
