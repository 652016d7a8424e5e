import { open } from "node:fs/promises";
import { join } from "node:path";

/**
 * Forces a folder and the named entries in it to disk, so that a power failure cannot leave a file without its content.
 */
export async function fsyncFolder(folder: string, entries: readonly string[] = []): Promise<void> {
  for (const entry of [...entries, "."]) {
    const file = await open(join(folder, entry));
    await file.sync().finally(() => file.close());
  }
}
