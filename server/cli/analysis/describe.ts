/** Describes requests and statements in English, for the output of `pail diff` and `pail test`. */

import type { CitedStatement } from "../../policy/analysis/citation.js";
import type { ConcreteRequest } from "../../policy/analysis/request.js";
import { TIME_ATTRIBUTES } from "../../policy/catalog/catalog.js";
import { ENTITIES_TABLE } from "../../policy/catalog/tables.js";

/** Marks up text that came from the user, and escapes it for the output format. */
export type Quote = (text: string) => string;

export function describeRequest(request: ConcreteRequest, permission: string, quote: Quote): string {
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

/** Returns nothing for a request made now, unless one of the statements has a time condition. */
export function describeTime({ time }: ConcreteRequest, now: number, statements: readonly CitedStatement[]): string {
  const dependsOnTime = statements.some(({ text }) =>
    [...TIME_ATTRIBUTES].some((attribute) => text.includes(attribute)),
  );
  return dependsOnTime || Date.parse(time) !== now ? `, at ${time}` : "";
}

export function describeStatementSource({ policy, file, line, group, boundary }: CitedStatement, quote: Quote): string {
  const details = [
    ...(group === undefined ? [] : [`bound to ${quote(group)}`]),
    ...(boundary === undefined ? [] : [`within ${quote(boundary)}`]),
  ];
  return [file === undefined ? `${quote(policy)}, line ${line}` : quote(`${file}:${line}`), ...details].join(", ");
}
