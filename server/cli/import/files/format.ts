/** Chooses the reader for a file, by its name and the start of its text. */
import { quoted } from "../../../core/errors.js";
import { type Entry, type Format, isFields, isParsed, type Note, type ReadOptions, type Splitter } from "./entry.js";
import { splitDocument } from "./json/document.js";
import { parseObject } from "./json/value.js";
import { eachLine, plainLine } from "./lines.js";
import { looksLikeTable } from "./table/layout.js";
import { splitTable } from "./table/table.js";

const BY_EXTENSION = new Map<string, Format>([
  ["json", "json"],
  ["jsonl", "jsonl"],
  ["ndjson", "jsonl"],
  ["csv", "csv"],
  ["tsv", "tsv"],
  ["tab", "tsv"],
]);

/** Grail's query results and AWS CloudTrail wrap their records so. */
const WRAPPER = /^\s*\{\s*"(records)"\s*:\s*\[\s*[{\]]/i;

export function findFormat(name: string, head: string, options: ReadOptions): Format {
  if (options.format) return options.format;
  if (options.recordsAt !== undefined) return "json";
  // A rotated file, such as app.csv.1.gz, has its extension further in.
  const extension = /\.([a-z]+)(?:[.-]\d+)*$/.exec(name.toLowerCase().replace(/\.gz$/, ""))?.[1] ?? "";
  const named = BY_EXTENSION.get(extension);
  if (named === "csv" || named === "tsv") return named;
  if (named || /^\s*(\[\s*)?\{\s*["}]|^\s*\[\s*\]\s*$/.test(head)) return isDocument(head, named) ? "json" : "jsonl";
  if (options.delimiter || options.columns || options.headerLine || /^"?sep=.\W*$/im.test(head.slice(0, 8)))
    return "csv";
  return extension !== "log" && looksLikeTable(head) ? "csv" : "lines";
}

/** People save JSON Lines as .json, and the other way round. */
function isDocument(head: string, named: Format | undefined): boolean {
  const [first = "", second] = head.trimStart().split(/\n\s*/, 2);
  if (first.startsWith("[")) return named !== "jsonl" || /^\s*\[\s*\{/.test(head);
  if (named === "jsonl") return first.trim() === "{";
  if (!second) return true;
  return second.startsWith("{") ? /(\[|\},)$/.test(first.trimEnd()) : !first.trimEnd().endsWith("}");
}

/** A lone object may be an API's answer, with the records inside it. */
export function noteWrapper([only, second]: readonly Entry[], note: Note): void {
  if (!only || second || !isParsed(only)) return;
  const list = Object.entries(only.fields).find(
    ([, value]) => Array.isArray(value) && value.every(isFields) && value[1],
  );
  if (list) note("wrapper", `The file is one record. For the items of ${quoted(list[0])}, pass --records-at.`);
}

export function splitterFor(
  format: Format,
  head: string,
  options: ReadOptions,
  note: Note,
): Splitter & { header?(): string | undefined } {
  switch (format) {
    case "lines":
      return eachLine(plainLine);
    case "jsonl":
      return eachLine(parseObject);
    case "csv":
    case "tsv":
      return splitTable(head, format === "csv" ? "," : "\t", options, note);
    case "json": {
      const key = options.recordsAt ?? WRAPPER.exec(head)?.[1];
      if (key !== options.recordsAt)
        note("wrapper", `The records are the items of "${key}"; other keys were left out.`);
      return splitDocument(key);
    }
  }
}
