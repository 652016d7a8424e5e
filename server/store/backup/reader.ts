import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { END_OF_ROWS, Manifest } from "./format.js";

export interface BackupReader {
  manifest: Manifest;
  /** The rows of the next table. */
  rows(): AsyncGenerator<Buffer>;
  /** Reads to the end, where gzip checks its sum. */
  finish(): Promise<void>;
}

const NEWLINE = 10;

function damaged(reason: string): Error {
  return new Error(`This is not a whole Pail backup (${reason}). Nothing was restored.`);
}

/** The content in pieces that end with a line. */
async function* blocksOf(input: Readable): AsyncGenerator<Buffer, undefined> {
  let open: Buffer[] = [];
  try {
    for await (const chunk of pipeline(input, createGunzip({ chunkSize: 256 * 1024 }), () => {})) {
      const end = chunk.lastIndexOf(NEWLINE) + 1;
      if (end > 0) {
        yield Buffer.concat([...open, chunk.subarray(0, end)]);
        open = [];
      }
      open.push(chunk.subarray(end));
    }
  } catch (error) {
    throw damaged((error as Error).message);
  }
}

function parseManifest(line: string): Manifest {
  const version = /^\{"format":"pail-backup","version":(\d+)/.exec(line)?.[1];
  if (Number(version) > 1) throw new Error("The backup was made by a newer Pail. Upgrade Pail to restore it.");
  try {
    return Manifest.parse(JSON.parse(line));
  } catch {
    throw damaged("it does not begin with a manifest");
  }
}

function findEndOfRows(block: Buffer): number {
  if (block.subarray(0, END_OF_ROWS.length).toString() === END_OF_ROWS) return 0;
  const found = block.indexOf(`\n${END_OF_ROWS}`);
  return found < 0 ? -1 : found + 1;
}

export async function openBackup(input: Readable): Promise<BackupReader> {
  const blocks = blocksOf(input);
  async function nextBlock(): Promise<Buffer> {
    const { value } = await blocks.next();
    if (!value) throw damaged("it ends early");
    return value;
  }
  let block = await nextBlock();
  const manifest = parseManifest(block.subarray(0, block.indexOf(NEWLINE)).toString());
  block = block.subarray(block.indexOf(NEWLINE) + 1);
  return {
    manifest,
    async *rows() {
      for (; ; block = await nextBlock()) {
        const end = findEndOfRows(block);
        const rows = end < 0 ? block : block.subarray(0, end);
        if (rows.length > 0) yield rows;
        if (end < 0) continue;
        block = block.subarray(end + END_OF_ROWS.length);
        return;
      }
    },
    async finish() {
      if (block.length > 0 || !(await blocks.next()).done) throw damaged("something follows its last table");
    },
  };
}
