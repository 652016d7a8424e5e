import fc from "fast-check";
import { expect, test } from "vitest";
import type { Position, Range } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { analyze } from "../../lsp/analysis.js";
import { codeActions } from "../../lsp/code-actions.js";
import { completion } from "../../lsp/completion/completion.js";
import { diagnostics } from "../../lsp/diagnostics.js";
import { foldingRanges } from "../../lsp/folding.js";
import { formatDocument } from "../../lsp/format.js";
import { hover } from "../../lsp/hover.js";
import { inlayHints } from "../../lsp/inlay-hints.js";
import { definition, references } from "../../lsp/navigation.js";
import { createProjectFinder } from "../../lsp/project.js";
import { semanticTokens } from "../../lsp/semantic-tokens.js";
import { documentSymbols } from "../../lsp/symbols.js";
import { seeded } from "../support/seeded.js";
import { CLIENT, folderWith, monaco, terraform, WORKSPACE } from "./editing.js";

const POLICY = `// 🪣\r\nALLOW storage:buckets:read WHERE storage:bucket-name NOT IN ("checkout_logs", "\${bindParam:team}")
  AND global:date < '2999-01-01Z';
DENY storage:logs:read, storage:spans:read WHERE storage:host.name MATCH ("a\\"*");`;

const VALID = {
  "policies/team.policy": POLICY,
  "a.pol": `%{ if on }ALLOW \${permission} WHERE storage:bucket-name = "\${name}_$\${bindParam:x}";%{ endif }`,
  "a.boundary":
    'storage:bucket-name STARTSWITH "checkout_";\r\nglobal:week-day IN ("Monday")\nstorage:host.name = "🪣"',
  "a.tf": terraform(JSON.stringify(POLICY)) + terraform("<<-EOT\n  ALLOW storage:buckets:read\n  EOT"),
  "a.yaml": monaco(`>\n      ${POLICY.replaceAll("\n", "\n      ")}`),
  "pail.yaml": WORKSPACE["pail.yaml"],
};

const PIECES = [
  ..."\"'\\;,()=!$%{}#:*[]-&\n\r\t \0“🪣\ud83e\u00a0\ufeff\u2028",
  "${",
  "/*",
  "//",
  " OR ",
  " NOT ",
  "ALLOW ",
  " WHERE ",
  "null",
  "__proto__",
];

function inspector() {
  const { uriOf } = folderWith(WORKSPACE);
  let document: TextDocument;
  const membershipOf = createProjectFinder(() => [document]);
  const before = (a: Position, b: Position) => a.line < b.line || (a.line === b.line && a.character <= b.character);
  const inside = (inner: Range, outer: Range) =>
    before(outer.start, inner.start) && before(inner.start, inner.end) && before(inner.end, outer.end);

  /** Runs every feature, and checks what the protocol demands of each answer. */
  return async (name: string, text: string, offset: number) => {
    document = TextDocument.create(uriOf(name), "", 1, text);
    const analysis = await analyze(document, membershipOf(document.uri));
    const position = document.positionAt(offset);
    const whole = { start: document.positionAt(0), end: document.positionAt(text.length) };
    const faults: string[] = [];
    const demand = (what: string, holds: boolean) => holds || faults.push(what);

    for (const { range } of diagnostics(analysis, CLIENT)) demand("diagnostic in the text", inside(range, whole));
    for (const { textEdit } of completion(analysis, { position }, CLIENT)?.items ?? []) {
      const { range } = textEdit as { range: Range };
      demand(
        "completion at the cursor",
        range.start.line === range.end.line && inside({ start: position, end: position }, range),
      );
    }
    for (const { name, range, selectionRange } of (documentSymbols(analysis, CLIENT) ?? []) as any[])
      demand("symbol named and nested", name.trim() !== "" && inside(selectionRange, range));
    const data = semanticTokens(analysis)?.data ?? [];
    for (let index = 5; index < data.length; index += 5)
      demand("tokens apart", data[index]! > 0 || data[index + 1]! >= data[index - 3]!);
    // Applying edits throws if they overlap.
    for (const { edit } of await codeActions(analysis, whole, {}, CLIENT))
      TextDocument.applyEdits(document, edit!.changes![document.uri]!);
    TextDocument.applyEdits(document, formatDocument(analysis) ?? []);
    for (const feature of [hover, definition, references] as any[]) feature(analysis, position, CLIENT);
    foldingRanges(analysis);
    inlayHints(analysis, whole);
    expect(faults, JSON.stringify(text)).toEqual([]);
  };
}

test.each(Object.entries(VALID))("every prefix of %s is served", async (name, text) => {
  const inspect = inspector();
  for (let length = 0; length <= text.length; length++) await inspect(name, text.slice(0, length), length);
});

test("mutated texts are served", async () => {
  const inspect = inspector();
  const mutation = fc.record({ at: fc.nat(999), removed: fc.nat(8), added: fc.constantFrom("", ...PIECES) });
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.entries(VALID)),
    fc.array(mutation, { minLength: 1, maxLength: 6 }),
    async ([name, valid], mutations) => {
      let [text, cursor] = [valid, 0];
      for (const { at, removed, added } of mutations) {
        const offset = at % (text.length + 1);
        [text, cursor] = [text.slice(0, offset) + added + text.slice(offset + removed), offset + added.length];
      }
      await inspect(name, text, cursor);
    },
  );
  await fc.assert(property, seeded(3, 1200));
});
