import { commands, type ExtensionContext, Uri } from "vscode";

const PAGE = "docs/lint-rules.md";

/** A link to the bundled page would open its source at the top. The command shows it rendered, at the rule. */
export function linkToRule(uri: Uri): Uri {
  if (!uri.fragment || !uri.path.endsWith(`/${PAGE}`)) return uri;
  return Uri.from({ scheme: "command", path: "pail.showLintRules", query: JSON.stringify([uri.fragment]) });
}

export async function showLintRules(context: ExtensionContext, code: unknown): Promise<void> {
  const page = Uri.joinPath(context.extensionUri, PAGE).with({ fragment: typeof code === "string" ? code : "" });
  await commands.executeCommand("markdown.showPreviewToSide", page);
}
