import { join } from "node:path";
import { expect, test } from "vitest";
import { TextDocument } from "vscode-languageserver-textdocument";
import { analyze } from "../../lsp/analysis.js";
import { queryCompletion, queryHover } from "../../lsp/dql.js";
import { checkInputs, fixInputs } from "../../server/cli/check/run.js";
import { CLIENT, folderWith } from "./editing.js";

/** `^` marks the cursor. */
async function at(marked: string) {
  const document = TextDocument.create("file:///a.dql", "", 1, marked.replace("^", ""));
  return [await analyze(document), document.positionAt(marked.indexOf("^")), CLIENT] as const;
}

test.each([
  ["^", "fetch", "filter"],
  ["fetch logs // a | b\n| fil^", "filter", "fetch"],
  ["fetch logs | append [^", "fetch", "filter"],
  ["fetch logs | summarize ^", "countIf", "filter"],
  ["fetch logs | summarize count(), ^", "by:", "filter"],
  ["fetch logs | filter a[0] == ^", "contains", "countIf"],
  ['fetch logs | filter contains(a, "|", ^', "caseSensitive:", "by:"],
])("%j completes %s and not %s", async (marked, offered, absent) => {
  const labels = queryCompletion(...(await at(marked))).map(({ label }) => label);
  expect(labels).toContain(offered);
  expect(labels).not.toContain(absent);
});

test.each(['fetch logs | filter a == "co^', "fetch logs // co^"])("%j completes nothing", async (marked) => {
  expect(queryCompletion(...(await at(marked)))).toEqual([]);
});

test("hover explains commands and functions, but not a field that has the name of one", async () => {
  const hover = async (marked: string) => JSON.stringify(queryHover(...(await at(marked))));
  expect(await hover("fetch logs | fields RO^UND(x)")).toContain("round(expression [, decimals:])");
  expect(await hover("fetch logs | pa^rse c, 'x'")).toContain("DPL pattern");
  expect(await hover("fetch logs | fields ro^und")).toBe("null");
});

test("pail check and the editor report a mistake, and accept a dashboard's variable", async () => {
  const query = "fetch logs\r\n| filter in(host, $hosts)\r\n| fields nope(a)";
  const { folder } = folderWith({ "a.dql": query, "b.dql": Buffer.from("\ufefffetch logs | limit $count", "utf16le") });
  const inputs = ["a.dql", "b.dql"].map((name) => ({ name: join(folder, name) }));
  const start = query.indexOf("nope");
  const findings = [{ code: "invalid-query", severity: "error", span: { start, end: start + 4 } }];
  expect(await fixInputs(inputs)).toEqual([]);
  expect(await checkInputs(inputs)).toMatchObject({ foundPolicies: true, reports: [{ findings }, { findings: [] }] });
  expect((await at(query))[0].findings).toMatchObject(findings);
});

test("the editor warns of a comparison that cannot match", async () => {
  const [{ findings }] = await at("fetch logs | filter status == null");
  expect(findings).toMatchObject([{ code: "suspicious-query", severity: "warning" }]);
});
