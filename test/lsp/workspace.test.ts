import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { describe, expect, test } from "vitest";
import type { Location } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { inlayHints } from "../../lsp/inlay-hints.js";
import { definition, references } from "../../lsp/navigation.js";
import { edit, terraform, WORKSPACE } from "./editing.js";

type Name = keyof typeof WORKSPACE;

/** Opens one of the workspace's files, with the cursor inside the first such text. */
function openAt(name: Name, text: string, files: Record<string, string | Uint8Array> = WORKSPACE) {
  return edit(
    WORKSPACE[name].replace(text, () => `${text.slice(0, -1)}|${text.at(-1)}`),
    name,
    files,
  );
}

function shown(locations: Location[]) {
  return locations.map(({ uri, range }) => {
    const document = TextDocument.create(uri, "", 0, readFileSync(new URL(uri), "utf8"));
    return `${basename(uri)}:${range.start.line + 1} ${document.getText(range)}`.trimEnd();
  });
}

describe("go to definition", () => {
  test.each<[Name, string, string[]]>([
    ["policies/audit.policy", "search_logs", ["pail.yaml:4 search_logs"]],
    ["policies/audit.policy", "cards", ["pail.yaml:6 cards"]],
    ["policies/team.policy", "bindParam", ["pail.yaml:10 policies/team.policy"]],
    ["policies/team.policy", "ALLOW", []],
    ["pail.yaml", "policies/audit", ["audit.policy:1"]],
    ["pail.yaml", "groups: [checkout", ["pail.yaml:8 checkout"]],
  ])("from %s at %s", async (name, text, expected) => {
    const { analysis, position } = await openAt(name, text);
    expect(shown(definition(analysis, position))).toEqual(expected);
  });

  test("from a prefix in Terraform, to each bucket that has it", async () => {
    const text = terraform(`"DENY storage:buckets:read WHERE storage:bucket-name NOT STARTSWITH 'check|out_';"`);
    const { analysis, position } = await edit(text, "main.tf", WORKSPACE);
    expect(shown(definition(analysis, position))).toEqual(["pail.yaml:2 checkout_logs", "pail.yaml:3 checkout_spans"]);
  });
});

describe("find references", () => {
  test("of a bucket, from either side", async () => {
    const uses = ["pail.yaml:6 checkout_logs", 'audit.policy:1 "checkout_logs"'];
    const inYaml = await openAt("pail.yaml", "checkout_logs");
    expect(shown(references(inYaml.analysis, inYaml.position, false))).toEqual(uses);
    const inPolicy = await openAt("policies/audit.policy", "checkout_logs");
    expect(shown(references(inPolicy.analysis, inPolicy.position, true))).toEqual([
      "pail.yaml:2 checkout_logs",
      ...uses,
    ]);
  });

  test("of a policy are its bindings", async () => {
    const { analysis, position } = await openAt("policies/audit.policy", "ALLOW");
    expect(shown(references(analysis, position, true))).toEqual(["pail.yaml:14 policies/audit.policy"]);
  });

  test.each<[string, (text: string) => Uint8Array]>([
    ["a BOM and CRLF", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ])("are the same in files saved with %s", async (_, save) => {
    const saved = Object.fromEntries(Object.entries(WORKSPACE).map(([name, text]) => [name, save(text)]));
    const ranges = async (files?: typeof saved) => {
      const { analysis, position } = await openAt("policies/audit.policy", "checkout_logs", files);
      return references(analysis, position, true).map(({ range }) => range);
    };
    expect(await ranges(saved)).toEqual(await ranges());
  });
});

describe("inlay hints", () => {
  async function hints(...args: Parameters<typeof edit>) {
    const { analysis, whole } = await edit(...args);
    return inlayHints(analysis, whole).map(({ label }) => label);
  }

  test.each([
    [
      'ALLOW storage:buckets:read WHERE storage:bucket-name MATCH ("*_logs") AND storage:bucket-name != "default_logs";',
      ["reaches checkout_logs, search_logs"],
    ],
    ['ALLOW storage:spans:read WHERE storage:bucket-name STARTSWITH "checkout";', ["reaches checkout_spans"]],
    ['ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "dt.";', ["reaches dt_system_events"]],
    ['ALLOW storage:buckets:read WHERE storage:bucket-name = "gone";', ["reaches no bucket"]],
    ["ALLOW storage:buckets:read;", ["reaches default_logs, default_events, default_bizevents +9"]],
    ['DENY storage:spans:read WHERE storage:bucket-name = "checkout_spans";', ["blocks default_spans, checkout_spans"]],
    ['ALLOW storage:buckets:read WHERE storage:bucket-name = "${global:userId}";', []],
    ["ALLOW storage:buckets:read WHERE storage:bucket-name =", []],
    ["ALLOW storage:logs:read;", []],
  ])("%s", async (text, expected) => expect(await hints(text, "a.policy", WORKSPACE)).toEqual(expected));

  test("a template is filled from its bindings", async () => {
    const name = "policies/team.policy";
    expect(await hints(WORKSPACE[name], name, WORKSPACE)).toEqual(["reaches checkout_logs, checkout_spans"]);
    expect(await hints(WORKSPACE[name], "unbound.policy", WORKSPACE)).toEqual([]);
  });

  test("without a workspace, the buckets are not known", async () => {
    expect(await hints("ALLOW storage:buckets:read;")).toEqual([]);
  });
});
