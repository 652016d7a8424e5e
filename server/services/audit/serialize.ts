/**
 * Writes an audit event as JSON that PostgreSQL can store, within a size limit.
 *
 * An event that is too large keeps all of its fields. Long texts are cut first, and lists only after that, so that a
 * caller cannot push one name out of the record by padding the others. For example, a filter on 500 names of 4,000
 * characters each is recorded with the first 100 characters of every name, and with `"event.truncated": true`.
 */
import type { AuditEvent } from "./events.js";

/** Each step is tried in turn until the event fits. The last one is used even if it does not. */
const SHORTENING_STEPS = [
  { characters: 1000, items: 1000 },
  { characters: 100, items: 1000 },
  { characters: 100, items: 100 },
  { characters: 100, items: 5 },
];

const UNSTORABLE_ESCAPE = /\\u(0000|d[89a-f])/;

export function serializeEvent(event: AuditEvent, maxBytes: number): string {
  let json = storableJson(event);
  for (const { characters, items } of SHORTENING_STEPS) {
    if (Buffer.byteLength(json) <= maxBytes) break;
    json = storableJson({ ...event, "event.truncated": true }, (value) => {
      if (typeof value === "string" && value.length > characters) return `${value.slice(0, characters)}…`;
      return Array.isArray(value) ? value.slice(0, items) : value;
    });
  }
  return json;
}

/** PostgreSQL cannot store a NUL or a lone surrogate. One such event would fail its batch on every retry. */
function storableJson(event: AuditEvent, shorten?: (value: unknown) => unknown): string {
  const json = shorten ? undefined : JSON.stringify(event);
  if (json !== undefined && !UNSTORABLE_ESCAPE.test(json)) return json;
  return JSON.stringify(event, (_, original: unknown) => {
    const value = shorten ? shorten(original) : original;
    return typeof value === "string" ? value.toWellFormed().replaceAll("\0", "\ufffd") : value;
  });
}
