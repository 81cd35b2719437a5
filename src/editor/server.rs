//! The conversation with one client.

use std::error::Error;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use super::actions::APPLY_FIX;
use super::client::Client;
use super::requests::answer;
use super::semantic::TOKEN_TYPES;
use super::transport::{listen, send};
use super::workspace::Workspace;

fn capabilities(client: &Client) -> Value {
    let actions = if client.has_literal_actions {
        json!({ "codeActionKinds": ["quickfix"] })
    } else {
        json!(true)
    };
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "completionProvider": { "triggerCharacters": ["["] },
        "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": actions,
        "executeCommandProvider": { "commands": [APPLY_FIX] },
        "semanticTokensProvider": {
            "legend": { "tokenTypes": TOKEN_TYPES, "tokenModifiers": ["declaration"] },
            "full": true,
        },
        "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
    })
}

/// Asks to be told when a file that a scenario may name changes on disk.
fn watch_files() -> Value {
    let registration = json!({
        "id": "files",
        "method": "workspace/didChangeWatchedFiles",
        "registerOptions": { "watchers": [{ "globPattern": "**/*.{scn,csv,tsv,txt,dat,xlsx,ods}" }] },
    });
    json!({ "registrations": [registration] })
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Starting,
    Serving,
    ShutDown,
}

#[derive(Default)]
struct Server {
    phase: Phase,
    workspace: Workspace,
    /// Of its own, to the client.
    requests: i32,
}

impl Server {
    fn ask(&mut self, method: &str, params: Value) -> io::Result<()> {
        self.requests += 1;
        send(Request::new(self.requests.into(), method.into(), params))
    }

    fn publish(&mut self) -> io::Result<()> {
        let mut changed = self.workspace.refresh().into_iter();
        changed.try_for_each(|diagnostics| {
            send(Notification::new(
                "textDocument/publishDiagnostics".into(),
                diagnostics,
            ))
        })
    }

    fn reply(&mut self, request: Request) -> io::Result<Response> {
        let id = request.id.clone();
        let refuse = |code: ErrorCode, reason: &str| {
            Response::new_err(id.clone(), code as i32, reason.into())
        };
        Ok(match (self.phase, request.method.as_str()) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Serving;
                self.workspace.client = Client::new(&request.params);
                let server = json!({ "name": "scn", "version": env!("CARGO_PKG_VERSION") });
                Response::new_ok(
                    id,
                    json!({ "capabilities": capabilities(&self.workspace.client), "serverInfo": server }),
                )
            }
            (Phase::Starting, _) => refuse(
                ErrorCode::ServerNotInitialized,
                "the first request must be `initialize`",
            ),
            (Phase::ShutDown, _) => {
                refuse(ErrorCode::InvalidRequest, "the server has been shut down")
            }
            (_, "initialize") => refuse(
                ErrorCode::InvalidRequest,
                "the server has been initialised already",
            ),
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Response::new_ok(id, ())
            }
            (_, "workspace/executeCommand") => match (
                request.params["command"].as_str(),
                &request.params["arguments"][0],
            ) {
                (Some(APPLY_FIX), edit @ Value::Object(_)) => {
                    self.ask("workspace/applyEdit", json!({ "edit": edit }))?;
                    Response::new_ok(id, ())
                }
                _ => refuse(ErrorCode::InvalidParams, "scn has no such command"),
            },
            _ => {
                self.publish()?;
                catch_unwind(AssertUnwindSafe(|| answer(&self.workspace, request))).unwrap_or_else(
                    |_| refuse(ErrorCode::InternalError, "scn has failed on this request"),
                )
            }
        })
    }

    fn take(&mut self, notification: Notification) -> io::Result<()> {
        match notification.method.as_str() {
            _ if self.phase != Phase::Serving => {}
            "initialized" if self.workspace.client.can_watch_files => {
                self.ask("client/registerCapability", watch_files())?
            }
            "workspace/didChangeWorkspaceFolders" => self
                .workspace
                .client
                .change_roots(&notification.params["event"]),
            _ => _ = catch_unwind(AssertUnwindSafe(|| self.workspace.take(notification))),
        }
        Ok(())
    }
}

/// Serves one client on standard input and output until it leaves.
pub fn serve() -> Result<(), Box<dyn Error + Send + Sync>> {
    let incoming = listen();
    let mut server = Server::default();
    loop {
        // While keystrokes are queued there is no point in checking each.
        let next = match incoming.try_recv() {
            Ok(next) => next,
            Err(_) => {
                server.publish()?;
                let Ok(next) = incoming.recv() else {
                    return Ok(());
                };
                next
            }
        };
        match next {
            Ok(Message::Notification(notification)) if notification.method == "exit" => {
                return match server.phase {
                    Phase::ShutDown => Ok(()),
                    _ => Err("the client left without asking to shut down".into()),
                };
            }
            Ok(Message::Notification(notification)) => server.take(notification)?,
            Ok(Message::Request(request)) => send(server.reply(request)?)?,
            Ok(Message::Response(_)) => {}
            Err(refusal) => send(refusal)?,
        }
    }
}
