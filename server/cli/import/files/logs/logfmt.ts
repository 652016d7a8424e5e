/** Splits a line of logfmt, such as `level=warn msg="disk full" free=0`, into fields. */
import type { FileEntry, SourceText } from "../entry.js";
import { type LineFormat, splitOffTrace } from "./log-lines.js";

/** A key, with a quoted value, an unquoted value or no value. */
export const TRACE_FIELD = "exception.stacktrace";

const PAIR = /\s*([^\s="]+)(?:=(?:"((?:[^"\\]|\\.)*)"|(?!")(\S*)))?(?:\s+|$)/y;
const FIRST_PAIR = /^[\w.@/-]+=/;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\" };
const NOT_LOGFMT = 'This is not logfmt. Each part must be key=value, and a value with spaces needs quotes ("…").';

export const LOGFMT: LineFormat = { startsRecord: (text) => FIRST_PAIR.test(text), parse: parseLogfmt };

function parseLogfmt(source: SourceText): FileEntry {
  const [text, trace] = splitOffTrace(source.text);
  const pairs: [key: string, value: string | undefined][] = [];
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; ) {
    const [, key, quotedValue, value] = PAIR.exec(text) ?? [];
    if (key === undefined) return { ...source, problem: NOT_LOGFMT };
    pairs.push([key, quotedValue === undefined ? value : unescapeValue(quotedValue)]);
  }
  // A key without a value is a flag. Several in a row are the words of a message that lacks its quotes.
  const hasProse = pairs.some(([, value], index) => value === undefined && pairs[index - 1]?.[1] === undefined);
  if (hasProse) return { ...source, problem: NOT_LOGFMT };
  if (trace !== undefined) pairs.push([TRACE_FIELD, trace]);
  const fields: Record<string, string> = Object.create(null);
  const copies = new Map<string, number>();
  for (const [key, value = "true"] of pairs) fields[uniqueName(key, fields, copies)] = value;
  return { ...source, fields, needsTypes: true };
}

/** A repeated key gets a suffix after a dot, so that a fieldset that hides the key also hides its repeats. */
export function uniqueName(key: string, fields: object, copies: Map<string, number>): string {
  let name = key;
  while (Object.hasOwn(fields, name)) {
    const copy = (copies.get(key) ?? 1) + 1;
    copies.set(key, copy);
    name = `${key}.${copy}`;
  }
  return name;
}

function unescapeValue(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/g, (sequence, code: string | undefined, char: string) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (ESCAPES[char] ?? sequence),
  );
}
