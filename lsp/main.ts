#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { createConnection } from "vscode-languageserver/node";
import { serveLanguageProtocol } from "./connection.js";

const USAGE = `Usage: pail-lsp --stdio

The language server for Grail policies and boundaries. An editor starts it; see docs/policies/editors.md.

Options:
  --stdio        communicate over standard input and output
  --node-ipc     communicate over Node's IPC channel
  --pipe NAME    connect to the editor's pipe
  --socket PORT  connect to the editor's port
  -V, --version  print the version
  -h, --help     print this help`;

const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
const hasArgument = (pattern: RegExp): boolean => process.argv.slice(2).some((argument) => pattern.test(argument));

if (hasArgument(/^(-V|--version)$/)) {
  console.log(version);
} else if (hasArgument(/^(-h|--help)$/)) {
  console.log(USAGE);
} else if (hasArgument(/^--(stdio|node-ipc|pipe|socket)(=|$)/)) {
  serveLanguageProtocol(createConnection(), version);
} else {
  console.error(USAGE);
  process.exitCode = 2;
}
