import { once } from "node:events";
import { createWriteStream, existsSync, renameSync, rmSync, statSync, type WriteStream } from "node:fs";
import { basename, dirname } from "node:path";
import { Command } from "commander";
import { printable } from "../../core/terminal.js";
import { flush } from "../../store/postgres/embedded/flush.js";

export const command: Command = new Command("backup")
  .summary("write all that a server stores to one file")
  .description("Write everything that Pail stores to one file, while the server runs or not.")
  .argument("<file>", "the backup to write; - is standard output")
  .option("--data-dir <folder>", "the data folder, unless DATABASE_URL is set (env: PAIL_DATA_DIR)")
  .option("--force", "replace the file if it exists")
  .action(async (file: string, { force }: { force?: boolean }): Promise<void> => {
    const { findPlace, requireData, withDatabase } = await import("../serve/reach.js");
    const { writeBackup } = await import("../../store/backup/backup.js");
    const place = findPlace(command);
    if (file === "-" && process.stdout.isTTY) command.error("error: a backup is not text; redirect standard output");
    if (file !== "-" && !force && existsSync(file)) throw new Error(`${file} exists. Add --force to replace it.`);
    if (file !== "-" && existsSync(file) && !statSync(file).isFile()) throw new Error(`${file} is not a plain file.`);
    requireData(place);
    const { records } = await withDatabase(place, (url) =>
      file === "-" ? writeBackup(url, process.stdout) : writeWhole(file, (output) => writeBackup(url, output)),
    );
    const target = file === "-" ? "standard output" : printable(file);
    process.stderr.write(`Backed up the set-up and ${records.toLocaleString("en")} records to ${target}.\n`);
  });

/** The file gets its name once it is whole and on disk, so a failed backup never replaces a good one. */
async function writeWhole<T>(file: string, write: (output: WriteStream) => Promise<T>): Promise<T> {
  const draft = `${file}.${process.pid}.part`;
  const output = createWriteStream(draft, { flags: "wx", mode: 0o600 });
  await once(output, "ready").catch((error) => {
    throw new Error(`Cannot write ${file} (${error.code}).`);
  });
  process.on("exit", () => rmSync(draft, { force: true }));
  const result = await write(output);
  await flush(dirname(draft), [basename(draft)]);
  renameSync(draft, file);
  await flush(dirname(file));
  return result;
}
