import { expect, test } from "vitest";
import { codeActions } from "../../lsp/code-actions.js";
import { diagnostics } from "../../lsp/diagnostics.js";
import { CLIENT, edit, monaco, terraform, WORKSPACE } from "./editing.js";

async function offered(text: string, name?: string, only?: string[], files?: Record<string, string>) {
  const { analysis, position, apply } = await edit(text, name, files);
  const actions = await codeActions(analysis, { start: position, end: position }, { only }, CLIENT);
  return actions.map((action) => ({ ...action, result: apply(action.edit!.changes![analysis.document.uri]!) }));
}

test("a guess is offered, but never preferred or applied in bulk", async () => {
  expect(await offered("ALLOW storage:ent|itis:read;")).toMatchObject([
    { kind: "quickfix", isPreferred: false, result: "ALLOW storage:entities:read;" },
  ]);
});

test("fix-all applies every safe fix, through CRLF and characters outside the BMP", async () => {
  const text =
    '// 🪣\r\nALLOW storage:entities:read WHERE storage:entity.type == "🪣" AND global:week-day IN Monday\r\n';
  expect(await offered(text, "a.policy", ["source.fixAll"])).toMatchObject([
    {
      kind: "source.fixAll.pail",
      result:
        '// 🪣\r\nALLOW storage:entities:read WHERE storage:entity.type = "🪣" AND global:week-day IN ("Monday");\r\n',
    },
  ]);
  expect(await offered(text, "a.policy", ["refactor", "source.fix"])).toEqual([]);
});

test.each([
  ["a.tf", terraform('"ALLOW storage:entities:read WHERE storage:entity.type = ho|st;"'), '= \\"host\\";"'],
  ["a.yaml", monaco('"ALLOW storage:entities:read WHERE storage:entity.type = ho|st;"'), '= \\"host\\";"'],
])("a fix in %s is written with the host's escapes", async (name, text, expected) => {
  expect((await offered(text, name, ["quickfix"]))[0]?.result).toContain(expected);
});

test("a misspelt name in pail.yaml has a fix", async () => {
  const text = WORKSPACE["pail.yaml"].replace("groups: [checkout]", "groups: [chek|out]");
  expect((await offered(text, "pail.yaml", ["quickfix"], WORKSPACE))[0]?.result).toContain(`groups: ["checkout"]`);
});

test("ignoring a warning adds a comment that silences it", async () => {
  const actions = await offered('  DENY storage:lo|gs:read WHERE storage:host.name = "a";\r\n');
  const { result } = actions.find(({ title }) => title === "Ignore conditional-deny here")!;
  expect(result).toBe(
    '  // pail-ignore conditional-deny\r\n  DENY storage:logs:read WHERE storage:host.name = "a";\r\n',
  );
  expect(diagnostics((await edit(result)).analysis, CLIENT)).toEqual([]);
});

test("no comment is offered where it would swallow the statement", async () => {
  const deny = "DENY storage:lo|gs:read WHERE storage:host.name = 'a';";
  for (const [text, name] of [
    [terraform(`"${deny}"`), "a.tf"],
    [monaco(`>\n      ${deny}`), "a.yaml"],
  ] as const) {
    expect((await edit(text, name)).analysis.findings.map(({ code }) => code)).toContain("conditional-deny");
    expect((await offered(text, name)).filter(({ title }) => title.startsWith("Ignore"))).toEqual([]);
  }
});

test("an edit names its version for a client that checks it", async () => {
  const { analysis, whole } = await edit("ALLOW storage:entities:read");
  const client = { ...CLIENT, workspace: { workspaceEdit: { documentChanges: true } } };
  const [action] = await codeActions(analysis, whole, {}, client);
  expect(action?.edit?.documentChanges).toMatchObject([{ textDocument: { version: 1 } }]);
});
