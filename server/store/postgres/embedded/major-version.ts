import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { DataFolder } from "./folder.js";

/** Throws, with the steps to take, if another major version of PostgreSQL than `major` made the data folder. */
export function checkMajorVersion(folder: DataFolder, major: number): void {
  const found = readFileSync(join(folder.cluster, "PG_VERSION"), "utf8").trim();
  if (found === String(major)) return;
  throw new Error(
    [
      `The data folder ${folder.path} was made by PostgreSQL ${found}, which this Pail's PostgreSQL ${major} cannot open. Its data is unchanged. To move it:`,
      `  1. With the version of Pail that last used the folder, run: pail backup move.backup --data-dir ${folder.path}`,
      "  2. With this version, run: pail restore move.backup --data-dir NEW_FOLDER",
      "  3. Run: pail serve --data-dir NEW_FOLDER",
    ].join("\n"),
  );
}
