import { once } from "node:events";
import { createWriteStream, existsSync, renameSync, rmSync, statSync, type WriteStream } from "node:fs";
import { basename, dirname } from "node:path";
import { Command } from "commander";
import { printable } from "../../app/terminal.js";
import { fsyncFolder } from "../../store/postgres/embedded/flush.js";

export const backupCommand: Command = new Command("backup")
  .summary("write everything that a server stores to one file")
  .description("Write everything that Pail stores to one file. The server may be running or stopped.")
  .argument("<file>", "the backup file to write, or - for standard output")
  .option("--data-dir <folder>", "the data folder, unless DATABASE_URL is set (env: PAIL_DATA_DIR)")
  .option("--force", "replace the file if it exists")
  .action(async (file: string, { force }: { force?: boolean }): Promise<void> => {
    const {
      findDatabaseLocation: findPlace,
      requireExistingData: requireData,
      withDatabase,
    } = await import("../serve/database-location.js");
    const { writeBackup } = await import("../../store/backup/backup.js");
    const location = findPlace(backupCommand);
    if (file === "-" && process.stdout.isTTY)
      backupCommand.error("error: a backup is binary data; redirect standard output to a file or a pipe");
    if (file !== "-" && !force && existsSync(file)) throw new Error(`${file} exists. Add --force to replace it.`);
    if (file !== "-" && existsSync(file) && !statSync(file).isFile()) throw new Error(`${file} is not a regular file.`);
    requireData(location);
    const { records } = await withDatabase(location, (url) =>
      file === "-" ? writeBackup(url, process.stdout) : writeAtomically(file, (output) => writeBackup(url, output)),
    );
    const target = file === "-" ? "standard output" : printable(file);
    process.stderr.write(`Backed up the set-up and ${records.toLocaleString("en")} records to ${target}.\n`);
  });

/**
 * Writes to a temporary file and renames it once it is complete and on disk, so a failed backup never replaces a good
 * one.
 */
async function writeAtomically<T>(file: string, write: (output: WriteStream) => Promise<T>): Promise<T> {
  const temporary = `${file}.${process.pid}.part`;
  const output = createWriteStream(temporary, { flags: "wx", mode: 0o600 });
  await once(output, "ready").catch((error) => {
    throw new Error(`Cannot write ${file} (${error.code}).`);
  });
  process.on("exit", () => rmSync(temporary, { force: true }));
  const result = await write(output);
  await fsyncFolder(dirname(temporary), [basename(temporary)]);
  renameSync(temporary, file);
  await fsyncFolder(dirname(file));
  return result;
}
