//! The language server, over its real pipe.

mod protocol;

use serde_json::{Value, json};
use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

struct Client {
    server: Child,
    replies: BufReader<ChildStdout>,
    folder: tempfile::TempDir,
    diagnostics: HashMap<String, Value>,
}

impl Client {
    fn start() -> Client {
        let literals = json!({ "codeActionKind": { "valueSet": ["quickfix"] } });
        Client::with(json!({
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            "codeAction": { "codeActionLiteralSupport": literals },
        }))
    }

    /// With these capabilities for documents.
    fn with(capabilities: Value) -> Client {
        let mut server = Command::new(env!("CARGO_BIN_EXE_scn"))
            .arg("lsp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut client = Client {
            replies: BufReader::new(server.stdout.take().unwrap()),
            server,
            folder: tempfile::tempdir().unwrap(),
            diagnostics: HashMap::new(),
        };
        assert_eq!(
            client.request("initialize", json!({ "capabilities": { "textDocument": capabilities }, "rootUri": client.uri("") }))["result"]["capabilities"]["hoverProvider"],
            true
        );
        client.send(json!({ "method": "initialized", "params": {} }));
        client
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path().join(name).display())
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = json!("2.0");
        self.send_text(&message.to_string());
    }

    fn send_text(&mut self, body: &str) {
        write!(
            self.server.stdin.as_mut().unwrap(),
            "Content-Length: {}\r\n\r\n{body}",
            body.len()
        )
        .unwrap();
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({ "id": 1, "method": method, "params": params }));
        self.receive()
    }

    /// The next message that is no diagnostic.
    fn receive(&mut self) -> Value {
        loop {
            let mut head = String::new();
            while !head.ends_with("\r\n\r\n") {
                assert!(
                    self.replies.read_line(&mut head).unwrap() > 0,
                    "the server died"
                );
            }
            let mut body = vec![0; head.trim().rsplit(' ').next().unwrap().parse().unwrap()];
            self.replies.read_exact(&mut body).unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            match message["params"]["uri"].as_str() {
                Some(uri) => drop(
                    self.diagnostics
                        .insert(uri.into(), message["params"]["diagnostics"].clone()),
                ),
                None => return message,
            }
        }
    }

    fn open(&mut self, name: &str, text: &str) {
        self.send(json!({ "method": "textDocument/didOpen", "params": { "textDocument": { "uri": self.uri(name), "languageId": "scn", "version": 1, "text": text } } }));
    }

    fn ask(&mut self, what: &str, (line, character): (usize, usize), more: Value) -> Value {
        let position = json!({ "line": line, "character": character });
        let mut params = json!({
            "textDocument": { "uri": self.uri("a.scn") }, "position": position, "range": { "start": position, "end": position },
            "context": { "includeDeclaration": true, "diagnostics": [] }, "options": { "tabSize": 2, "insertSpaces": true },
        });
        params["newName"] = more;
        self.request(&format!("textDocument/{what}"), params)["result"].clone()
    }

    fn at(&mut self, what: &str, line: usize, character: usize) -> Value {
        self.ask(what, (line, character), json!("renamed"))
    }

    fn published(&mut self, name: &str) -> Value {
        self.at("hover", 0, 0);
        self.diagnostics[&self.uri(name)].clone()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.request("shutdown", Value::Null);
            self.send(json!({ "method": "exit" }));
            assert!(self.server.wait().unwrap().success());
        }
    }
}

fn range(line: usize, start: usize, end: usize) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

#[test]
fn diagnostics_are_live_in_utf16_and_have_fixes() {
    let mut client = Client::start();
    client.open(
        "a.scn",
        "param скорость = 2\r\ntitle \"😀λ\"; report r = скорсть",
    );
    assert_eq!(client.published("a.scn")[0]["range"], range(1, 24, 31));
    let edit = client.at("codeAction", 1, 26)[0]["edit"]["changes"][client.uri("a.scn")][0].clone();
    let change = json!({ "textDocument": { "uri": client.uri("a.scn"), "version": 2 }, "contentChanges": [{ "range": edit["range"], "text": edit["newText"] }] });
    client.send(json!({ "method": "textDocument/didChange", "params": change }));
    assert_eq!(client.published("a.scn"), json!([]));
}

