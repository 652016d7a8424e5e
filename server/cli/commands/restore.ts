import { open } from "node:fs/promises";
import type { Readable } from "node:stream";
import { Command } from "commander";
import { printable } from "../../core/terminal.js";

export const command: Command = new Command("restore")
  .summary("load a backup into an empty database")
  .description("Load a backup into a new data folder, or into the empty database at DATABASE_URL.")
  .argument("<file>", "a file that pail backup wrote; - is standard input")
  .option("--data-dir <folder>", "the data folder, unless DATABASE_URL is set (env: PAIL_DATA_DIR)")
  .action(async (file: string): Promise<void> => {
    const { findPlace, withDatabase } = await import("../serve/reach.js");
    const { openBackup } = await import("../../store/backup/reader.js");
    const { restoreBackup } = await import("../../store/backup/restore.js");
    const place = findPlace(command);
    const input = await read(file);
    try {
      const backup = await openBackup(input);
      const { records, createdAt, skipped } = await withDatabase(place, (url) => restoreBackup(url, backup));
      for (const table of skipped)
        process.stderr.write(`Left out the table ${printable(table)}, which is not Pail's.\n`);
      process.stderr.write(
        `Restored the set-up and ${records.toLocaleString("en")} records, as of ${printable(createdAt)}.\n`,
      );
    } finally {
      input.destroy();
    }
  });

async function read(file: string): Promise<Readable> {
  if (file === "-") return process.stdin;
  const handle = await open(file).catch((error) => {
    throw new Error(`Cannot read ${file} (${error.code}).`);
  });
  return handle.createReadStream();
}
