//! The language server.

mod completion;
mod navigation;
mod positions;
mod semantic;
mod workspace;

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use workspace::Workspace;

type Failure = Box<dyn std::error::Error + Send + Sync>;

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
        "semanticTokensProvider": { "legend": { "tokenTypes": semantic::TYPES, "tokenModifiers": ["declaration"] }, "full": true },
    })
}

/// Serves one client on standard input and output until it leaves.
pub fn serve() -> Result<(), Failure> {
    let (connection, threads) = Connection::stdio();
    let (id, client) = connection.initialize_start()?;
    connection.initialize_finish(id, json!({ "capabilities": capabilities(), "serverInfo": { "name": "scn", "version": env!("CARGO_PKG_VERSION") } }))?;
    if client["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true {
        let watchers = json!({ "watchers": [{ "globPattern": "**/*.{scn,csv,tsv,txt}" }] });
        let registration = json!({ "registrations": [{ "id": "files", "method": "workspace/didChangeWatchedFiles", "registerOptions": watchers }] });
        connection.sender.send(
            Request::new(0.into(), "client/registerCapability".into(), registration).into(),
        )?;
    }
    let mut workspace = Workspace::default();
    for message in &connection.receiver {
        let request = match message {
            Message::Notification(notification) if notification.method == "exit" => {
                return Err("the client left without asking to shut down".into());
            }
            Message::Notification(notification) => {
                workspace.take(notification);
                None
            }
            Message::Request(request) => Some(request),
            Message::Response(_) => None,
        };
        // While keystrokes are queued there is no point in checking each.
        if request.is_some() || connection.receiver.is_empty() {
            for diagnostics in workspace.refresh() {
                connection.sender.send(
                    Notification::new("textDocument/publishDiagnostics".into(), diagnostics).into(),
                )?;
            }
        }
        match request {
            Some(request) if connection.handle_shutdown(&request)? => break,
            Some(request) => connection.sender.send(answer(&workspace, request).into())?,
            None => {}
        }
    }
    drop(connection);
    Ok(threads.join()?)
}

fn reply<P: DeserializeOwned, R: Serialize>(
    request: Request,
    handler: impl FnOnce(P) -> Result<R, String>,
) -> Response {
    match serde_json::from_value(request.params).map(handler) {
        Ok(Ok(result)) => Response::new_ok(request.id, result),
        Ok(Err(refusal)) => Response::new_err(request.id, ErrorCode::RequestFailed as i32, refusal),
        Err(error) => Response::new_err(
            request.id,
            ErrorCode::InvalidParams as i32,
            error.to_string(),
        ),
    }
}

fn answer(workspace: &Workspace, request: Request) -> Response {
    let cursor = |at: TextDocumentPositionParams| {
        workspace
            .view(&at.text_document.uri)
            .map(|view| (view, view.offset(at.position)))
    };
    match request.method.strip_prefix("textDocument/").unwrap_or("") {
        "completion" => reply(request, |at| {
            Ok(cursor(at).map(|(view, offset)| completion::complete(view, offset)))
        }),
        "hover" => reply(request, |at| {
            Ok(cursor(at).and_then(|(view, offset)| navigation::hover(view, offset)))
        }),
        "definition" => reply(request, |at| {
            Ok(cursor(at).and_then(|(view, offset)| navigation::definition(view, offset)))
        }),
        "prepareRename" => reply(request, |at| {
            Ok(cursor(at).and_then(|(view, offset)| {
                navigation::name_at(view, offset).map(|(_, span)| view.range(span))
            }))
        }),
        "references" => reply(request, |asked: ReferenceParams| {
            Ok(cursor(asked.text_document_position).map(|(view, offset)| {
                navigation::references(workspace, view, offset, asked.context.include_declaration)
            }))
        }),
        "rename" => reply(request, |asked: RenameParams| {
            cursor(asked.text_document_position)
                .map(|(view, offset)| navigation::rename(workspace, view, offset, &asked.new_name))
                .transpose()
        }),
        "documentSymbol" => reply(request, |asked: DocumentSymbolParams| {
            Ok(workspace
                .view(&asked.text_document.uri)
                .map(navigation::outline))
        }),
        "semanticTokens/full" => reply(request, |asked: SemanticTokensParams| {
            Ok(workspace
                .view(&asked.text_document.uri)
                .map(semantic::classify))
        }),
        "formatting" => reply(request, |asked: DocumentFormattingParams| {
            Ok(workspace
                .view(&asked.text_document.uri)
                .and_then(|view| view.formatting()))
        }),
        "codeAction" => reply(request, |asked: CodeActionParams| {
            Ok(workspace
                .view(&asked.text_document.uri)
                .map(|view| view.quick_fixes(asked.range)))
        }),
        _ => Response::new_err(
            request.id,
            ErrorCode::MethodNotFound as i32,
            format!("scn does not answer `{}`", request.method),
        ),
    }
}
