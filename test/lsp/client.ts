import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import { createMessageConnection, StreamMessageReader, StreamMessageWriter } from "vscode-languageserver/node";
import { CLIENT } from "./editing.js";

/** The built `pail-lsp --stdio`, not yet initialised. */
export function spawnServer() {
  const child = spawn(process.execPath, ["dist/lsp/main.js", "--stdio"], { stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(child, "exit").then(([code]) => code);
  const rpc = createMessageConnection(new StreamMessageReader(child.stdout), new StreamMessageWriter(child.stdin));
  const received: { method: string; params: any }[] = [];
  rpc.onNotification((method, params) => void received.push({ method, params }));
  rpc.onRequest((method, params) => void received.push({ method, params }));
  rpc.listen();
  onTestFinished(() => {
    rpc.dispose();
    child.kill();
  });
  const paramsOf = (method: string) =>
    received.filter((message) => message.method === method).map(({ params }) => params);
  const published = (uri: string) =>
    paramsOf("textDocument/publishDiagnostics").findLast((params) => params.uri === uri);
  return {
    exited,
    paramsOf,
    published,
    request: (method: string, ...params: object[]) => rpc.sendRequest<any>(method, ...params),
    notify: (method: string, ...params: object[]) => rpc.sendNotification(method, ...params),
    open: (uri: string, text: string, languageId = "") =>
      rpc.sendNotification("textDocument/didOpen", { textDocument: { uri, languageId, version: 1, text } }),
    change: (uri: string, version: number, ...contentChanges: object[]) =>
      rpc.sendNotification("textDocument/didChange", { textDocument: { uri, version }, contentChanges }),
    codesOf: (uri: string) =>
      expect.poll(() => published(uri)?.diagnostics.map(({ code }: any) => code), { timeout: 20_000 }),
  };
}

export async function startLanguageServer(capabilities: object = CLIENT, initializationOptions?: object) {
  const server = spawnServer();
  const params = { processId: process.pid, rootUri: null, capabilities, initializationOptions };
  const result = await server.request("initialize", params);
  await server.notify("initialized", {});
  return { ...server, capabilities: result.capabilities };
}
