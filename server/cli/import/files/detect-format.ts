/** Detects a file's format from its name and the start of its text (`head`), and creates the parser for it. */
import { quoted } from "../../../core/errors.js";
import { isObject } from "../../../core/storable.js";
import { type AddNote, type FileEntry, type FileFormat, isParsed, type ReadOptions, type Splitter } from "./entry.js";
import { splitDocument } from "./json/document.js";
import { parseObject } from "./json/value.js";
import { findRecordsPath, unwrapEntries } from "./json/wrappers.js";
import { parsePlainLine, recordPerLine, sampleLines } from "./lines.js";
import { isComposeJsonLine } from "./logs/compose.js";
import { CRI_PREFIX, splitCri } from "./logs/cri.js";
import { LINE_FORMATS } from "./logs/line-formats.js";
import { isJsonObjectLine, splitLog } from "./logs/log-lines.js";
import { looksLikeW3c, splitW3c } from "./logs/w3c.js";
import type { ReadNotes } from "./notes.js";
import { detectLayout, looksLikeTable } from "./table/layout.js";
import { looksLikePailExport } from "./table/pail-export.js";
import { splitTable } from "./table/table.js";

const FORMAT_BY_EXTENSION = new Map<string, FileFormat>([
  ["json", "json"],
  ["jsonl", "jsonl"],
  ["ndjson", "jsonl"],
  ["csv", "csv"],
  ["tsv", "tsv"],
  ["tab", "tsv"],
]);

/** Matches `{"records": [`, in which Grail's query results and AWS CloudTrail wrap their records. */
const RECORDS_WRAPPER = /^\s*\{\s*"(records)"\s*:\s*\[\s*[{\]]/i;

export function detectFormat(name: string, head: string, options: ReadOptions): FileFormat {
  if (options.format) return options.format;
  if (options.recordsAt !== undefined) return "json";
  const format = detectBasicFormat(name, head, options);
  const { raw, delimiter, columns, headerLine, textField, numberField, decimal } = options;
  if (raw || delimiter || columns || headerLine) return format;
  const lines = sampleLines(head);
  if (CRI_PREFIX.test(lines[0] ?? "")) return "cri";
  if (looksLikeW3c(head)) return "w3c";
  // The bar after a container's name can make these lines look like a table.
  if (!/\.[ct]sv\b/i.test(name) && lines.some(isComposeJsonLine)) return "lines";
  if (format === "json" || format === "jsonl") {
    // A program may print a banner before its first JSON line.
    const hasBanner = !/^\s*(\{|\[\s*([[{\]"]|\d+\s*[,\]]|$))/.test(lines[0] ?? "") && lines.some(isJsonObjectLine);
    return hasBanner ? "lines" : format;
  }
  const isExport = format === "csv" && looksLikePailExport(detectLayout(head, options, ","));
  return isExport && !textField && !numberField && !decimal ? "pail-csv" : format;
}

function detectBasicFormat(name: string, head: string, options: ReadOptions): FileFormat {
  // In the name of a rotated file, such as app.csv.1.gz, the extension is not at the end.
  const extension = /\.([a-z]+)(?:[.-]\d+)*$/.exec(name.toLowerCase().replace(/\.gz$/, ""))?.[1] ?? "";
  const formatByName = FORMAT_BY_EXTENSION.get(extension);
  if (formatByName === "csv" || formatByName === "tsv") return formatByName;
  const startsLikeJson = /^\s*(\[\s*)?\{\s*["}]|^\s*\[\s*\]\s*$/.test(head);
  if (formatByName || startsLikeJson) return isJsonDocument(head, formatByName) ? "json" : "jsonl";
  const hasSeparatorLine = /^"?sep=.\W*$/im.test(head.slice(0, 8));
  if (options.delimiter || options.columns || options.headerLine || hasSeparatorLine) return "csv";
  return extension !== "log" && looksLikeTable(head, options.raw) ? "csv" : "lines";
}

/**
 * Tells a JSON document from JSON Lines by the first two lines, because each is often saved with the other's extension.
 */
function isJsonDocument(head: string, formatByName: FileFormat | undefined): boolean {
  const [first = "", second] = head.trimStart().split(/\n\s*/, 2);
  if (first.startsWith("[")) return formatByName !== "jsonl" || /^\s*\[\s*\{/.test(head);
  if (formatByName === "jsonl") return first.trim() === "{";
  if (!second) return true;
  return second.startsWith("{") ? /(\[|\},)$/.test(first.trimEnd()) : !first.trimEnd().endsWith("}");
}

/**
 * If the file is a single object with an array of objects in it, such as an API's response, suggests `--records-at`.
 */
export function suggestRecordsAt([only, second]: readonly FileEntry[], note: AddNote): void {
  if (!only || second || !isParsed(only)) return;
  const path = findListOfObjects(only.fields, 3);
  if (path)
    note("records-at", `The file was read as one record. To import the items of ${quoted(path)}, pass --records-at.`);
}

/** Returns the dotted path of the first array of several objects, looking at most `depth` levels down. */
function findListOfObjects(object: Record<string, unknown>, depth: number): string | undefined {
  for (const [key, value] of Object.entries(object)) {
    if (Array.isArray(value) && value.every(isObject) && value[1]) return key;
    const innerPath = depth > 1 && isObject(value) ? findListOfObjects(value, depth - 1) : undefined;
    if (innerPath) return `${key}.${innerPath}`;
  }
  return undefined;
}

export function createSplitter(
  format: FileFormat,
  head: string,
  options: ReadOptions,
  notes: ReadNotes,
): Splitter & { header?(): string | undefined } {
  const unwrapping = (splitter: Splitter): Splitter =>
    options.raw ? splitter : unwrapEntries(splitter, options, notes.add);
  switch (format) {
    case "lines":
      return options.raw ? recordPerLine(parsePlainLine) : unwrapping(splitLog(head, undefined, options, notes));
    case "logfmt":
    case "access":
    case "syslog":
      return splitLog(head, LINE_FORMATS[format], options, notes);
    case "cri":
      return splitCri(notes);
    case "w3c":
      return splitW3c();
    case "jsonl":
      return unwrapping(recordPerLine(parseObject));
    case "csv":
    case "tsv":
    case "pail-csv":
      return splitTable(head, format, options, notes.add);
    case "json":
      return unwrapping(splitDocument(options.recordsAt ?? detectRecordsAt(head, options, notes.add), !options.raw));
  }
}

function detectRecordsAt(head: string, options: ReadOptions, note: AddNote): string | undefined {
  const key = RECORDS_WRAPPER.exec(head)?.[1];
  if (key === undefined) return options.raw ? undefined : findRecordsPath(head, note);
  note("wrapper", `The records were read from the array "${key}". Other top-level keys were ignored.`);
  return key;
}
