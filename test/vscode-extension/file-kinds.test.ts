import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { matchesGlob, resolve } from "node:path";
import { expect, test } from "vitest";
import { FILE_EXTENSIONS } from "../../server/workspace/file-kind.js";
import { DOCUMENT_SELECTOR, mayContainPolicies } from "../../vscode-extension/src/document-selector.js";
import { startLanguageServer } from "../lsp/client.js";
import { folderWith, monaco, terraform } from "../lsp/editing.js";

const manifest = JSON.parse(readFileSync("vscode-extension/package.json", "utf8"));

const POLICY = "ALLOW storage:entitis:read;";
const TEXT_WITH_A_MISTAKE = {
  policy: POLICY,
  boundary: 'storage:host.name == "a";',
  terraform: terraform(`"${POLICY}"`),
  monaco: monaco(POLICY),
  query: "fetch logs | filtre a",
};

/** One file for each extension, in lower and in upper case. */
const SUPPORTED_FILES = Object.fromEntries(
  Object.entries({ ...FILE_EXTENSIONS, query: [".dql"] }).flatMap(([kind, extensions]) =>
    extensions
      .flatMap((extension) => [`lower${extension}`, `upper${extension.toUpperCase()}`])
      .map((name) => [name, TEXT_WITH_A_MISTAKE[kind]]),
  ),
);
const OTHER_FILES = { "user-data.tftpl": POLICY, "a.policy.bak": POLICY };
/** A policy whose text comes from a variables file. */
const ACCOUNT_FILES = {
  "terraform.tfvars": `text = "${POLICY}"`,
  "lower.tofu": `${SUPPORTED_FILES["lower.tofu"]}variable "text" {}\n${terraform("var.text").replace("team", "other")}`,
};
const FILES: Record<string, string> = { ...SUPPORTED_FILES, ...OTHER_FILES, ...ACCOUNT_FILES, "pail.yaml": "users: 1" };

test("the extension and the language server take the same files as pail check", async () => {
  const { folder, uriOf } = folderWith(FILES);
  const names = Object.keys(FILES).sort();
  const { stdout } = spawnSync(
    process.execPath,
    [resolve("dist/server/cli/main.js"), "check", ".", "--format", "json"],
    {
      cwd: folder,
      encoding: "utf8",
    },
  );
  const checked = names.filter((name) => stdout.includes(JSON.stringify(name)));
  expect(checked).toEqual([...Object.keys(SUPPORTED_FILES), "pail.yaml", "terraform.tfvars"].sort());

  const isSelected = (name: string) => DOCUMENT_SELECTOR.some(({ pattern }) => pattern && matchesGlob(name, pattern));
  expect(names.filter(isSelected)).toEqual(checked);
  expect(names.filter((name) => mayContainPolicies(`/${name}`, "plaintext", () => FILES[name]!))).toEqual(checked);

  const server = await startLanguageServer({ textDocument: { diagnostic: {} } });
  const diagnosed: string[] = [];
  for (const name of names) {
    await server.open(uriOf(name), FILES[name]!);
    const { items } = await server.request("textDocument/diagnostic", { textDocument: { uri: uriOf(name) } });
    if (items.length > 0) diagnosed.push(name);
  }
  expect(diagnosed).toEqual(checked);
});

test("the manifest lists every extension of a policy, a boundary and a Terraform file", () => {
  expect(manifest.contributes.languages).toMatchObject([
    { id: "grail-policy", extensions: FILE_EXTENSIONS.policy },
    { id: "grail-boundary", extensions: FILE_EXTENSIONS.boundary },
    { id: "dql", extensions: [".dql"] },
  ]);
  for (const extension of FILE_EXTENSIONS.terraform)
    expect(manifest.activationEvents).toContain(`workspaceContains:**/*${extension}`);
});

test("Terraform and YAML files without policies do not start the language server", () => {
  for (const path of ["/main.tf", "/main.tofu", "/compose.yaml"])
    expect(mayContainPolicies(path, "plaintext", () => "name = 1")).toBe(false);
});
