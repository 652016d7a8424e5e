/** Reads a log file that has one record on each line, apart from stack traces. */
import {
  type FileEntry,
  MAX_RECORD_LENGTH,
  RECORD_TOO_LONG,
  type ReadOptions,
  type SourceText,
  type Splitter,
} from "../entry.js";
import { parseObject } from "../json/value.js";
import { parsePlainLine, sampleLines, splitLines } from "../lines.js";
import type { Counted, ReadNotes } from "../notes.js";
import { createLineTimeFinder } from "../time/in-line.js";
import { isComposeJsonLine, parseComposeJson } from "./compose.js";
import { StackTraceJoiner } from "./stack-traces.js";

/** A layout of lines that can be split into fields. */
export interface LineFormat {
  /** Whether a line has this layout, or at least starts like it. Such a line never belongs to a stack trace. */
  startsRecord(text: string): boolean;
  /** `source.text` is the line together with its stack trace, if it has one. */
  parse(source: SourceText): FileEntry;
}

export const JOINED_TRACES: Counted = {
  noun: "record",
  describe: (amount) => `A stack trace or other continuation lines were joined to ${amount}.`,
};
export const JSON_LINES: Counted = {
  noun: "line",
  describe: (amount) => `JSON was found in ${amount}, and was split into fields.`,
};

export function startsLikeJsonObject(text: string): boolean {
  return /^\s*\{\s*"/.test(text.slice(0, 100));
}

/** For a line in a log that starts like a JSON object but is none. */
export function withPlainTextAdvice(entry: FileEntry): FileEntry {
  if ("fields" in entry) return entry;
  return { ...entry, problem: `${entry.problem} To store every line as text, pass --format lines.` };
}

export function isJsonObjectLine(text: string): boolean {
  return startsLikeJsonObject(text) && "fields" in parseObject({ line: 0, text });
}

function parseJsonLine(source: SourceText): FileEntry | undefined {
  return startsLikeJsonObject(source.text) ? parseObject(source) : parseComposeJson(source);
}

/** Without a `format`, a line is kept whole, unless it is a JSON object, alone or after Docker Compose's prefix. */
export function splitLog(
  head: string,
  format: LineFormat | undefined,
  options: ReadOptions,
  notes: ReadNotes,
): Splitter {
  const sample = sampleLines(head);
  const readsJson = !format && options.format !== "lines";
  // In a file of JSON lines, a damaged one must not be stored as text, where no fieldset would hide its values.
  const expectsJson = sample.some((text) => isJsonObjectLine(text) || isComposeJsonLine(text));
  const lines = splitLines();
  const entries: FileEntry[] = [];
  const joiner = new StackTraceJoiner(createLineTimeFinder(sample, options), ({ line, text: firstLine }, text) => {
    if (text.length > firstLine.length) notes.count(JOINED_TRACES, line);
    entries.push((format?.parse ?? parsePlainLine)({ line, text }));
  });

  function readLine(source: SourceText): void {
    if (source.text.length > MAX_RECORD_LENGTH) {
      joiner.flush();
      entries.push({ ...source, problem: RECORD_TOO_LONG });
      return;
    }
    const json = readsJson ? parseJsonLine(source) : undefined;
    // An indented object may be part of a message that spans several lines.
    if (json && (expectsJson || ("fields" in json && !/^\s/.test(source.text)))) {
      joiner.flush();
      if ("fields" in json) notes.count(JSON_LINES, source.line);
      entries.push(withPlainTextAdvice(json));
      return;
    }
    if (format?.startsRecord(source.text)) joiner.flush();
    joiner.push(source);
  }

  return {
    push(chunk) {
      lines.push(chunk).forEach(readLine);
      return entries.splice(0);
    },
    end() {
      lines.end().forEach(readLine);
      joiner.flush();
      return entries.splice(0);
    },
  };
}

/** Separates a record's first line from its stack trace. */
export function splitOffTrace(text: string): [firstLine: string, trace: string | undefined] {
  const end = text.indexOf("\n");
  return end < 0 ? [text, undefined] : [text.slice(0, end), text.slice(end + 1)];
}
