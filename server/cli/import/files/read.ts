/** bytes → text → entries → records. Each step holds a bounded amount, whatever the size of the file. */
import { atLeast, peek, unpack } from "./bytes.js";
import { decode } from "./encoding.js";
import type { Entry, Format, Note, ReadOptions, Splitter } from "./entry.js";
import { findFormat, noteWrapper, splitterFor } from "./format.js";
import { type Item, planRecords } from "./record.js";

export interface Reading {
  format: Format;
  /** A table's header, as it is written. */
  header?: string;
  /** In the order of the file, some at a time. */
  items: AsyncIterable<Item[]>;
  /** What was assumed, by topic. It grows as the items are read. */
  notes: ReadonlyMap<string, string>;
}

/** The head and the sample have exact sizes, so that a file gives the same records however its bytes arrive. */
const HEAD_LENGTH = 256 * 1024;
const SAMPLE_ENTRIES = 1000;
const SAMPLE_LENGTH = 2 * 1024 * 1024;
const MAX_NOTES = 20;

/** An error that concerns the whole file is thrown; it has `details.line` if one line showed it. */
export async function readRecords(name: string, bytes: AsyncIterable<Buffer>, options: ReadOptions): Promise<Reading> {
  const notes = new Map<string, string>();
  const note: Note = (topic, message) => {
    if (!notes.has(topic) && notes.size < MAX_NOTES) notes.set(topic, message);
  };

  const [pieces, text] = await peek(decode(unpack(bytes), options.encoding, note), atLeast(HEAD_LENGTH));
  const start = pieces.join("").slice(0, HEAD_LENGTH);
  const lineFeeds = endsLinesWithCr(name, start) ? (chunk: string) => chunk.replaceAll("\r", "\n") : undefined;
  const head = (lineFeeds?.(start) ?? start).replace(/^\ufeff+/, "");
  const format = findFormat(name, head, options);
  const splitter = splitterFor(format, head, options, note);

  const sample: Entry[] = [];
  let length = 0;
  const [, entries] = await peek(split(text, splitter, lineFeeds), (some) =>
    some.some((entry) => {
      length += entry.text.length;
      return sample.push(entry) >= SAMPLE_ENTRIES || length >= SAMPLE_LENGTH;
    }),
  );
  const header = splitter.header?.();
  if (format === "json" && !options.recordsAt) noteWrapper(sample, note);
  const toItem = planRecords(sample, { format, header }, options, note);

  async function* items(): AsyncGenerator<Item[]> {
    for await (const some of entries) yield some.map(toItem);
  }
  return { format, header, items: items(), notes };
}

/** As spreadsheets on a Mac once did. In a log, a lone CR is more likely a progress bar's. */
function endsLinesWithCr(name: string, head: string): boolean {
  const [returns, feeds] = [head.match(/\r(?![\r\n])/g)?.length ?? 0, head.split("\n").length - 1];
  return returns > feeds && (feeds === 0 || /\.[ct]sv(\.gz)?$/i.test(name));
}

async function* split(
  text: AsyncIterable<string>,
  splitter: Splitter,
  convert: ((chunk: string) => string) | undefined,
): AsyncGenerator<Entry[]> {
  for await (const chunk of text) yield splitter.push(convert?.(chunk) ?? chunk);
  yield splitter.end();
}
