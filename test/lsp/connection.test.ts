import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { spawnServer, startLanguageServer } from "./client.js";
import { CLIENT, folderWith, monaco, terraform, WORKSPACE, writeFiles } from "./editing.js";

const uri = "untitled:Untitled-1";
const range = (line: number, start: number, end: number) => ({
  start: { line, character: start },
  end: { line, character: end },
});

test("without a transport it says how to start it", () => {
  const { status, stderr } = spawnSync(process.execPath, ["dist/lsp/main.js"], { encoding: "utf8" });
  expect([status, stderr]).toEqual([2, expect.stringContaining("pail-lsp --stdio")]);
});

test("follows the protocol's life cycle", async () => {
  const server = spawnServer();
  const hover = () =>
    server.request("textDocument/hover", { textDocument: { uri }, position: { line: 0, character: 0 } });
  await expect(hover()).rejects.toMatchObject({ code: -32002 });
  await server.request("initialize", { processId: null, rootUri: null, capabilities: {} });
  await expect(server.request("initialize", { capabilities: {} })).rejects.toMatchObject({ code: -32600 });
  expect(await hover()).toBeNull();
  await expect(server.request("textDocument/unheardOf")).rejects.toMatchObject({ code: -32601 });
  await server.request("shutdown");
  await expect(hover()).rejects.toMatchObject({ code: -32600 });
  await server.notify("exit");
  expect(await server.exited).toBe(0);
});

test("pushes diagnostics as the text changes, and clears them when it closes", async () => {
  const server = await startLanguageServer();
  await server.open(uri, "// 🪣\r\n/**/ALLOW storage:entities:read;", "grail-policy");
  await server.codesOf(uri).toEqual(["comment-style"]);
  await server.change(
    uri,
    2,
    { range: range(1, 0, 4), text: "" },
    { range: range(1, 27, 27), text: ' WHERE storage:entity.type = "🪣" OR global:week-day = "Monday"' },
  );
  await server.codesOf(uri).toContain("no-or");
  const { version, diagnostics } = server.published(uri);
  const found = diagnostics.find(({ code }: any) => code === "no-or");
  expect([version, found.range, found.severity]).toEqual([2, range(1, 61, 63), 1]);

  const link = new URL(found.codeDescription.href);
  expect(readFileSync(link, "utf8")).toMatch(new RegExp(`^#+ \`?${link.hash.slice(1)}\`?$`, "m"));
  await server.notify("textDocument/didClose", { textDocument: { uri } });
  await server.codesOf(uri).toEqual([]);
});

test("pushes nothing to a client that pulls", async () => {
  const server = await startLanguageServer({ textDocument: { diagnostic: {} } });
  expect(server.capabilities.diagnosticProvider).toMatchObject({ interFileDependencies: true });
  await server.open(uri, "ALLOW storage:entities:read", "grail-policy");
  const report = await server.request("textDocument/diagnostic", { textDocument: { uri } });
  expect(report).toMatchObject({ kind: "full", items: [{ code: "missing-semicolon" }] });
  await server.request("shutdown");
  expect(server.published(uri)).toBeUndefined();
});

test("registers as a formatter for its own files only, where the client allows", async () => {
  expect((await startLanguageServer({})).capabilities.documentFormattingProvider).toBe(true);
  const server = await startLanguageServer({ textDocument: { formatting: { dynamicRegistration: true } } });
  expect(server.capabilities.documentFormattingProvider).toBeUndefined();
  await expect
    .poll(() => server.paramsOf("client/registerCapability")[0]?.registrations, { timeout: 20_000 })
    .toMatchObject([
      {
        method: "textDocument/formatting",
        registerOptions: { documentSelector: expect.arrayContaining([{ language: "grail-policy" }]) },
      },
    ]);
});

test("reports in Terraform and Monaco files at the host's positions", async () => {
  const server = await startLanguageServer();
  await server.open("untitled:main.tf", terraform('"// \\"\\nALLOW storage:entitis:read;"'), "terraform");
  await server.open("untitled:account.yaml", monaco("|\n      ALLOW storage:entitis:read;"), "yaml");
  await server.open("untitled:compose.yaml", "services: [", "yaml");
  await server.codesOf("untitled:compose.yaml").toEqual([]);
  await server.codesOf("untitled:account.yaml").toEqual(["unknown-permission"]);
  expect(server.published("untitled:main.tf").diagnostics).toMatchObject([{ range: range(1, 34, 54) }]);
  expect(server.published("untitled:account.yaml").diagnostics).toMatchObject([{ range: range(4, 12, 32) }]);
});

