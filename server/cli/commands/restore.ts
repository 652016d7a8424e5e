import { open } from "node:fs/promises";
import type { Readable } from "node:stream";
import { Command } from "commander";
import { printable } from "../../app/terminal.js";

export const restoreCommand: Command = new Command("restore")
  .summary("load a backup into an empty database")
  .description("Load a backup into a new data folder, or into the empty database at DATABASE_URL.")
  .argument("<file>", "a file that pail backup wrote, or - for standard input")
  .option("--data-dir <folder>", "the data folder, unless DATABASE_URL is set (env: PAIL_DATA_DIR)")
  .action(async (file: string): Promise<void> => {
    const { findDatabaseLocation: findPlace, withDatabase } = await import("../serve/database-location.js");
    const { openBackup } = await import("../../store/backup/reader.js");
    const { restoreBackup } = await import("../../store/backup/restore.js");
    const location = findPlace(restoreCommand);
    const input = await openInput(file);
    try {
      const backup = await openBackup(input);
      const { records, createdAt, skipped } = await withDatabase(location, (url) => restoreBackup(url, backup));
      for (const table of skipped)
        process.stderr.write(`Left out the table ${printable(table)}, which is not Pail's.\n`);
      process.stderr.write(
        `Restored the set-up and ${records.toLocaleString("en")} records, as of ${printable(createdAt)}.\n`,
      );
    } finally {
      input.destroy();
    }
  });

async function openInput(file: string): Promise<Readable> {
  if (file === "-") return process.stdin;
  const handle = await open(file).catch((error) => {
    throw new Error(`Cannot read ${file} (${error.code}).`);
  });
  return handle.createReadStream();
}
