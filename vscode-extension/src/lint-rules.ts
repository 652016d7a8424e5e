import { commands, type ExtensionContext, Uri } from "vscode";

const LINT_RULES_PAGE = "docs/lint-rules.md";

/**
 * Turns a link to a lint rule into a command that shows the rendered page at that rule. As a plain link, it would open
 * the page's Markdown source at the top. Any other URI is returned unchanged.
 */
export function linkToRule(uri: Uri): Uri {
  if (!uri.fragment || !uri.path.endsWith(`/${LINT_RULES_PAGE}`)) return uri;
  return Uri.from({ scheme: "command", path: "pail.showLintRules", query: JSON.stringify([uri.fragment]) });
}

export async function showLintRules(context: ExtensionContext, code: unknown): Promise<void> {
  const page = Uri.joinPath(context.extensionUri, LINT_RULES_PAGE).with({
    fragment: typeof code === "string" ? code : "",
  });
  await commands.executeCommand("markdown.showPreviewToSide", page);
}
