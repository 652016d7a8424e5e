/** Decides which documents go to the language server. This file does not import `vscode`, so tests can load it. */
import { detectFileKind, FILE_EXTENSIONS, WORKSPACE_FILE_NAME } from "../../server/workspace/file-kind.js";

export const DOCUMENT_SELECTOR = [
  { language: "grail-policy" },
  { language: "grail-boundary" },
  // Files are also selected by name. A Terraform file has no language until another extension gives it one, and a
  // user may have assigned a template such as team.policy.tftpl to another language.
  { scheme: "file", pattern: `**/*{${Object.values(FILE_EXTENSIONS).flat().map(caseInsensitiveGlob).join(",")}}` },
];

/** Tells whether a document is worth starting the language server for. Most YAML and Terraform files are not. */
export function mayContainPolicies(path: string, languageId: string, getText: () => string): boolean {
  if (languageId.startsWith("grail-") || WORKSPACE_FILE_NAME.test(path)) return true;
  const kind = detectFileKind(path);
  if (kind === "policy" || kind === "boundary") return true;
  return kind !== undefined && /dynatrace_iam_policy|^["']?(policies|boundaries)\b/m.test(getText());
}

/** Turns `.tf` into `.[tT][fF]`, because `pail check` ignores the case of an extension and a glob does not. */
function caseInsensitiveGlob(extension: string): string {
  return extension.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
}
