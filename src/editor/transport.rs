//! The base protocol: JSON-RPC messages, each after a header that gives its length.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{Receiver, channel};

use lsp_server::{ErrorCode, Message};
use serde::Serialize;
use serde_json::{Value, json};

const MOST_BYTES: u64 = 1 << 30;

/// A message, or the reply that refuses what came in its place.
pub type Incoming = Result<Message, Value>;

fn refusal(id: &Value, code: ErrorCode, message: &str) -> Value {
    json!({ "id": id, "error": { "code": code as i32, "message": message } })
}

fn decode(body: &[u8]) -> Incoming {
    let value: Value = serde_json::from_slice(body).map_err(|error| {
        refusal(
            &Value::Null,
            ErrorCode::ParseError,
            &format!("this is not JSON: {error}"),
        )
    })?;
    let id = Some(&value["id"]).filter(|id| id.is_number() || id.is_string());
    let invalid = refusal(
        id.unwrap_or(&Value::Null),
        ErrorCode::InvalidRequest,
        "this is no request, response or notification",
    );
    let is_response = value.get("result").or(value.get("error")).is_some();
    let has_id = value.get("id").is_some();
    match serde_json::from_value(value) {
        Ok(Message::Response(_)) if !is_response => Err(invalid),
        Ok(Message::Notification(_)) if has_id => Err(invalid),
        decoded => decoded.or(Err(invalid)),
    }
}

/// `None` at the end of the input.
fn read_message(input: &mut impl BufRead) -> Option<Incoming> {
    let mut length = None;
    let mut has_header = false;
    loop {
        let mut line = vec![];
        if input.read_until(b'\n', &mut line).ok()? == 0 {
            return None;
        }
        let line = String::from_utf8_lossy(&line).to_lowercase();
        if has_header && line.trim().is_empty() {
            break;
        }
        has_header |= !line.trim().is_empty();
        // What is left of a message that had the wrong length may stand before it.
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse::<u64>().ok();
        }
    }
    let Some(length) = length.filter(|&length| length <= MOST_BYTES) else {
        return Some(Err(refusal(
            &Value::Null,
            ErrorCode::ParseError,
            "this message has no sound Content-Length",
        )));
    };
    let mut body = vec![];
    input.take(length).read_to_end(&mut body).ok()?;
    Some(decode(&body))
}

/// Reads standard input ahead, so that the server can see whether more is waiting.
pub fn listen() -> Receiver<Incoming> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while read_message(&mut input).is_some_and(|message| sender.send(message).is_ok()) {}
    });
    receiver
}

pub fn send(message: impl Serialize) -> io::Result<()> {
    let mut message = serde_json::to_value(message)?;
    message["jsonrpc"] = "2.0".into();
    let body = message.to_string();
    let mut out = io::stdout().lock();
    write!(out, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    out.flush()
}
