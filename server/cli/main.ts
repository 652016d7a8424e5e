#!/usr/bin/env node
import type { Command } from "commander";

const asked = process.argv[2];

/** Loads only the command that was asked for, so that none pays for another's dependencies. */
async function loadCommands(): Promise<Command[]> {
  const { readdirSync } = await import("node:fs");
  const folder = new URL("./commands/", import.meta.url);
  const files = readdirSync(folder).filter((file) => file.endsWith(".js"));
  const wanted = files.includes(`${asked}.js`) ? [`${asked}.js`] : files;
  const modules: { command: Command }[] = await Promise.all(wanted.map((file) => import(new URL(file, folder).href)));
  return modules.map((module) => module.command);
}

if (asked === "check" || asked === "fmt") {
  const { loadQuick } = await import("./quick-loader.js");
  await loadQuick().run(process.argv);
} else {
  const { runProgram } = await import("./program.js");
  await runProgram(await loadCommands(), process.argv);
}
