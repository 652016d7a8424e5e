/** The first step of reading a file: decompresses gzip and rejects binary formats. `peek` also serves later steps. */
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { badInput } from "../../../core/errors.js";

/** The first bytes of binary formats that cannot be imported, in hexadecimal, each with advice for the user. */
const BINARY_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^504b0304/, "a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV"],
  [/^d0cf11e0/, "an Excel workbook. Save the sheet as CSV"],
  [/^28b52ffd/, "compressed with Zstandard. Pipe it through `zstd -dc` into `pail import -`"],
  [/^fd377a585a00/, "compressed with xz. Pipe it through `xz -dc` into `pail import -`"],
  [/^425a683.314159/, "compressed with bzip2. Pipe it through `bzip2 -dc` into `pail import -`"],
  [/^5041523115/, "a Parquet file. Convert it to JSON Lines or CSV"],
  [/^.{514}7573746172(00|2020)/, "a tar archive. Unpack it"],
];

/**
 * Looks ahead in a stream. Reads items until `enough` returns true, and returns them as `head`. `whole` is the complete
 * stream from its start, including those items.
 */
export async function peek<Item>(
  source: AsyncIterable<Item>,
  enough: (item: Item) => boolean,
): Promise<[head: Item[], whole: AsyncIterable<Item>]> {
  const iterator = source[Symbol.asyncIterator]();
  const head: Item[] = [];
  for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
    head.push(next.value);
    if (enough(next.value)) break;
  }
  async function* whole(): AsyncGenerator<Item> {
    try {
      yield* head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, whole()];
}

/** Makes a condition for `peek` that becomes true once `length` bytes or characters have been read. */
export function atLeast(length: number): (piece: { length: number }) => boolean {
  let seen = 0;
  return (piece) => {
    seen += piece.length;
    return seen >= length;
  };
}

export async function peekBytes(source: AsyncIterable<Buffer>): Promise<[head: Buffer, whole: AsyncIterable<Buffer>]> {
  const [pieces, whole] = await peek(source, atLeast(512));
  return [Buffer.concat(pieces).subarray(0, 512), whole];
}

/** Yields the content of a file, decompressed if it is gzipped. The first bytes decide that, not the file's name. */
export async function* decompress(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const [head, whole] = await peekBytes(source);
  const [content, bytes] = head[0] === 0x1f && head[1] === 0x8b ? await peekBytes(gunzip(whole)) : [head, whole];
  const binaryFormat = BINARY_FORMATS.find(([start]) => start.test(content.toString("hex")));
  if (binaryFormat) throw badInput(`This file is ${binaryFormat[1]}.`);
  yield* bytes;
}

async function* gunzip(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    // If either stream fails, `pipeline` destroys the gunzip stream with that error, so it is thrown here.
    yield* pipeline(Readable.from(source, { objectMode: false }), createGunzip({ chunkSize: 65_536 }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code?.startsWith("Z_") ? badInput(`The gzip data is damaged or cut short (${message}).`) : error;
  }
}
