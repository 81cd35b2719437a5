//! Hands each request to the code that answers it.

use lsp_server::{ErrorCode, Request, Response};
use lsp_types::{
    CodeActionParams, DocumentFormattingParams, DocumentSymbolParams, ReferenceParams,
    RenameParams, SemanticTokensParams, TextDocumentPositionParams,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::actions::quick_fixes;
use super::completion::complete;
use super::hover::hover;
use super::navigation::{definition, references, rename};
use super::outline::{flattened, outline};
use super::semantic::semantic_tokens;
use super::signature::signature_help;
use super::workspace::Workspace;
use lsp_types::DocumentSymbolResponse;

fn reply_or_refuse<P: DeserializeOwned, R: Serialize>(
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

fn reply<P: DeserializeOwned, R: Serialize>(
    request: Request,
    handler: impl FnOnce(P) -> Option<R>,
) -> Response {
    reply_or_refuse(request, |params| Ok(handler(params)))
}

pub fn answer(workspace: &Workspace, request: Request) -> Response {
    let cursor = |at: TextDocumentPositionParams| {
        let view = workspace.view(&at.text_document.uri)?;
        Some((view, view.offset(at.position)))
    };
    match request.method.strip_prefix("textDocument/").unwrap_or("") {
        "completion" => reply(request, |at| {
            let (view, offset) = cursor(at)?;
            Some(complete(view, offset))
        }),
        "hover" => reply(request, |at| {
            let (view, offset) = cursor(at)?;
            hover(view, offset)
        }),
        "signatureHelp" => reply(request, |at| {
            let (view, offset) = cursor(at)?;
            signature_help(view, offset, &workspace.client)
        }),
        "definition" => reply(request, |at| {
            let (view, offset) = cursor(at)?;
            definition(view, offset)
        }),
        "prepareRename" => reply(request, |at| {
            let (view, offset) = cursor(at)?;
            let (_, span) = view.name_at(offset)?;
            Some(view.range(span))
        }),
        "references" => reply(request, |asked: ReferenceParams| {
            let (view, offset) = cursor(asked.text_document_position)?;
            Some(references(
                workspace,
                view,
                offset,
                asked.context.include_declaration,
            ))
        }),
        "rename" => reply_or_refuse(request, |asked: RenameParams| {
            match cursor(asked.text_document_position) {
                Some((view, offset)) => rename(workspace, view, offset, &asked.new_name).map(Some),
                None => Ok(None),
            }
        }),
        "documentSymbol" => reply(request, |asked: DocumentSymbolParams| {
            let view = workspace.view(&asked.text_document.uri)?;
            let symbols = outline(view);
            Some(if workspace.client.has_nested_symbols {
                DocumentSymbolResponse::Nested(symbols)
            } else {
                DocumentSymbolResponse::Flat(flattened(symbols, &asked.text_document.uri, None))
            })
        }),
        "semanticTokens/full" => reply(request, |asked: SemanticTokensParams| {
            workspace
                .view(&asked.text_document.uri)
                .map(semantic_tokens)
        }),
        "formatting" => reply(request, |asked: DocumentFormattingParams| {
            workspace.view(&asked.text_document.uri)?.formatting()
        }),
        "codeAction" => reply(request, |asked: CodeActionParams| {
            let view = workspace.view(&asked.text_document.uri)?;
            Some(quick_fixes(view, &asked, &workspace.client))
        }),
        _ => Response::new_err(
            request.id,
            ErrorCode::MethodNotFound as i32,
            format!("scn does not answer `{}`", request.method),
        ),
    }
}
