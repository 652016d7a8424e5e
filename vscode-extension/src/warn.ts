import { window } from "vscode";

/** Notifications render `[label](command:…)` as a link, and a message may quote a file or a server. */
export function warn(message: string): void {
  void window.showWarningMessage(message.replaceAll("](", "] ("));
}
