import { window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

export async function activate(): Promise<void> {
  const command: string = workspace.getConfiguration("scn").get("path", "scn");
  client = new LanguageClient("scn", "scn", { command, args: ["lsp"] }, { documentSelector: [{ language: "scn" }] });
  try {
    await client.start();
  } catch {
    client = undefined;
    void window.showErrorMessage(`Cannot start "${command} lsp". Install scn, or give its path in the setting scn.path.`);
  }
}

export async function deactivate(): Promise<void> {
  await client?.stop();
}
