import { ENTITIES_TABLE } from "../catalog/tables.js";
import type { ConcreteRequest } from "./request.js";

/** Describes a request in English. `quote` marks up the text that came from the user, and escapes it. */
export function describeRequest(request: ConcreteRequest, permission: string, quote: (text: string) => string): string {
  const { table, bucket, record, field, ageDays, attributes = {} } = request;
  let location = bucket === null ? "" : ` in the bucket ${quote(bucket)}`;
  if (table !== null) location += bucket === null ? ` on the table ${quote(table)}` : ` (${quote(table)})`;
  const withValues = (values: object): string =>
    Object.keys(values).length > 0 ? ` with ${quote(JSON.stringify(values))}` : "";
  if (!record) return `${quote(permission)}${location}${withValues(attributes)}`;
  if (table === ENTITIES_TABLE) return `reading an entity${withValues(record)}`;
  const age = ageDays === undefined ? "" : `, ${ageDays} days old,`;
  return `reading ${field === undefined ? "" : `the field ${quote(field)} of `}a record${withValues(record)}${age}${location}`;
}
