import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import type { Reading } from "./files/read.js";

export interface BadLinesFile {
  add(text: string): void;
  /** Gives the path, if anything was saved. */
  close(): string | undefined;
}

/** Saves lines under their header, so that the file can be mended and imported. It never replaces a file. */
export function badLinesFile(folder: string, input: string, { format, header }: Reading): BadLinesFile {
  const stem = input === "-" ? "stdin" : parse(input.replace(/\.gz$/i, "")).name;
  let file: { path: string; descriptor: number } | undefined;

  function create(): { path: string; descriptor: number } {
    mkdirSync(folder, { recursive: true });
    for (let copy = 1; ; copy++) {
      const path = join(folder, `${stem}.bad${copy > 1 ? `-${copy}` : ""}.${format === "lines" ? "log" : format}`);
      try {
        // The input may be readable by few, so its lines are not put where all can read them.
        const descriptor = openSync(path, "wx", 0o600);
        if (header !== undefined) writeFileSync(descriptor, `${header}\n`);
        return { path, descriptor };
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
      }
    }
  }

  return {
    add(text) {
      file ??= create();
      writeFileSync(file.descriptor, `${text}\n`);
    },
    close() {
      if (file) closeSync(file.descriptor);
      return file?.path;
    },
  };
}