describe("across a workspace's files", () => {
  const audit = "policies/audit.policy";
  const renamed = WORKSPACE["pail.yaml"].replace("search_logs", "find_logs");

  test("an unsaved edit to one changes the findings in another, until it is closed", async () => {
    const { uriOf } = folderWith(WORKSPACE);
    const server = await startLanguageServer();
    await server.open(uriOf(audit), WORKSPACE[audit]);
    await server.codesOf(uriOf(audit)).toEqual([]);
    await server.open(uriOf("pail.yaml"), renamed);
    await server.codesOf(uriOf(audit)).toEqual(["unknown-bucket"]);
    await server.change(uriOf(audit), 2, { text: WORKSPACE[audit].replace("search_logs", "${bindParam:more}") });
    await server.codesOf(uriOf("pail.yaml")).toEqual(["missing-parameter"]);
    await server.change(uriOf(audit), 3, { text: WORKSPACE[audit] });
    await server.codesOf(uriOf(audit)).toEqual(["unknown-bucket"]);
    await server.notify("textDocument/didClose", { textDocument: { uri: uriOf("pail.yaml") } });
    await server.codesOf(uriOf(audit)).toEqual([]);
  });

  test("a change on disk asks a client that pulls to pull again", async () => {
    const { folder, uriOf } = folderWith(WORKSPACE);
    const server = await startLanguageServer({
      textDocument: { diagnostic: {} },
      workspace: { diagnostics: { refreshSupport: true } },
    });
    const pull = async () =>
      (await server.request("textDocument/diagnostic", { textDocument: { uri: uriOf(audit) } })).items;
    await server.open(uriOf(audit), WORKSPACE[audit]);
    expect(await pull()).toEqual([]);
    const refreshes = () =>
      expect.poll(() => server.paramsOf("workspace/diagnostic/refresh").length, { timeout: 20_000 });
    await refreshes().toBe(1);
    writeFiles(folder, { "pail.yaml": `${renamed}rules: { unknown-bucket: error }` });
    await server.notify("workspace/didChangeWatchedFiles", { changes: [{ uri: uriOf("pail.yaml"), type: 2 }] });
    await refreshes().toBe(2);
    expect(await pull()).toMatchObject([{ code: "unknown-bucket", severity: 1 }]);
  });

  test("a finding goes away when another policy of the group answers it", async () => {
    const text = "ALLOW storage:logs:read;\n";
    const { uriOf } = folderWith({ ...WORKSPACE, "logs.policy": text });
    const server = await startLanguageServer(CLIENT);
    await server.open(uriOf("logs.policy"), text);
    await server.codesOf(uriOf("logs.policy")).toEqual(["missing-bucket-permission"]);
    await server.open(
      uriOf("pail.yaml"),
      WORKSPACE["pail.yaml"].replace("users:", "      - policy: logs.policy\nusers:"),
    );
    await server.codesOf(uriOf("logs.policy")).not.toContain("missing-bucket-permission");
  });

  test("a policy's own findings catch up with its binding after the typing", async () => {
    const text = "ALLOW storage:logs:read;\n";
    const yaml = WORKSPACE["pail.yaml"].replace("users:", "      - policy: logs.policy\nusers:");
    const { uriOf } = folderWith({ ...WORKSPACE, "pail.yaml": yaml, "logs.policy": text });
    const server = await startLanguageServer();
    await server.open(uriOf("logs.policy"), `${text}oops`);
    await server.codesOf(uriOf("logs.policy")).toContain("unexpected-token");
    await server.change(uriOf("logs.policy"), 2, { text });
    await server.codesOf(uriOf("logs.policy")).toEqual([]);
  });

  test("a pail.yaml that cannot be read is reported, and one further up does not stand in", async () => {
    const { uriOf } = folderWith({ ...WORKSPACE, "inner/pail.yaml": Buffer.from("# café", "latin1") });
    const server = await startLanguageServer();
    await server.open(uriOf("inner/a.boundary"), 'storage:bucket-name = "inner_logs";');
    await server.codesOf(uriOf("inner/a.boundary")).toEqual([]);
    expect(server.paramsOf("window/showMessage")).toMatchObject([{ message: expect.stringContaining("as UTF-8") }]);
  });

  test("the access matrix is drawn, but not from a workspace with errors", async () => {
    const { uriOf } = folderWith(WORKSPACE);
    const server = await startLanguageServer();
    const matrix = () => server.request("pail/accessMatrix", { uri: uriOf(audit) });
    expect((await matrix()).html).toMatch(/auditors[\s\S]*search_logs|search_logs[\s\S]*auditors/);
    await server.open(uriOf(audit), "DENY storage:*;");
    await expect(matrix()).rejects.toThrow("policies/audit.policy:1");
    await expect(server.request("pail/accessMatrix", { uri })).rejects.toThrow("pail.yaml");
  });
});
