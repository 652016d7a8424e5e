/** JSON in and out, with no number changed on the way. */
import { type Entry, type Fields, isFields, type Source } from "../entry.js";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const MAYBE_HUGE = /[:,[]\s*-?(?:\d{16}|[\d.]+[eE][+-]?\d{3})/;

function isUnsafeInteger(literal: string): boolean {
  return /^-?\d+$/.test(literal) && !Number.isSafeInteger(Number(literal));
}

/** A number that a double cannot hold becomes a string of the same digits. */
export function parseObject({ line, text }: Source): Entry {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    return { line, text, problem: `This is not valid JSON: ${(error as Error).message.replace(/\s+/g, " ")}.` };
  }
  if (!isFields(value)) return { line, text, problem: "A record must be a JSON object." };
  if (!MAYBE_HUGE.test(text)) return { line, text, fields: value };
  const quoted = text.replace(STRING_OR_NUMBER, (token) =>
    token[0] !== '"' && (isUnsafeInteger(token) || !Number.isFinite(Number(token))) ? `"${token}"` : token,
  );
  return { line, text, fields: JSON.parse(quoted) };
}

/** JavaScript writes 1e20 out in full, and the server would refuse that as an integer past 2^53. */
export function stringifyObject(fields: Fields): string {
  const text = JSON.stringify(fields);
  if (!MAYBE_HUGE.test(text)) return text;
  return text.replace(STRING_OR_NUMBER, (token) => (isUnsafeInteger(token) ? Number(token).toExponential() : token));
}
