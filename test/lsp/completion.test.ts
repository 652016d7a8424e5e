import { describe, expect, test } from "vitest";
import type { TextEdit } from "vscode-languageserver";
import { completion } from "../../lsp/completion/completion.js";
import { PREDEFINED_POLICIES } from "../../server/policy/catalog/predefined-policies.js";
import { CLIENT, edit, monaco, terraform, WORKSPACE } from "./editing.js";

async function labels(...args: Parameters<typeof edit>) {
  const { analysis, position } = await edit(...args);
  return completion(analysis, { position }, CLIENT)?.items.map(({ label }) => label) ?? [];
}

async function accept(label: string, ...args: Parameters<typeof edit>) {
  const { analysis, position, apply } = await edit(...args);
  const item = completion(analysis, { position }, CLIENT)!.items.find((candidate) => candidate.label === label)!;
  return apply([item.textEdit as TextEdit]);
}

const LOGS = "ALLOW storage:logs:read WHERE";
const BUCKETS = "ALLOW storage:buckets:read WHERE";

test("a placeholder's dollar sign is doubled in a Terraform template, but not in a plain policy", async () => {
  const text = `${LOGS} storage:host.name = "|";`;
  expect(await accept("${bindParam:…}", text, "a.policy.tftpl")).toContain('"\\$\\${bindParam:');
  expect(await accept("${bindParam:…}", text, "a.policy")).toContain('"\\${bindParam:');
});

describe("knows its place", () => {
  test.each([
    ["ALLOW storage:logs:read |", ["WHERE"]],
    ["ALLOW storage:logs:read\n|", ["WHERE", "ALLOW", "DENY"]],
    [`${LOGS} storage:host.name = "a" |`, ["AND"]],
    [`${LOGS} storage:host.name IN ("a", "b") A|;`, ["AND"]],
    [`${LOGS} storage:host.name IN ("a" |)`, []],
    [`${LOGS} storage:host.name |`, ["=", "IN", "STARTSWITH", "MATCH"]],
    [`${LOGS} storage:bucket-name NOT |`, ["IN", "STARTSWITH"]],
    [`${LOGS} global:date-time |`, ["<", ">"]],
    ["ALLOW storage:logs:read, storage:entities:read WHERE storage:dt.security_context |", ["=", "IN", "STARTSWITH"]],
    ["// ALLOW |", []],
    ['ALLOW "|"', []],
  ])("%j", async (text, expected) => expect(await labels(text)).toEqual(expected));

  test.each(["|", "al|", "ALLOW storage:logs:read; |"])("a statement starts at %j", async (text) => {
    expect(await labels(text)).toEqual(["ALLOW", "DENY", ...PREDEFINED_POLICIES.map(({ name }) => name)]);
  });

  test("offers only the attributes that all the statement's permissions take", async () => {
    const offered = await labels("ALLOW storage:logs:read, storage:entities:read WHERE |");
    expect(offered.filter((label) => !label.startsWith("global:"))).toEqual(["storage:dt.security_context"]);
    expect(offered).toContain("global:week-day");
  });

  test("leaves out what is listed already", async () => {
    const permissions = await labels("ALLOW storage:logs:read, |");
    expect(permissions).toContain("storage:spans:read");
    expect(permissions).not.toContain("storage:logs:read");
    expect((await labels(`${LOGS} global:week-day IN ("Monday", |`)).slice(0, 2)).toEqual(["Tuesday", "Wednesday"]);
  });

  test.each([
    ["ALOW storage:lo|", "storage:logs:read"],
    ["ALLOW storage:spans:read storage:lo|", "storage:logs:read"],
    [`ALLOW ((( "\n${LOGS} |`, "storage:log.source"],
    [`${LOGS} storage:host.name == a OR |`, "storage:log.source"],
    [`${LOGS} storage:host.name = "a" storage:lo|`, "storage:log.source"],
    [`${BUCKETS} storage:table-name = "|\nALLOW storage:logs:read;`, "bizevents"],
    ["// pail-ignore all-buckets, |", "conditional-deny"],
  ])("in %j", async (text, label) => expect(await labels(text)).toContain(label));

  test("in a boundary, a line end starts a condition", async () => {
    expect(await labels('storage:host.name = "a"\n|', "a.boundary")).toContain("settings:schemaId");
    expect(await labels('storage:host.name = "a" |', "a.boundary")).toEqual([]);
    expect(await labels('storage:host.name = "a"\nglobal:week-day |', "a.boundary")).toEqual(["=", "!=", "IN"]);
  });

  test("a space opens the list only where something must follow", async () => {
    const afterSpace = async (text: string) => {
      const { analysis, position } = await edit(text);
      return completion(analysis, { position, context: { triggerKind: 2, triggerCharacter: " " } }, CLIENT);
    };
    expect(await afterSpace("ALLOW storage:logs:read; |")).toBeNull();
    expect((await afterSpace("ALLOW |"))?.items[0]?.label).toBe("storage:buckets:read");
  });
});

