/** Decides which documents go to the language server. This file does not import `vscode`, so tests can load it. */
import { DQL_LANGUAGE_ID, isDqlFile } from "../../server/dql/file-name.js";
import {
  declaresDynatraceAccess,
  isMonacoAccountText,
  isTerraformFile,
  isVariablesFile,
} from "../../server/workspace/account/recognize.js";
import { detectFileKind, FILE_EXTENSIONS, WORKSPACE_FILE_NAME } from "../../server/workspace/file-kind.js";

export const DOCUMENT_SELECTOR = [
  { language: "grail-policy" },
  { language: "grail-boundary" },
  { language: DQL_LANGUAGE_ID },
  { scheme: "file", pattern: `**/*${caseInsensitiveGlob(".dql")}` },
  // Files are also selected by name. A Terraform file has no language until another extension gives it one, and a
  // user may have assigned a template such as team.policy.tftpl to another language.
  { scheme: "file", pattern: `**/*{${Object.values(FILE_EXTENSIONS).flat().map(caseInsensitiveGlob).join(",")}}` },
  // Terraform may take the text of a policy from these, so findings can land in them.
  { scheme: "file", pattern: "**/*.{tfvars,tfvars.json,tf.json}" },
];

/** Tells whether a document is worth starting the language server for. Most YAML and Terraform files are not. */
export function mayContainPolicies(path: string, languageId: string, getText: () => string): boolean {
  if (languageId.startsWith("grail-") || WORKSPACE_FILE_NAME.test(path)) return true;
  if (languageId === DQL_LANGUAGE_ID || isDqlFile(path)) return true;
  const kind = detectFileKind(path);
  if (kind === "policy" || kind === "boundary") return true;
  if (kind === undefined && !isTerraformFile(path) && !isVariablesFile(path)) return false;
  const text = getText();
  return (
    declaresDynatraceAccess(text) ||
    isMonacoAccountText(text) ||
    /^["']?(policies|boundaries)\b|\bALLOW [\w-]+:/m.test(text)
  );
}

/** Turns `.tf` into `.[tT][fF]`, because `pail check` ignores the case of an extension and a glob does not. */
function caseInsensitiveGlob(extension: string): string {
  return extension.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
}
