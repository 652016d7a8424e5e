/** The steps that all of Grail's ingest routes apply to a record. */
import { isDeepStrictEqual } from "node:util";
import type { Limits } from "../../core/limits.js";
import { isObject } from "../../core/storable.js";
import { formatInstant, type Micros } from "../../core/time.js";
import { flattenRecord, RecordProblem } from "../flatten.js";
import { repairRecord } from "../repair-text.js";
import { readSenderTime } from "./time.js";

export type Fields = Record<string, unknown>;
export type RequestField = readonly [name: string, value: string | readonly string[]];

/** What the records of one request have in common. */
export interface SenderContext {
  limits: Limits;
  now: Micros;
  /** The fields that the URL and the headers give to every record. A later one replaces an earlier one. */
  requestFields: readonly RequestField[];
  /** Returns an id for the event at this index of the request. */
  eventId(index: number): string;
  /** Is called for each record in which a character had to be replaced. */
  onRepair(): void;
}

/** Repairs and flattens a record. `sent` is a RecordProblem if its line of the body could not be parsed. */
export function toFlatFields(sent: unknown, { limits, onRepair }: SenderContext): Fields {
  if (sent instanceof RecordProblem) throw sent;
  if (!isObject(sent)) throw new RecordProblem(undefined, "is not a JSON object");
  if (repairRecord(sent)) onRepair();
  return flattenRecord(sent, limits);
}

export function addRequestFields(fields: Fields, { requestFields }: SenderContext): void {
  for (const [name, value] of requestFields) overwriteField(fields, name, value);
}

/**
 * Sets a field, and keeps a different value that it had as `<name>.overwritten1`. Grail calls that field
 * `overwritten1.<name>`, which a fieldset on the name would not hide.
 */
export function overwriteField(fields: Fields, name: string, value: unknown): void {
  const previous = fields[name];
  fields[name] = value;
  if (previous == null || isDeepStrictEqual(previous, value)) return;
  let count = 1;
  while (fields[`${name}.overwritten${count}`] !== undefined) count++;
  fields[`${name}.overwritten${count}`] = previous;
}

/** Checks the field `timestamp`. An unusable value moves to `unparsed_timestamp`, and the time of arrival applies. */
export function readTimestampField(fields: Fields, { now }: SenderContext): void {
  const sent = fields.timestamp;
  if (sent == null) return;
  const time = readSenderTime(sent, now);
  fields.timestamp = time === undefined ? undefined : formatInstant(time);
  if (time === undefined) overwriteField(fields, "unparsed_timestamp", sent);
}
