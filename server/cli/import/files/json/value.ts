/** Parses and writes the JSON of one record, without rounding large numbers. */

import { isObject } from "../../../../core/storable.js";
import type { EntryFields, FileEntry, SourceText } from "../entry.js";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** A quick test for a number with 16 digits or a three-digit exponent. Most records have none and need no more work. */
const MAY_HAVE_HUGE_NUMBER = /[:,[]\s*-?(?:\d{16}|[\d.]+[eE][+-]?\d{3})/;
/** Written out, because V8 then searches by skipping ahead, which is several times faster. */
const SIXTEEN_DIGITS = new RegExp("\\d".repeat(16));
const MAX_SEARCH_DEPTH = 64;

function isUnsafeInteger(literal: string): boolean {
  return /^-?\d+$/.test(literal) && !Number.isSafeInteger(Number(literal));
}

/** Looking at the parsed numbers is quicker than searching the text. Past the depth, it assumes that there is one. */
function hasHugeNumber(value: unknown, depth: number): boolean {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((item) => hasHugeNumber(item, depth - 1));
}

/** Parses one record. An integer past 2^53, or a number too large for a double, becomes a string of the same digits. */
export function parseObject({ line, text }: SourceText): FileEntry {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    return { line, text, problem: `This is not valid JSON: ${(error as Error).message.replace(/\s+/g, " ")}.` };
  }
  if (!isObject(value)) return { line, text, problem: "A record must be a JSON object." };
  if (!hasHugeNumber(value, MAX_SEARCH_DEPTH)) return { line, text, fields: value };
  const withNumbersQuoted = text.replace(STRING_OR_NUMBER, (token) =>
    token[0] !== '"' && (isUnsafeInteger(token) || !Number.isFinite(Number(token))) ? `"${token}"` : token,
  );
  return { line, text, fields: JSON.parse(withNumbersQuoted) };
}

/**
 * Like JSON.stringify, but writes 1e20 with an exponent. Written in full, the server would refuse it as an integer past
 * 2^53.
 */
export function stringifyObject(fields: EntryFields): string {
  const text = JSON.stringify(fields);
  if (!SIXTEEN_DIGITS.test(text) || !MAY_HAVE_HUGE_NUMBER.test(text)) return text;
  return text.replace(STRING_OR_NUMBER, (token) => (isUnsafeInteger(token) ? Number(token).toExponential() : token));
}
