import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Command } from "commander";
import { printable } from "../../core/terminal.js";
import { type Connection, withConnectionOptions } from "../client.js";

export const command: Command = withConnectionOptions(
  new Command("export")
    .summary("write a server's set-up as a workspace")
    .description("Writes pail.yaml, and a file for each policy and boundary. No record and no token is written.")
    .argument("[folder]", "where to write", ".")
    .option("--force", "overwrite files that exist"),
).action(async (folder: string, options: Connection & { force?: boolean }) => {
  const { exportWorkspace } = await import("../apply/export.js");
  const { files, warnings } = await exportWorkspace(options);
  const taken = [...files.keys()].map((file) => join(folder, file)).filter((path) => existsSync(path));
  if (taken.length > 0 && !options.force)
    throw new Error(`${taken.at(-1)} exists, so nothing was written. Name an empty folder, or pass --force.`);
  for (const [file, text] of files) {
    const path = join(folder, file);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    process.stdout.write(`${printable(path)}\n`);
  }
  for (const warning of warnings) process.stderr.write(`${printable(warning)}\n`);
});
