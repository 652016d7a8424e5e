/**
 * Reads a file as a stream of records. Each step holds a bounded amount of data, whatever the size of the file:
 *
 *   1. bytes.ts decompresses the bytes.
 *   2. encoding.ts decodes them into text, and nul-characters.ts removes what cannot be stored.
 *   3. detect-format.ts chooses a parser from the start of the text (the head), which splits the text into entries.
 *   4. record.ts infers the time field and the column types from the first entries (the sample), and then turns
 *      each entry into a record. Nothing in this folder needs a server.
 *
 * For example, below the CSV header `time,status`, the line `2026-05-03 05:00,200` becomes the entry `{ time:
 * "2026-05-03 05:00", status: "200" }`, and then the record `{"timestamp":"2026-05-03T05:00:00.000Z","time":"2026-05-03
 * 05:00","status":200}`.
 */
import { atLeast, decompress, peek } from "./bytes.js";
import { createSplitter, detectFormat, suggestRecordsAt } from "./detect-format.js";
import { decode } from "./encoding.js";
import { type FileEntry, type FileFormat, isParsed, type ReadOptions, type Splitter } from "./entry.js";
import { suggestLineFormat } from "./logs/line-formats.js";
import { ReadNotes } from "./notes.js";
import { dropLeadingZeros, refuseBinaryData, repairNuls } from "./nul-characters.js";
import { createRecordConverter, type ImportItem } from "./record.js";

export interface RecordStream {
  format: FileFormat;
  /** The header row of a table, or the `#Fields` directive of a W3C log, as it is written there. */
  header?: string;
  /** The records and bad lines, in chunks, in the order of the file. */
  items: AsyncIterable<ImportItem[]>;
  /** What was recognised and assumed. More is added while `items` is read. */
  notes: ReadNotes;
  /** True if the dates have no year, and each was read as its most recent occurrence. */
  assumesYear: boolean;
}

/** The head and the sample have exact sizes, so that a file yields the same records however its bytes are chunked. */
const HEAD_LENGTH = 256 * 1024;
const SAMPLE_ENTRIES = 1000;
const SAMPLE_LENGTH = 2 * 1024 * 1024;

/**
 * A problem with one record becomes an item. A problem with the whole file is thrown, and has `details.line` if a
 * particular line revealed it.
 */
export async function readFileRecords(
  name: string,
  bytes: AsyncIterable<Buffer>,
  options: ReadOptions,
): Promise<RecordStream> {
  const notes = new ReadNotes();
  const { format, splitter, allEntries } = await openEntries(name, bytes, options, notes);

  const sample: FileEntry[] = [];
  let length = 0;
  const [, entries] = await peek(allEntries, (chunk) => {
    for (const entry of chunk) {
      sample.push(entry);
      length += entry.text.length;
      if (sample.length >= SAMPLE_ENTRIES || length >= SAMPLE_LENGTH) return true;
    }
    return false;
  });
  const header = splitter.header?.();
  if (format === "json" && !options.recordsAt) suggestRecordsAt(sample, notes.add);
  if (format === "lines" && !options.format && !options.raw) suggestLineFormat(sample.filter(isParsed), notes.add);
  const { toItem, assumesYear } = createRecordConverter(sample, { format, header }, options, notes);

  async function* items(): AsyncGenerator<ImportItem[]> {
    for await (const chunk of entries) yield chunk.map(toItem);
  }
  return { format, header, items: items(), notes, assumesYear };
}

/** Returns the text of a file's first record or bad line, and reads no further than it has to. */
export async function readFirstEntryText(
  name: string,
  bytes: AsyncIterable<Buffer>,
  options: ReadOptions,
): Promise<string | undefined> {
  const { allEntries } = await openEntries(name, bytes, options, new ReadNotes());
  for await (const [first] of allEntries) if (first) return first.text;
  return undefined;
}

interface OpenedFile {
  format: FileFormat;
  splitter: ReturnType<typeof createSplitter>;
  allEntries: AsyncIterable<FileEntry[]>;
}

async function openEntries(
  name: string,
  bytes: AsyncIterable<Buffer>,
  options: ReadOptions,
  notes: ReadNotes,
): Promise<OpenedFile> {
  const decoded = options.raw
    ? decode(decompress(bytes), options.encoding, notes.add)
    : repairNuls(decode(dropLeadingZeros(decompress(bytes), notes.add), options.encoding, notes.add), notes.add);
  const [pieces, text] = await peek(decoded, atLeast(HEAD_LENGTH));
  const start = pieces.join("").slice(0, HEAD_LENGTH);
  if (!options.raw) refuseBinaryData(start);
  const convertLineEnds = endsLinesWithCr(name, start) ? (chunk: string) => chunk.replaceAll("\r", "\n") : undefined;
  const head = (convertLineEnds?.(start) ?? start).replace(/^\ufeff+/, "");
  const format = detectFormat(name, head, options);
  const splitter = createSplitter(format, head, options, notes);
  return { format, splitter, allEntries: splitIntoEntries(text, splitter, convertLineEnds) };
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