describe("writes", () => {
  test.each([
    ["storage:logs:read", "ALLOW storage:lo|", "ALLOW storage:logs:read"],
    ["storage:logs:read", "ALLOW stor|age:spans:read;", "ALLOW storage:logs:read;"],
    ["storage:logs:read", "ALLOW storage:| storage:spans:read", "ALLOW storage:logs:read storage:spans:read"],
    ["storage:logs:read", "// 🪣\r\n/*🪣*/ ALLOW storage:lo|;\r\n", "// 🪣\r\n/*🪣*/ ALLOW storage:logs:read;\r\n"],
    ["IN", `${LOGS} storage:host.name |`, `${LOGS} storage:host.name IN ("$1")`],
    ["STARTSWITH", `${LOGS} storage:host.name ST| "a"`, `${LOGS} storage:host.name STARTSWITH "a"`],
    ["!=", `${LOGS} storage:bucket-name !|`, `${LOGS} storage:bucket-name != "$1"`],
    ["logs", `${BUCKETS} storage:table-name = |`, `${BUCKETS} storage:table-name = "logs"`],
    ["logs", `${BUCKETS} storage:table-name IN |`, `${BUCKETS} storage:table-name IN ("logs")`],
    ["logs", `${BUCKETS} storage:table-name = 'l|ost';`, `${BUCKETS} storage:table-name = 'logs';`],
    ["logs", `${BUCKETS} storage:table-name = "l|;`, `${BUCKETS} storage:table-name = "logs";`],
    ["Read entities", "read|", "ALLOW storage:entities:read;"],
  ])("%s into %j", async (label, text, expected) => expect(await accept(label, text)).toBe(expected));

  test("no snippet and no Markdown for a client that takes none", async () => {
    const { analysis, position } = await edit(`${LOGS} storage:host.name |`);
    const match = completion(analysis, { position }, {})!.items.at(-1)!;
    expect(match).toMatchObject({
      textEdit: { newText: "MATCH" },
      kind: 14,
      insertTextFormat: 1,
      documentation: { kind: "plaintext" },
    });
  });
});

describe("in a host file", () => {
  test.each([
    ["a.tf", "storage:logs:read", terraform('"ALLOW storage:lo|;"'), terraform('"ALLOW storage:logs:read;"')],
    [
      "a.tf",
      "logs",
      terraform(`"${BUCKETS} storage:table-name = |;"`),
      terraform(`"${BUCKETS} storage:table-name = \\"logs\\";"`),
    ],
    [
      "a.tf",
      "logs",
      terraform(`"${BUCKETS} storage:table-name = \\"|\\";"`),
      terraform(`"${BUCKETS} storage:table-name = \\"logs\\";"`),
    ],
    [
      "a.tf",
      "${global:userId}",
      terraform(`<<EOT\n${LOGS} storage:host.name = "|";\nEOT`),
      terraform(`<<EOT\n${LOGS} storage:host.name = "$\${global:userId}";\nEOT`),
    ],
    [
      "a.yaml",
      "storage:logs:read",
      monaco("|-\n      ALLOW storage:lo|;"),
      monaco("|-\n      ALLOW storage:logs:read;"),
    ],
    ["a.yaml", "storage:logs:read", monaco("|-\n      ALLOW |"), monaco("|-\n      ALLOW storage:logs:read")],
  ])("%s takes %s", async (name, label, text, expected) => expect(await accept(label, text, name)).toBe(expected));

  test("nothing is offered outside its policies", async () => {
    expect(await labels(`${terraform('"ALLOW storage:logs:read;"')}|`, "a.tf")).toEqual([]);
  });
});

describe("with a workspace", () => {
  const named = async (text: string, name = "a.policy") =>
    (await labels(text, name, WORKSPACE)).filter((label) => !label.startsWith("$"));

  test("its buckets, fieldsets and groups complete", async () => {
    expect(await named(`${LOGS} storage:bucket-name = "|"`)).toEqual(["checkout_logs", "search_logs", "default_logs"]);
    expect(await named('ALLOW storage:fieldsets:read WHERE storage:fieldset-name = "|"')).toEqual(["cards"]);
    expect(await named('global:userGroup IN ("|")', "a.boundary")).toEqual(["checkout", "auditors", "admins"]);
  });

  test("the permissions that it adds complete", async () => {
    const files = { "pail.yaml": 'permissions: [{ name: "acme:robots:run", conditions: { "acme:site": ["IN"] } }]' };
    expect(await labels("ALLOW acme:robots:run WHERE acme:site |", "a.policy", files)).toEqual(["IN"]);
  });

  test.each([
    ["  - { name: auditor, groups: [checkout, a|] }", "auditors"],
    ["  - name: auditor\n    groups:\n      - checkout\n      - |", "auditors"],
    ["routes:\n  - { table: logs, bucket: | }", "search_logs"],
    ["tests:\n  - name: reads\n    user: |", "checkout-dev"],
  ])("pail.yaml completes %j", async (added, label) => {
    expect(await named(WORKSPACE["pail.yaml"] + added, "pail.yaml")).toContain(label);
  });

  test("a binding takes a file or a predefined policy, and a new entry takes no name", async () => {
    const binding = "groups:\n  - name: a\n    bindings:\n      - policy: ";
    expect(await named(`${binding}|`, "pail.yaml")).toContain("policies/audit.policy");
    expect(await accept("Read logs", `${binding}Read l|`, "pail.yaml", WORKSPACE)).toBe(`${binding}Read logs`);
    expect(await named("groups:\n  - |", "pail.yaml")).toEqual([]);
  });
});
