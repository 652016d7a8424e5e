import { createReadStream } from "node:fs";
import { access, constants, type FileHandle, open, stat } from "node:fs/promises";
import { resolve } from "node:path";
import type { Readable } from "node:stream";
import { getSystemErrorMap } from "node:util";

const CHUNK_BYTES = 64 * 1024;
/** Each read is a round trip to another thread, so one read fetches several chunks. */
const READ_BYTES = 16 * CHUNK_BYTES;

export interface ImportInput {
  /** The path as the user wrote it, or `-` for standard input. */
  file: string;
  /** What messages call this input. */
  label: string;
  /** The absolute path, which identifies the file from any working folder, or `-` for standard input. */
  location: string;
  /** The size in bytes, which is unknown for a pipe. */
  size?: number;
  source: ByteSource;
}

/** Bytes whose start can be read several times, which an import needs in order to decide how to read the rest. */
export interface ByteSource {
  /** Reads from the start. An earlier reading must not be continued afterwards. */
  open(): AsyncIterable<Buffer>;
  /** Promises that `open` will not be called again, so that a pipe's bytes need no longer be kept. */
  stopRewinding(): void;
  close(): void;
}

/** Checks that a file can be read, without opening it yet. */
export async function resolveImportInput(file: string): Promise<ImportInput> {
  if (file === "-")
    return { file, label: "standard input", location: file, source: new PipeSource(() => process.stdin) };
  const [stats] = await Promise.all([stat(file), access(file, constants.R_OK)]).catch(
    (error: NodeJS.ErrnoException) => {
      throw new Error(`Cannot read ${file}: ${getSystemErrorMap().get(error.errno ?? 0)?.[1] ?? error.message}.`);
    },
  );
  if (stats.isDirectory()) throw new Error(`${file} is a folder. Name the files in it, as in ${file}/*.log.`);
  const described = { file, label: file, location: resolve(file) };
  if (!stats.isFile()) return { ...described, source: new PipeSource(() => createReadStream(file)) };
  return { ...described, size: stats.size, source: new FileSource(file) };
}

/** Keeps one descriptor open, so that every reading sees the same file even if the log is rotated meanwhile. */
class FileSource implements ByteSource {
  readonly #path: string;
  #handle: Promise<FileHandle> | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  async *open(): AsyncGenerator<Buffer> {
    this.#handle ??= open(this.#path);
    const handle = await this.#handle;
    for (let position = 0; ; ) {
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(READ_BYTES), 0, READ_BYTES, position);
      if (bytesRead === 0) return;
      position += bytesRead;
      for (let start = 0; start < bytesRead; start += CHUNK_BYTES)
        yield buffer.subarray(start, Math.min(start + CHUNK_BYTES, bytesRead));
    }
  }

  stopRewinding(): void {}

  close(): void {
    this.#handle?.then((handle) => handle.close()).catch(() => {});
  }
}

/** Opens a stream once, and keeps what it has read until `stopRewinding` is called. */
class PipeSource implements ByteSource {
  readonly #openStream: () => Readable;
  #stream: Readable | undefined;
  #chunks: AsyncIterator<Buffer> | undefined;
  readonly #kept: Promise<IteratorResult<Buffer>>[] = [];
  #rewinds = true;
  #readerCount = 0;

  constructor(openStream: () => Readable) {
    this.#openStream = openStream;
  }

  async *open(): AsyncGenerator<Buffer> {
    const reader = ++this.#readerCount;
    this.#stream ??= this.#openStream();
    this.#chunks ??= this.#stream[Symbol.asyncIterator]();
    for (let index = 0; reader === this.#readerCount; index++) {
      const next = this.#kept[index] ?? this.#chunks.next();
      if (this.#rewinds) this.#kept[index] = next;
      const { done, value } = await next;
      if (done) return;
      yield value;
    }
  }

  stopRewinding(): void {
    this.#rewinds = false;
  }

  close(): void {
    this.#stream?.destroy();
  }
}
