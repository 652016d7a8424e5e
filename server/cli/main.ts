#!/usr/bin/env node
/** The entry point of the `pail` executable. To add a command, write it in commands/ and list it here. */
import type { Command } from "commander";

/** Each command is imported on demand, so that it does not wait for the dependencies of the others to load. */
const COMMAND_LOADERS = new Map<string, () => Promise<Command>>([
  ["access", async () => (await import("./commands/access.js")).accessCommand],
  ["admin-token", async () => (await import("./commands/admin-token.js")).adminTokenCommand],
  ["apply", async () => (await import("./commands/apply.js")).applyCommand],
  ["backup", async () => (await import("./commands/backup.js")).backupCommand],
  ["check", async () => (await import("./commands/check.js")).checkCommand],
  ["diff", async () => (await import("./commands/diff.js")).diffCommand],
  ["distribute", async () => (await import("./commands/distribute.js")).distributeCommand],
  ["dql", async () => (await import("./commands/dql.js")).dqlCommand],
  ["export", async () => (await import("./commands/export.js")).exportCommand],
  ["fmt", async () => (await import("./commands/fmt.js")).fmtCommand],
  ["import", async () => (await import("./commands/import.js")).importCommand],
  ["query", async () => (await import("./commands/query.js")).queryCommand],
  ["restore", async () => (await import("./commands/restore.js")).restoreCommand],
  ["serve", async () => (await import("./commands/serve.js")).serveCommand],
  ["test", async () => (await import("./commands/test.js")).testCommand],
]);

/** Loads the named command. If there is no such command, loads them all, for the help or the error message. */
async function loadCommands(name: string): Promise<Command[]> {
  const loader = COMMAND_LOADERS.get(name);
  const loaders = loader ? [loader] : [...COMMAND_LOADERS.values()];
  return Promise.all(loaders.map((load) => load()));
}

const commandName = process.argv[2] ?? "";

// These two commands run from a bundle, which starts faster. See bundle-loader.ts.
if (commandName === "check" || commandName === "fmt") {
  const { loadBundle } = await import("./bundle-loader.js");
  await loadBundle().run(process.argv);
} else {
  const { runProgram } = await import("./program.js");
  await runProgram(await loadCommands(commandName), process.argv);
}
