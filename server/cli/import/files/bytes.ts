import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { badInput } from "../../../core/errors.js";

/** How files that are not text begin, in hexadecimal, with what to tell the user. */
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^504b0304/, "a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV"],
  [/^d0cf11e0/, "an Excel workbook. Save the sheet as CSV"],
  [/^28b52ffd/, "compressed with Zstandard. Pipe it through `zstd -dc` into `pail import -`"],
  [/^fd377a585a00/, "compressed with xz. Pipe it through `xz -dc` into `pail import -`"],
  [/^425a683.314159/, "compressed with bzip2. Pipe it through `bzip2 -dc` into `pail import -`"],
  [/^5041523115/, "a Parquet file. Convert it to JSON Lines or CSV"],
  [/^.{514}7573746172(00|2020)/, "a tar archive. Unpack it"],
];

/** Reads items until `enough` says so, and gives them along with the whole stream, those items included. */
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

/** A test for `peek` that passes once `length` bytes or characters have gone by. */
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

/** The content of a file, gzipped or not. Its first bytes decide, and not its name. */
export async function* unpack(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const [head, whole] = await peekBytes(source);
  const [content, bytes] = head[0] === 0x1f && head[1] === 0x8b ? await peekBytes(gunzip(whole)) : [head, whole];
  const foreign = FOREIGN.find(([start]) => start.test(content.toString("hex")));
  if (foreign) throw badInput(`This is ${foreign[1]}.`);
  yield* bytes;
}

async function* gunzip(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    // A failure of either stream destroys the last one, and so surfaces here.
    yield* pipeline(Readable.from(source, { objectMode: false }), createGunzip({ chunkSize: 65_536 }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code?.startsWith("Z_") ? badInput(`The gzip data is damaged or cut short (${message}).`) : error;
  }
}
