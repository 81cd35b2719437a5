//! The conversation with one client.

use std::error::Error;

use lsp_server::{Connection, Message, Notification, Request};
use serde_json::json;

use super::requests::answer;
use super::semantic::TOKEN_TYPES;
use super::workspace::Workspace;

fn capabilities() -> serde_json::Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "completionProvider": { "triggerCharacters": ["["] },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        "semanticTokensProvider": {
            "legend": { "tokenTypes": TOKEN_TYPES, "tokenModifiers": ["declaration"] },
            "full": true,
        },
    })
}

/// Asks to be told when a file that a scenario may name changes on disk.
fn watch_files() -> Request {
    let registration = json!({
        "id": "files",
        "method": "workspace/didChangeWatchedFiles",
        "registerOptions": { "watchers": [{ "globPattern": "**/*.{scn,csv,tsv,txt}" }] },
    });
    Request::new(
        0.into(),
        "client/registerCapability".into(),
        json!({ "registrations": [registration] }),
    )
}

/// Serves one client on standard input and output until it leaves.
pub fn serve() -> Result<(), Box<dyn Error + Send + Sync>> {
    let (connection, threads) = Connection::stdio();
    let (id, client) = connection.initialize_start()?;
    let server = json!({ "name": "scn", "version": env!("CARGO_PKG_VERSION") });
    connection.initialize_finish(
        id,
        json!({ "capabilities": capabilities(), "serverInfo": server }),
    )?;
    if client["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true {
        connection.sender.send(watch_files().into())?;
    }

    let mut workspace = Workspace::default();
    for message in &connection.receiver {
        let mut request = None;
        match message {
            Message::Notification(notification) if notification.method == "exit" => {
                return Err("the client left without asking to shut down".into());
            }
            Message::Notification(notification) => workspace.take(notification),
            Message::Request(asked) => request = Some(asked),
            Message::Response(_) => {}
        }
        // While keystrokes are queued there is no point in checking each.
        if request.is_some() || connection.receiver.is_empty() {
            for diagnostics in workspace.refresh() {
                let notification =
                    Notification::new("textDocument/publishDiagnostics".into(), diagnostics);
                connection.sender.send(notification.into())?;
            }
        }
        if let Some(request) = request {
            if connection.handle_shutdown(&request)? {
                break;
            }
            connection.sender.send(answer(&workspace, request).into())?;
        }
    }
    drop(connection);
    Ok(threads.join()?)
}
