import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import type { FileFormat } from "./files/entry.js";
import type { RecordStream } from "./files/read.js";

const EXTENSIONS: Partial<Record<FileFormat, string>> = {
  json: "json",
  jsonl: "jsonl",
  csv: "csv",
  tsv: "tsv",
  "pail-csv": "csv",
};

export interface BadLinesFile {
  add(text: string): void;
  /** Closes the file and returns its path, or undefined if no line was saved. */
  close(): string | undefined;
}

/**
 * Collects the lines that `--skip-bad-lines` skips, below the input's header, so that the user can correct the file and
 * import it. The file is created when the first line is added, and never replaces an existing file.
 */
export function badLinesFile(folder: string, input: string, { format, header }: RecordStream): BadLinesFile {
  const stem = input === "-" ? "stdin" : parse(input.replace(/\.gz$/i, "")).name;
  let file: { path: string; descriptor: number } | undefined;

  function create(): { path: string; descriptor: number } {
    mkdirSync(folder, { recursive: true });
    for (let copy = 1; ; copy++) {
      const path = join(folder, `${stem}.bad${copy > 1 ? `-${copy}` : ""}.${EXTENSIONS[format] ?? "log"}`);
      try {
        // The input file may have restricted permissions, so only the owner may read this copy of its lines.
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
