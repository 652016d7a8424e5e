#!/usr/bin/env node
import { readdirSync, readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { printable } from "./terminal.js";

const folder = new URL("./commands/", import.meta.url);

/** Loads only the command that was asked for, so that `pail check` never pays for the server. */
async function loadCommands(asked: string | undefined): Promise<Command[]> {
  const files = readdirSync(folder).filter((file) => file.endsWith(".js"));
  const wanted = files.includes(`${asked}.js`) ? [`${asked}.js`] : files;
  const modules: { command: Command }[] = await Promise.all(wanted.map((file) => import(new URL(file, folder).href)));
  return modules.map((module) => module.command);
}

const { version }: { version: string } = JSON.parse(
  readFileSync(new URL("../../../package.json", import.meta.url), "utf8"),
);
const program = new Command("pail")
  .description("A store for logs and events, guarded by Grail-style policies, and the tools for those policies.")
  .version(version)
  .showHelpAfterError("Add --help for the usage.")
  .exitOverride();

// A reader such as `head` may leave early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
  process.exit();
});

try {
  for (const command of await loadCommands(process.argv[2])) program.addCommand(command.copyInheritedSettings(program));
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    const message = error instanceof Error ? error.message : String(error);
    process.stderr.write(`pail: ${message.split("\n").map(printable).join("\n")}\n`);
    process.exitCode = 1;
  }
}
