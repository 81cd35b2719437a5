//! What a client says of itself when it starts.

use std::path::PathBuf;

use lsp_types::Url;
use serde_json::Value;

#[derive(Default)]
pub struct Client {
    /// The folders of its workspace.
    pub roots: Vec<PathBuf>,
    pub has_nested_symbols: bool,
    pub has_literal_actions: bool,
    pub has_label_offsets: bool,
    pub can_watch_files: bool,
}

fn folder_of(uri: &Value) -> Option<PathBuf> {
    Url::parse(uri.as_str()?).ok()?.to_file_path().ok()
}

fn folders_in(list: &Value) -> Vec<PathBuf> {
    list.as_array()
        .into_iter()
        .flatten()
        .filter_map(|folder| folder_of(&folder["uri"]))
        .collect()
}

impl Client {
    /// From the parameters of `initialize`.
    pub fn new(params: &Value) -> Client {
        let capabilities = &params["capabilities"];
        let of_documents = &capabilities["textDocument"];
        let mut roots = folders_in(&params["workspaceFolders"]);
        if roots.is_empty() {
            roots.extend(
                folder_of(&params["rootUri"]).or(params["rootPath"].as_str().map(PathBuf::from)),
            );
        }
        Client {
            roots,
            has_nested_symbols: of_documents["documentSymbol"]["hierarchicalDocumentSymbolSupport"]
                == true,
            has_literal_actions: of_documents["codeAction"]["codeActionLiteralSupport"].is_object(),
            has_label_offsets: of_documents["signatureHelp"]["signatureInformation"]["parameterInformation"]
                ["labelOffsetSupport"]
                == true,
            can_watch_files: capabilities["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"]
                == true,
        }
    }

    pub fn change_roots(&mut self, event: &Value) {
        let removed = folders_in(&event["removed"]);
        self.roots.retain(|root| !removed.contains(root));
        self.roots.extend(folders_in(&event["added"]));
    }
}
