import { expect, test } from "vitest";
import { foldingRanges } from "../../lsp/folding.js";
import { formatDocument } from "../../lsp/format.js";
import { LEGEND, semanticTokens } from "../../lsp/semantic-tokens.js";
import { documentSymbols } from "../../lsp/symbols.js";
import { CLIENT, edit, terraform } from "./editing.js";

const POLICY = `// Logs,
// for the shop.
ALLOW storage:logs:read
  WHERE storage:host.name IN (
    "🪣", "a-\${bindParam:b}"
  );
// region Rest
DENY storage:spans:read;
// endregion
`.replaceAll("\n", "\r\n");

test("semantic tokens cover just their text", async () => {
  const { analysis, textAt } = await edit(POLICY);
  const { data } = semanticTokens(analysis)!;
  const found = [];
  for (let index = 0, line = 0, character = 0; index < data.length; index += 5) {
    character = data[index] === 0 ? character + data[index + 1]! : data[index + 1]!;
    line += data[index]!;
    const range = { start: { line, character }, end: { line, character: character + data[index + 2]! } };
    found.push(`${LEGEND.tokenTypes[data[index + 3]!]} ${textAt(range)}`);
  }
  expect(found.slice(1, 11)).toEqual([
    "comment // for the shop.",
    "keyword ALLOW",
    "function storage:logs:read",
    "keyword WHERE",
    "property storage:host.name",
    "keyword IN",
    'string "🪣"',
    'string "a-',
    "parameter ${bindParam:b}",
    'string "',
  ]);
});

test("symbols are a tree, or a list for a client that takes none", async () => {
  const { analysis } = await edit(POLICY);
  expect(documentSymbols(analysis, CLIENT)).toMatchObject([
    { name: "ALLOW storage:logs:read", children: [{ name: "storage:host.name" }] },
    { name: "DENY storage:spans:read", children: [] },
  ]);
  expect(documentSymbols(analysis, {})?.[1]).toMatchObject({ location: { range: { start: { line: 7 } } } });
});

test("comments, statements, conditions and regions fold", async () => {
  expect(foldingRanges((await edit(POLICY)).analysis)).toEqual([
    { startLine: 0, endLine: 1, kind: "comment" },
    { startLine: 2, endLine: 5 },
    { startLine: 3, endLine: 5 },
    { startLine: 6, endLine: 8, kind: "region" },
  ]);
});

test("formatting touches only the lines that change", async () => {
  const { analysis, apply } = await edit("// 🪣\r\nallow   storage:logs:read\r\nDENY storage:spans:read;\r\n");
  const edits = formatDocument(analysis)!;
  expect(apply(edits)).toBe("// 🪣\r\nALLOW storage:logs:read;\r\nDENY storage:spans:read;\r\n");
  expect(edits).toMatchObject([{ range: { start: { line: 1 }, end: { line: 2 } } }]);
  expect(formatDocument((await edit("allow   storage:logs:read WHERE")).analysis)).toEqual([]);
});

test("a host file's layout and colours are left to its own language", async () => {
  const { analysis } = await edit(terraform('"allow   storage:logs:read"'), "a.tf");
  expect([
    formatDocument(analysis),
    semanticTokens(analysis),
    foldingRanges(analysis),
    documentSymbols(analysis, CLIENT),
  ]).toEqual([null, null, null, null]);
});