#[test]
fn includes_are_followed_on_disk_and_in_unsaved_buffers() {
    let mut client = Client::start();
    std::fs::write(client.folder.path().join("b.scn"), "let k = 2 [parsec]").unwrap();
    client.open("a.scn", "include \"b.scn\"\nparam base = 1\nreport r = k");
    assert_eq!(client.published("b.scn")[0]["code"], "unknown-unit");
    client.open("b.scn", "let k = 2 * base");
    assert_eq!(
        (client.published("b.scn"), client.published("a.scn")),
        (json!([]), json!([]))
    );
    assert_eq!(
        client.at("definition", 2, 11),
        json!({ "uri": client.uri("b.scn"), "range": range(0, 4, 5) })
    );
    assert_eq!(
        client.at("rename", 1, 7)["changes"][client.uri("b.scn")],
        json!([{ "range": range(0, 12, 16), "newText": "renamed" }])
    );
}

const ROD: &str = "param cells = 10 # along the rod\nlet α = 2 [cm^2/s]\nlet f(α) = 2*α\ndomain interval { x = 0 .. 1 [m] }\nfield T [K]
equation dt(T) = f(α) * laplace(T)\ninitial { T = 0 }\nboundary other { flux(T) = 0 }\nsolver { cells = cells; until = 1 [s]; mesh = moving }\n";

#[test]
fn hover_navigation_outline_and_formatting() {
    let mut client = Client::start();
    client.open("a.scn", ROD);
    for (line, character, said) in [
        (5, 19, "a diffusivity (m^2/s) = 0.0002"),
        (8, 18, "along the rod"),
        (8, 10, "number of cells"),
        (5, 26, "div(grad"),
        (3, 8, "one-dimensional"),
        (1, 12, "0.0001 m^2/s"),
    ] {
        let hover = client.at("hover", line, character);
        assert!(
            hover["contents"]["value"]
                .as_str()
                .is_some_and(|text| text.contains(said)),
            "{line}:{character} {hover}"
        );
    }
    let counts = [(4, 6), (1, 4), (2, 6), (0, 7)].map(|(line, character)| {
        client
            .at("references", line, character)
            .as_array()
            .unwrap()
            .len()
    });
    assert_eq!(counts, [5, 2, 2, 2]);
    assert_eq!(
        ["T", "x", "if", "two words"].map(|name| client.ask("rename", (1, 4), json!(name))),
        [const { Value::Null }; 4]
    );
    assert_eq!(
        client.at("documentSymbol", 0, 0)[3]["name"],
        "domain interval"
    );
    assert_eq!(
        client.at("formatting", 0, 0)[0]["newText"],
        ROD.replace("2*α", "2 * α")
    );
    assert_eq!(
        client.at("semanticTokens/full", 0, 0)["data"]
            .as_array()
            .unwrap()[..10],
        *json!([0, 0, 5, 4, 0, 0, 6, 5, 6, 1]).as_array().unwrap()
    );
}

#[test]
fn completion_knows_the_block() {
    let mut client = Client::start();
    let cases = [
        ("solver { tol", "tolerance", "sin"),
        ("solver { mesh = ", "moving", "cells"),
        ("boundary ", "left", "T"),
        ("boundary left { ", "T", "cells"),
        ("dom", "domain interval", "T"),
        ("report r = ", "α", "solver"),
        ("let q = 2 [k", "kg", "sin"),
        ("param q ~ ", "normal", "sin"),
        ("vari", "variable", "T"),
        ("variable tank; when t > 1 { ", "tank", "cells"),
        ("interface joint { ", "ahead", "dn"),
        ("interface joint { flux(", "T", "sin"),
        ("solver { st", "stop", "sin"),
    ];
    for (typed, offered, withheld) in cases {
        client.open("a.scn", &format!("{ROD}{typed}"));
        let items = client.at("completion", 9, typed.len());
        let has = |label: &str| {
            items
                .as_array()
                .unwrap()
                .iter()
                .any(|item| item["label"] == label)
        };
        assert!(has(offered) && !has(withheld), "{typed}");
    }
}

#[test]
fn it_survives_any_half_typed_text() {
    let mut client = Client::start();
    for (end, _) in ROD.char_indices() {
        let typed = &ROD[..end];
        client.open("a.scn", typed);
        let place = (
            typed.matches('\n').count(),
            typed.rsplit('\n').next().unwrap().chars().count(),
        );
        for what in [
            "completion",
            "hover",
            "definition",
            "references",
            "rename",
            "documentSymbol",
            "formatting",
            "codeAction",
            "semanticTokens/full",
        ] {
            client.at(what, place.0, place.1);
            client.at(what, 99, 99);
        }
    }
    assert_eq!(
        client.request("textDocument/hover", json!(7))["error"]["code"],
        -32602
    );
    assert_eq!(
        client.request("scn/unheard", json!({}))["error"]["code"],
        -32601
    );
}
