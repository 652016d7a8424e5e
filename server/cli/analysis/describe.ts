/** Requests and statements in words, for `pail diff` and `pail test`. */

import { TIME_ATTRIBUTES } from "../../core/calendar.js";
import type { CitedStatement } from "../../policy/analysis/citation.js";
import type { ConcreteRequest } from "../../policy/analysis/request.js";
import { ENTITIES_TABLE } from "../../policy/catalog/tables.js";

/** Sets a user's text apart, and makes it safe where it is shown. */
export type Quote = (text: string) => string;

export function describeRequest(request: ConcreteRequest, permission: string, quote: Quote): string {
  const { table, bucket, record, field, ageDays, attributes = {} } = request;
  const place = [
    bucket === null ? "" : ` in the bucket ${quote(bucket)}`,
    table === null ? "" : bucket === null ? ` on the table ${quote(table)}` : ` (${quote(table)})`,
  ].join("");
  const withValues = (values: object): string =>
    Object.keys(values).length > 0 ? ` with ${quote(JSON.stringify(values))}` : "";
  if (!record) return `${quote(permission)}${place}${withValues(attributes)}`;
  if (table === ENTITIES_TABLE) return `reading an entity${withValues(record)}`;
  const age = ageDays === undefined ? "" : `, ${ageDays} days old,`;
  return `reading ${field === undefined ? "" : `the field ${quote(field)} of `}a record${withValues(record)}${age}${place}`;
}

/** Leaves out the present, unless one of the statements asks about the time. */
export function describeTime({ time }: ConcreteRequest, now: number, statements: readonly CitedStatement[]): string {
  const matters = statements.some(({ text }) => [...TIME_ATTRIBUTES].some((attribute) => text.includes(attribute)));
  return matters || Date.parse(time) !== now ? `, at ${time}` : "";
}

export function describeStatementSource({ policy, file, line, group, boundary }: CitedStatement, quote: Quote): string {
  const details = [
    ...(group === undefined ? [] : [`bound to ${quote(group)}`]),
    ...(boundary === undefined ? [] : [`within ${quote(boundary)}`]),
  ];
  return [file === undefined ? `${quote(policy)}, line ${line}` : quote(`${file}:${line}`), ...details].join(", ");
}
