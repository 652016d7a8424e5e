import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { BackupManifest, END_OF_ROWS } from "./format.js";

export interface BackupReader {
  manifest: BackupManifest;
  /** Yields the rows of the next table. */
  rows(): AsyncGenerator<Buffer>;
  /** Reads to the end of the file, where gzip verifies its checksum. */
  finish(): Promise<void>;
}

const NEWLINE = 10;

function damagedBackupError(reason: string): Error {
  return new Error(`This is not a whole Pail backup (${reason}). Nothing was restored.`);
}

/** Decompresses the input, and yields it in blocks that each end at the end of a line. */
async function* readLineBlocks(input: Readable): AsyncGenerator<Buffer, undefined> {
  let partialLine: Buffer[] = [];
  try {
    for await (const chunk of pipeline(input, createGunzip({ chunkSize: 256 * 1024 }), () => {})) {
      const end = chunk.lastIndexOf(NEWLINE) + 1;
      if (end > 0) {
        yield Buffer.concat([...partialLine, chunk.subarray(0, end)]);
        partialLine = [];
      }
      partialLine.push(chunk.subarray(end));
    }
  } catch (error) {
    throw damagedBackupError((error as Error).message);
  }
}

function parseManifest(line: string): BackupManifest {
  const version = /^\{"format":"pail-backup","version":(\d+)/.exec(line)?.[1];
  if (Number(version) > 1) throw new Error("The backup was made by a newer Pail. Upgrade Pail to restore it.");
  try {
    return BackupManifest.parse(JSON.parse(line));
  } catch {
    throw damagedBackupError("it does not begin with a manifest");
  }
}

function findEndOfRows(block: Buffer): number {
  if (block.subarray(0, END_OF_ROWS.length).toString() === END_OF_ROWS) return 0;
  const found = block.indexOf(`\n${END_OF_ROWS}`);
  return found < 0 ? -1 : found + 1;
}

export async function openBackup(input: Readable): Promise<BackupReader> {
  const blocks = readLineBlocks(input);
  async function nextBlock(): Promise<Buffer> {
    const { value } = await blocks.next();
    if (!value) throw damagedBackupError("it ends early");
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
      if (block.length > 0 || !(await blocks.next()).done) throw damagedBackupError("something follows its last table");
    },
  };
}
