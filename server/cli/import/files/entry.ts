/** The types and limits that the readers of all file formats share. read.ts shows how they fit together. */

/** The formats that `--raw` can read. */
export const RAW_FORMATS = ["json", "jsonl", "csv", "tsv", "lines"] as const;
export const FILE_FORMATS = [...RAW_FORMATS, "logfmt", "access", "syslog", "cri", "w3c", "pail-csv"] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

export function isRawFormat(format: FileFormat | undefined): boolean {
  return format === undefined || RAW_FORMATS.some((name) => name === format);
}

export type EntryFields = Record<string, unknown>;

/** The command-line options that say how to read a file. Any that is absent is inferred from the file. */
export interface ReadOptions {
  /** The table that the records are meant for. Records are treated as logs unless it names another. */
  table?: string;
  /**
   * Reads the file as the first release of Pail did. The records must then stay exactly the same, mistakes included, or
   * an import that was begun with that release could not be continued.
   */
  raw?: boolean;
  format?: FileFormat;
  encoding?: string;
  recordsAt?: string;
  delimiter?: string;
  headerLine?: number;
  columns?: readonly string[];
  keepCase?: boolean;
  allowShortRows?: boolean;
  decimal?: "point" | "comma";
  textField?: readonly string[];
  numberField?: readonly string[];
  timeField?: readonly string[];
  timeFormat?: string;
  timeZone?: string;
  year?: number | "latest";
  ignoreTime?: boolean;
  /** If a log's dates have no year and `year` is absent, its records get no time instead of an assumed year. */
  keepYearlessUndated?: boolean;
  set?: readonly (readonly [field: string, value: string])[];
}

/** The text of one record in the file. `line` is the line on which it starts, counted from 1. */
export interface SourceText {
  line: number;
  text: string;
}

export interface ParsedEntry extends SourceText {
  fields: EntryFields;
  /** True for a log line that was kept whole, whose time is still to be found in its text. */
  isPlain?: boolean;
  /** The time as it is written, if the format has a fixed place for it that is no field. */
  time?: string;
  /** True if every value is text, because the format has no types. */
  needsTypes?: boolean;
}

export type BadLine = SourceText & { problem: string };
/** What a format's reader makes of one record's text: its fields, or the reason why it could not be parsed. */
export type FileEntry = ParsedEntry | BadLine;

/** An incremental parser. `push` takes text in chunks of any size and returns the items that are now complete. */
export interface Splitter<Item = FileEntry> {
  push(chunk: string): Item[];
  end(): Item[];
}

/** Records an assumption for the summary that the user sees. Only the first note on each topic is kept. */
export type AddNote = (topic: string, message: string) => void;

/** Says that one record is invalid. After any other kind of error, the rest of the file cannot be read. */
export class BadRecordError extends Error {}

/** The longest record, in characters. It bounds the readers' memory, and lets any record fit in one request. */
export const MAX_RECORD_LENGTH = 4 * 1024 * 1024;
export const RECORD_TOO_LONG = `The record is longer than ${MAX_RECORD_LENGTH.toLocaleString("en-US")} characters.`;

export function isParsed(entry: FileEntry): entry is ParsedEntry {
  return "fields" in entry;
}
