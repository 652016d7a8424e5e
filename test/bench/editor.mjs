// The time from an edit to its diagnostics, through the built `pail-lsp --stdio`: node test/bench/editor.mjs
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { createMessageConnection, StreamMessageReader, StreamMessageWriter } from "vscode-languageserver/node";

const WARM_UP = 50;
const EDITS = 300;
const TEAMS = 30;

function policy(statements) {
  const shapes = [
    (n) =>
      `ALLOW storage:buckets:read WHERE storage:bucket-name IN ("team${n % TEAMS}_logs", "default_spans") AND global:userGroup = "g${n}";`,
    (n) =>
      `// Team ${n}\nALLOW storage:logs:read, storage:spans:read\n  WHERE storage:k8s.namespace.name IN ("shop-${n}", "cart-${n}");`,
    (n) =>
      `ALLOW storage:logs:read WHERE storage:dt.security_context MATCH ("team-${n}-*") AND storage:host.name STARTSWITH "web";`,
    (n) => `ALLOW settings:objects:read, settings:objects:write WHERE settings:schemaId = "builtin:schema.${n}";`,
    (n) =>
      `DENY storage:buckets:read WHERE storage:bucket-name = "team${n % TEAMS}_logs" AND global:userGroup = "guests${n}";`,
  ];
  return Array.from({ length: statements }, (_, n) => `${shapes[n % shapes.length](n)}\n`).join("");
}

/** The edited policy is bound to one group; each of the others has a bucket and a policy of ten statements. */
function writeWorkspace(folder) {
  const teams = Array.from({ length: TEAMS }, (_, n) => `team${n}`);
  for (const team of teams) writeFileSync(join(folder, `${team}.policy`), policy(10));
  const buckets = teams.map((team) => `  - { name: ${team}_logs, table: logs }\n`);
  const groups = [...teams, "edited"].map((team) => `  - { name: ${team}, bindings: [{ policy: ${team}.policy }] }\n`);
  writeFileSync(join(folder, "pail.yaml"), `buckets:\n${buckets.join("")}groups:\n${groups.join("")}`);
}

const main = fileURLToPath(new URL("../../dist/lsp/main.js", import.meta.url));
const child = spawn(process.execPath, [main, "--stdio"], { stdio: ["pipe", "pipe", "inherit"] });
const rpc = createMessageConnection(new StreamMessageReader(child.stdout), new StreamMessageWriter(child.stdin));
let onPublished;
rpc.onNotification("textDocument/publishDiagnostics", (params) => onPublished(params));
rpc.listen();

function diagnosticsAfter(method, params) {
  const { uri, version } = params.textDocument;
  return new Promise((resolve) => {
    onPublished = (answer) => answer.uri === uri && answer.version === version && resolve(answer.diagnostics);
    rpc.sendNotification(method, params);
  });
}

/** Breaks the first permission and mends it again, and checks that each answer is about that very text. */
async function measure(uri, text) {
  await diagnosticsAfter("textDocument/didOpen", {
    textDocument: { uri, languageId: "grail-policy", version: 0, text },
  });
  const times = [];
  for (let version = 1; version <= WARM_UP + EDITS; version++) {
    const breaks = version % 2 === 1;
    const range = { start: { line: 0, character: 15 }, end: { line: 0, character: breaks ? 15 : 16 } };
    const contentChanges = [{ range, text: breaks ? "x" : "" }];
    const start = performance.now();
    const found = await diagnosticsAfter("textDocument/didChange", { textDocument: { uri, version }, contentChanges });
    if (version > WARM_UP) times.push(performance.now() - start);
    if (found.some(({ code }) => code === "unknown-permission") !== breaks) throw new Error("Wrong diagnostics.");
  }
  await rpc.sendNotification("textDocument/didClose", { textDocument: { uri } });
  times.sort((a, b) => a - b);
  return { p50: times[Math.floor(EDITS * 0.5)], p95: times[Math.floor(EDITS * 0.95)] };
}

const folder = mkdtempSync(join(tmpdir(), "pail-bench-"));
try {
  writeWorkspace(folder);
  await rpc.sendRequest("initialize", { processId: process.pid, rootUri: null, capabilities: {} });
  const small = await measure("untitled:small", policy(100));
  const large = await measure("untitled:large", policy(1000));
  const bound = await measure(pathToFileURL(join(folder, "edited.policy")).href, policy(100));
  const rows = { "100 statements": small, "1,000 statements": large, [`100, among ${TEAMS} other policies`]: bound };
  console.log("From an edit to its diagnostics");
  for (const [name, { p50, p95 }] of Object.entries(rows))
    console.log(`  ${name.padEnd(30)} p50 ${p50.toFixed(1).padStart(5)} ms   p95 ${p95.toFixed(1).padStart(5)} ms`);
  console.log(`  ten times the text costs ${(large.p50 / small.p50).toFixed(1)}x at p50`);
} finally {
  rpc.dispose();
  child.kill();
  rmSync(folder, { recursive: true });
}
