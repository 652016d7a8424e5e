import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Command } from "commander";
import { printable } from "../../app/terminal.js";
import { type ServerConnection, withConnectionOptions } from "../client.js";

export const exportCommand: Command = withConnectionOptions(
  new Command("export")
    .summary("write a server's configuration as a workspace")
    .description(
      "Write a server's configuration as pail.yaml and a file for each policy and boundary. Records and tokens are not exported.",
    )
    .argument("[folder]", "the folder to write to", ".")
    .option("--force", "overwrite files that exist"),
).action(async (folder: string, options: ServerConnection & { force?: boolean }) => {
  const { exportWorkspace } = await import("../apply/export.js");
  const { files, warnings } = await exportWorkspace(options);
  const existing = [...files.keys()].map((file) => join(folder, file)).filter((path) => existsSync(path));
  if (existing.length > 0 && !options.force)
    throw new Error(`${existing.at(-1)} exists, so nothing was written. Name an empty folder, or pass --force.`);
  for (const [file, text] of files) {
    const path = join(folder, file);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    process.stdout.write(`${printable(path)}\n`);
  }
  for (const warning of warnings) process.stderr.write(`${printable(warning)}\n`);
});
