/**
 * Reads a file as a stream of records. Each step holds a bounded amount of data, whatever the size of the file:
 *
 *   1. bytes.ts decompresses the bytes.
 *   2. encoding.ts decodes them into text.
 *   3. detect-format.ts chooses a parser from the start of the text (the head), which splits the text into entries.
 *   4. record.ts infers the time field and the column types from the first entries (the sample), and then turns
 *      each entry into the JSON that is sent.
 *
 * For example, below the CSV header `time,status`, the line `2026-05-03 05:00,200` becomes the entry `{ time:
 * "2026-05-03 05:00", status: "200" }`, and then the record `{"timestamp":"2026-05-03T05:00:00.000Z","time":"2026-05-03
 * 05:00","status":200}`.
 */
import { atLeast, decompress, peek } from "./bytes.js";
import { createSplitter, detectFormat, suggestRecordsAt } from "./detect-format.js";
import { decode } from "./encoding.js";
import type { AddNote, FileEntry, FileFormat, ReadOptions, Splitter } from "./entry.js";
import { createRecordConverter, type ImportItem } from "./record.js";

export interface RecordStream {
  format: FileFormat;
  /** The header row of a CSV or TSV file, as it is written there. */
  header?: string;
  /** The records and bad lines, in chunks, in the order of the file. */
  items: AsyncIterable<ImportItem[]>;
  /** The assumptions that were made, by topic. More are added while `items` is read. */
  notes: ReadonlyMap<string, string>;
}

/** The head and the sample have exact sizes, so that a file yields the same records however its bytes are chunked. */
const HEAD_LENGTH = 256 * 1024;
const SAMPLE_ENTRIES = 1000;
const SAMPLE_LENGTH = 2 * 1024 * 1024;
const MAX_NOTES = 20;

/**
 * A problem with one record becomes an item. A problem with the whole file is thrown, and has `details.line` if a
 * particular line revealed it.
 */
export async function readFileRecords(
  name: string,
  bytes: AsyncIterable<Buffer>,
  options: ReadOptions,
): Promise<RecordStream> {
  const notes = new Map<string, string>();
  const note: AddNote = (topic, message) => {
    if (!notes.has(topic) && notes.size < MAX_NOTES) notes.set(topic, message);
  };

  const [pieces, text] = await peek(decode(decompress(bytes), options.encoding, note), atLeast(HEAD_LENGTH));
  const start = pieces.join("").slice(0, HEAD_LENGTH);
  const convertLineEnds = endsLinesWithCr(name, start) ? (chunk: string) => chunk.replaceAll("\r", "\n") : undefined;
  const head = (convertLineEnds?.(start) ?? start).replace(/^\ufeff+/, "");
  const format = detectFormat(name, head, options);
  const splitter = createSplitter(format, head, options, note);

  const sample: FileEntry[] = [];
  let length = 0;
  const [, entries] = await peek(splitIntoEntries(text, splitter, convertLineEnds), (chunk) => {
    for (const entry of chunk) {
      sample.push(entry);
      length += entry.text.length;
      if (sample.length >= SAMPLE_ENTRIES || length >= SAMPLE_LENGTH) return true;
    }
    return false;
  });
  const header = splitter.header?.();
  if (format === "json" && !options.recordsAt) suggestRecordsAt(sample, note);
  const toItem = createRecordConverter(sample, { format, header }, options, note);

  async function* items(): AsyncGenerator<ImportItem[]> {
    for await (const chunk of entries) yield chunk.map(toItem);
  }
  return { format, header, items: items(), notes };
}

/**
 * Detects lines that end in a lone carriage return, as old Mac spreadsheets wrote them. In a log that also has line
 * feeds, a lone carriage return more likely comes from a progress bar.
 */
function endsLinesWithCr(name: string, head: string): boolean {
  const [returns, feeds] = [head.match(/\r(?![\r\n])/g)?.length ?? 0, head.split("\n").length - 1];
  return returns > feeds && (feeds === 0 || /\.[ct]sv(\.gz)?$/i.test(name));
}

async function* splitIntoEntries(
  text: AsyncIterable<string>,
  splitter: Splitter,
  convert: ((chunk: string) => string) | undefined,
): AsyncGenerator<FileEntry[]> {
  for await (const chunk of text) yield splitter.push(convert?.(chunk) ?? chunk);
  yield splitter.end();
}
