import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { onTestFinished } from "vitest";
import type { ClientCapabilities, Range, TextEdit } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { analyze } from "../../lsp/analysis.js";
import { createProjectFinder } from "../../lsp/project.js";

export const CLIENT: ClientCapabilities = {
  textDocument: {
    completion: { completionItem: { snippetSupport: true, documentationFormat: ["markdown"] } },
    hover: { contentFormat: ["markdown"] },
    documentSymbol: { hierarchicalDocumentSymbolSupport: true },
    codeAction: { codeActionLiteralSupport: { codeActionKind: { valueSet: [] } } },
    publishDiagnostics: { codeDescriptionSupport: true, tagSupport: { valueSet: [1] } },
  },
};

export const WORKSPACE = {
  "pail.yaml": `buckets:
  - { name: checkout_logs, table: logs, retentionDays: 90 }
  - { name: checkout_spans, table: spans }
  - { name: search_logs, table: logs }
fieldsets:
  - { name: cards, fields: [card.number], buckets: [checkout_logs] }
groups:
  - name: checkout
    bindings:
      - policy: policies/team.policy
        parameters: { team: checkout }
  - name: auditors
    bindings:
      - policy: policies/audit.policy
users:
  - { name: checkout-dev, groups: [checkout] }
`,
  "policies/team.policy": `ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "\${bindParam:team}_";
ALLOW storage:logs:read, storage:spans:read;
`,
  "policies/audit.policy": `ALLOW storage:buckets:read WHERE storage:bucket-name IN ("checkout_logs", "search_logs");
ALLOW storage:logs:read;
ALLOW storage:fieldsets:read WHERE storage:fieldset-name = "cards";
`,
};

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** A folder with these files, for one test. Its name needs escaping in a URI. */
export function folderWith(files: Record<string, string | Uint8Array>) {
  const folder = mkdtempSync(join(tmpdir(), "pail lsp é-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFiles(folder, files);
  return { folder, uriOf: (name: string) => pathToFileURL(join(folder, name)).href };
}

/** Opens a text in which the last bar marks the cursor. With `files`, it lies unsaved among them. */
export async function edit(marked: string, name = "a.policy", files?: Record<string, string | Uint8Array>) {
  const cursor = marked.lastIndexOf("|");
  const text = cursor < 0 ? marked : marked.slice(0, cursor) + marked.slice(cursor + 1);
  const uri = files ? folderWith(files).uriOf(name) : `untitled:${name}`;
  const document = TextDocument.create(uri, "", 1, text);
  return {
    analysis: await analyze(document, createProjectFinder(() => [document])(uri)),
    position: document.positionAt(Math.max(cursor, 0)),
    whole: { start: document.positionAt(0), end: document.positionAt(text.length) },
    textAt: (range: Range) => document.getText(range),
    apply: (edits: TextEdit[]) => TextDocument.applyEdits(document, edits),
  };
}

export function terraform(query: string) {
  return `resource "dynatrace_iam_policy" "team" {\n  statement_query = ${query}\n}\n`;
}

export function monaco(policy: string) {
  return `policies:\n  - name: Team\n    level: { type: account }\n    policy: ${policy}\n`;
}
