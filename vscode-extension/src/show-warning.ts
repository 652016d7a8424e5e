import { window } from "vscode";

/**
 * Shows a warning with any Markdown link in it broken up. A notification renders `[label](command:…)` as a link that
 * runs a command, and the message may quote untrusted text from a file or a server.
 */
export function showWarning(message: string): void {
  void window.showWarningMessage(message.replaceAll("](", "] ("));
}
