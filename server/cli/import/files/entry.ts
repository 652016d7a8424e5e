/** What the readers share. */

export const FORMATS = ["json", "jsonl", "csv", "tsv", "lines"] as const;
export type Format = (typeof FORMATS)[number];

export type Fields = Record<string, unknown>;

/** The command line's flags that say how to read a file. Whatever is left out is worked out from the file. */
export interface ReadOptions {
  format?: Format;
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
  set?: readonly (readonly [field: string, value: string])[];
}

/** A stretch of the file that holds one record. `line` is where it starts, counted from 1. */
export interface Source {
  line: number;
  text: string;
}

export type Parsed = Source & { fields: Fields };
export type Bad = Source & { problem: string };
export type Entry = Parsed | Bad;

/** Cuts text, fed in pieces of any size, into items. */
export interface Splitter<Item = Entry> {
  push(chunk: string): Item[];
  end(): Item[];
}

/** Tells the user of something that was assumed. Only the first note on a topic is kept. */
export type Note = (topic: string, message: string) => void;

/** Thrown for one record. Unlike other errors, it leaves the rest of the file readable. */
export class BadRecord extends Error {}

/** In characters. It bounds the readers' memory, and keeps any record within one request. */
export const MAX_RECORD_LENGTH = 4 * 1024 * 1024;
export const TOO_LONG = `The record is longer than ${MAX_RECORD_LENGTH.toLocaleString("en-US")} characters.`;

export function isParsed(entry: Entry): entry is Parsed {
  return "fields" in entry;
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
