/**
 * Reads the W3C extended log format of IIS, CloudFront and others. A line that starts with `#` is a directive and no
 * record. The directive `#Fields` names the values of the lines below it, and may change within a file.
 */
import type { EntryFields, FileEntry, SourceText, Splitter } from "../entry.js";
import { recordPerLine, sampleLines } from "../lines.js";
import { uniqueName } from "./logfmt.js";

const FIELDS_DIRECTIVE = /^#Fields:\s*(.*)/;
const DATE_DIRECTIVE = /^#(?:Start-)?Date:\s*(\S+)/;
const VALUE = /"((?:[^"]|"")*)"(?=\s|$)|\S+/g;
const COMMA_SEPARATED_VALUE = /(?<=^|,)(?:"((?:[^"]|"")*)"(?=,|$)|[^,]*)/g;

export function looksLikeW3c(head: string): boolean {
  for (const line of sampleLines(head)) {
    if (FIELDS_DIRECTIVE.test(line)) return true;
    if (!line.startsWith("#")) break;
  }
  return false;
}

export function splitW3c(): Splitter & { header(): string | undefined } {
  let directive: string | undefined;
  let names: string[] = [];
  let hasCommas = false;
  let date: string | undefined;

  function readDirective(text: string): void {
    date = DATE_DIRECTIVE.exec(text)?.[1] ?? date;
    const list = FIELDS_DIRECTIVE.exec(text)?.[1]?.trim();
    if (list === undefined) return;
    directive = text;
    // Microsoft Exchange separates both the names and the values with commas.
    hasCommas = list.includes(",");
    names = list.split(hasCommas ? /\s*,\s*/ : /\s+/);
  }

  function splitValues(text: string): string[] {
    if (!hasCommas && text.includes("\t") && text.split("\t").length === names.length) return text.split("\t");
    const matches = text.matchAll(hasCommas ? COMMA_SEPARATED_VALUE : VALUE);
    return Array.from(matches, ([value, insideQuotes]) => insideQuotes?.replaceAll('""', '"') ?? value);
  }

  function parseLine(source: SourceText): FileEntry | undefined {
    if (source.text.startsWith("#")) {
      readDirective(source.text);
      return undefined;
    }
    const values = splitValues(source.text);
    if (values.length !== names.length)
      return { ...source, problem: `#Fields names ${names.length} values, and this line has ${values.length}.` };
    const fields: EntryFields = Object.create(null);
    const copies = new Map<string, number>();
    for (const [index, name] of names.entries())
      if (values[index] && values[index] !== "-") fields[uniqueName(name, fields, copies)] = values[index];
    // A log that has only the time of day takes its date from the directive `#Date`.
    const time = date && fields.time && !names.includes("date") ? `${date} ${fields.time}` : undefined;
    return { ...source, fields, time, needsTypes: true };
  }

  return { ...recordPerLine(parseLine), header: () => directive };
}
