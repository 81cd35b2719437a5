//! What the specification asks of a server, and names beyond parameters.

use std::fs;

use serde_json::{Value, json};

use crate::Client;

#[test]
fn what_is_no_request_or_comes_too_late_gets_an_error() {
    let mut client = Client::start();
    for (text, code) in [
        ("{\"id\": 3, ", -32700),
        ("[1]", -32600),
        ("{\"id\": 4}", -32600),
        ("{\"id\": {}, \"method\": \"a\"}", -32600),
    ] {
        client.send_text(text);
        assert_eq!(client.receive()["error"]["code"], code, "{text}");
    }
    client.open("a.scn", "domain region { x = 0 .. 1e308; y = 0 .. 1 }");
    assert!(
        client
            .published("a.scn")
            .to_string()
            .contains("out-of-range")
    );
    assert!(
        client
            .request("shutdown", Value::Null)
            .get("error")
            .is_none()
    );
    assert_eq!(
        client.request("textDocument/hover", json!({}))["error"]["code"],
        -32600
    );
}

#[test]
fn a_plain_client_gets_flat_symbols_and_commands() {
    let mut client = Client::with(json!({}));
    client.open(
        "a.scn",
        "param speed = 1\nreport r = sped\nschedule { task dig { duration = 1 } }",
    );
    let symbols = client.at("documentSymbol", 0, 0);
    assert_eq!(symbols[3]["containerName"], "schedule");
    assert_eq!(symbols[3]["location"]["uri"], client.uri("a.scn"));

    let command = client.at("codeAction", 1, 12)[0].clone();
    assert!(command["command"].is_string() && command.get("edit").is_none());
    let asked = client.request("workspace/executeCommand", command);
    assert_eq!(asked["method"], "workspace/applyEdit");
    assert_eq!(
        asked["params"]["edit"]["changes"][client.uri("a.scn")][0]["newText"],
        "speed"
    );
    client.receive();

    for (only, count) in [
        ("quickfix", 1),
        ("refactor", 0),
        ("source.organizeImports", 0),
    ] {
        let context = json!({ "diagnostics": [], "only": [only] });
        let params = json!({ "textDocument": { "uri": client.uri("a.scn") }, "range": crate::range(1, 12, 12), "context": context });
        assert_eq!(
            client.request("textDocument/codeAction", params)["result"]
                .as_array()
                .unwrap()
                .len(),
            count
        );
    }
}

#[test]
fn a_rename_reaches_closed_files_that_include_the_declaration() {
    let mut client = Client::start();
    let root = client.folder.path().to_owned();
    fs::create_dir(root.join("deep")).unwrap();
    fs::write(
        root.join("deep/b.scn"),
        "include \"../a.scn\"\nreport r = k * k",
    )
    .unwrap();
    fs::write(root.join("unrelated.scn"), "# include\nparam k = 2").unwrap();
    client.open("a.scn", "param k = 1");
    let changes = client.at("rename", 0, 6)["changes"].clone();
    assert_eq!(changes.as_object().unwrap().len(), 2);
    assert_eq!(
        changes[client.uri("deep/b.scn")].as_array().unwrap().len(),
        2
    );
    assert!(client.ask("rename", (0, 6), json!("r")).is_null());
}

/// `text` with the label at the last `word` renamed, if it can be; and the line that defines it.
fn renamed(text: &str, word: &str) -> (Option<String>, u64) {
    let mut client = Client::start();
    client.open("a.scn", text);
    let before = &text[..text.rfind(word).unwrap()];
    let (line, column) = (
        before.matches('\n').count(),
        before.rsplit('\n').next().unwrap().len(),
    );
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    let edits = client.at("rename", line, column)["changes"][client.uri("a.scn")].clone();
    for edit in edits.as_array().into_iter().flatten().rev() {
        let number = |end: &str, key: &str| edit["range"][end][key].as_u64().unwrap() as usize;
        lines[number("start", "line")].replace_range(
            number("start", "character")..number("end", "character"),
            "renamed",
        );
    }
    let definition = client.at("definition", line, column)["range"]["start"]["line"]
        .as_u64()
        .unwrap();
    (edits.is_array().then(|| lines.join("\n")), definition)
}

#[test]
fn tasks_recipients_edges_and_boundaries_are_found_and_renamed() {
    let network = "domain network {\nedge feed { from = tank; to = tap; length = 1 } }; field T; equation laplace(T) = 0; solver { cells = 2 }
        boundary tank, tap { T = 1 }; report a = mean(T, edge = feed) + at(T, node = tap)";
    let region = "domain region { x = 0 .. 1; y = 0 .. 1 }; field T; equation laplace(T) = 0; solver { cells = 2 }; boundary other { T = 0 }
        boundary slot { where = x == 0; T = 1 }\nreport a = mean(T, over = (slot, right))";
    let schedule = "schedule {\ntask dig { duration = 1 }\ntask pour { duration = 1; after = dig }; task set { duration = 1; after = \"dig SS+1\" } }\nreport a = slack(dig)";
    let plan = "allocation { periods = 1\nrecipient mill { need = 1 } }\nexpect spend(mill) > 0";
    for (text, word) in [
        (network, "feed"),
        (network, "tap"),
        (region, "slot"),
        (schedule, "dig"),
        (plan, "mill"),
    ] {
        assert_eq!(
            renamed(text, word),
            (Some(text.replace(word, "renamed")), 1)
        );
    }
    assert_eq!(renamed(region, "right").0, None);
}

#[test]
fn a_call_shows_its_signature() {
    let mut client = Client::start();
    client.open(
        "a.scn",
        "let f(a, b) = a * b\nreport r = clamp(f(1, (2 + 3)), max = ",
    );
    for (column, label, active) in [
        (19, "f(a, b)", 0),
        (25, "f(a, b)", 1),
        (38, "clamp(x, min, max)", 2),
    ] {
        let help = client.at("signatureHelp", 1, column);
        assert_eq!(
            (&help["signatures"][0]["label"], &help["activeParameter"]),
            (&json!(label), &json!(active))
        );
    }
    assert!(client.at("signatureHelp", 0, 16).is_null());
}

#[test]
fn an_edit_checks_again_only_the_files_that_it_touches() {
    let mut client = Client::start();
    client.open("lib.scn", "param k = 1");
    client.open("a.scn", "include \"lib.scn\"\nreport r = k");
    client.open("apart.scn", "report r = unknown");
    client.published("a.scn");
    client.diagnostics.clear();
    let change = json!({ "textDocument": { "uri": client.uri("lib.scn"), "version": 2 }, "contentChanges": [{ "text": "param j = 1" }] });
    client.send(json!({ "method": "textDocument/didChange", "params": change }));
    assert_eq!(client.published("a.scn")[0]["code"], "unknown-name");
    assert!(!client.diagnostics.contains_key(&client.uri("apart.scn")));
}
