/** Detects a file's format from its name and the start of its text (`head`), and creates the parser for it. */
import { quoted } from "../../../core/errors.js";
import { isObject } from "../../../core/storable.js";
import { type AddNote, type FileEntry, type FileFormat, isParsed, type ReadOptions, type Splitter } from "./entry.js";
import { splitDocument } from "./json/document.js";
import { parseObject } from "./json/value.js";
import { parsePlainLine, recordPerLine } from "./lines.js";
import { looksLikeTable } from "./table/layout.js";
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
  // In the name of a rotated file, such as app.csv.1.gz, the extension is not at the end.
  const extension = /\.([a-z]+)(?:[.-]\d+)*$/.exec(name.toLowerCase().replace(/\.gz$/, ""))?.[1] ?? "";
  const formatByName = FORMAT_BY_EXTENSION.get(extension);
  if (formatByName === "csv" || formatByName === "tsv") return formatByName;
  const startsLikeJson = /^\s*(\[\s*)?\{\s*["}]|^\s*\[\s*\]\s*$/.test(head);
  if (formatByName || startsLikeJson) return isJsonDocument(head, formatByName) ? "json" : "jsonl";
  const hasSeparatorLine = /^"?sep=.\W*$/im.test(head.slice(0, 8));
  if (options.delimiter || options.columns || options.headerLine || hasSeparatorLine) return "csv";
  return extension !== "log" && looksLikeTable(head) ? "csv" : "lines";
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
  const list = Object.entries(only.fields).find(
    ([, value]) => Array.isArray(value) && value.every(isObject) && value[1],
  );
  if (list)
    note("wrapper", `The file was read as one record. To import the items of ${quoted(list[0])}, pass --records-at.`);
}

export function createSplitter(
  format: FileFormat,
  head: string,
  options: ReadOptions,
  note: AddNote,
): Splitter & { header?(): string | undefined } {
  switch (format) {
    case "lines":
      return recordPerLine(parsePlainLine);
    case "jsonl":
      return recordPerLine(parseObject);
    case "csv":
    case "tsv":
      return splitTable(head, format === "csv" ? "," : "\t", options, note);
    case "json": {
      const key = options.recordsAt ?? RECORDS_WRAPPER.exec(head)?.[1];
      if (key !== options.recordsAt)
        note("wrapper", `The records were read from the array "${key}". Other top-level keys were ignored.`);
      return splitDocument(key);
    }
  }
}
