/** Encodes and parses paging cursors. A cursor holds only what its page showed, so a forged one can reveal nothing. */
import { badInput } from "../core/errors.js";
import { textProblem } from "../core/storable.js";
import type { Position } from "../query/page.js";
import type { EntityKey } from "./entities.js";

export function recordCursor({ timestamp, id }: Position): string {
  return encode(`${timestamp} ${id}`);
}

export function parseRecordCursor(cursor: string): Position {
  const [timestamp, id] = decode(cursor, /^(\d{1,16}) ([0-9a-f]{32})$/);
  return { timestamp: Number(timestamp), id };
}

export function entityCursor({ view, id }: EntityKey): string {
  return encode(`${view} ${id}`);
}

export function parseEntityCursor(cursor: string): EntityKey {
  const [view, id] = decode(cursor, /^(dt\.entity\.\S+) (.+)$/s);
  return { view, id };
}

function encode(text: string): string {
  return Buffer.from(text).toString("base64url");
}

function decode(cursor: string, form: RegExp): [string, string] {
  const text = Buffer.from(cursor, "base64url").toString();
  const [, first, second] = form.exec(text) ?? [];
  if (first && second && encode(text) === cursor && !textProblem(text)) return [first, second];
  throw badInput("`after` is not a cursor that this field gave out.");
}
