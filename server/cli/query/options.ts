/** Parses and validates the options of `pail query`, and turns them into GraphQL variables. */
import { InvalidArgumentError } from "commander";
import { parseTimeExpression, readDuration } from "../../core/time.js";
import { ENTITIES_TABLE, requireTable } from "../../policy/catalog/tables.js";
import type { ServerConnection } from "../client.js";

export interface QueryOptions extends ServerConnection {
  format: "table" | "json" | "jsonl" | "csv";
  fields?: string[];
  limit?: number;
  oldestFirst?: boolean;
  follow?: boolean;
  bucket?: string[];
  from?: string;
  to?: string;
  where?: object[];
  filter?: object;
  search?: string;
  view?: string;
  count?: boolean;
  by?: string[];
  interval?: string;
  sum?: string[];
  avg?: string[];
  min?: string[];
  max?: string[];
  percentile?: [rank: number, field: string][];
  countDistinct?: string[];
  listFields?: boolean;
  listValues?: string;
}

type Flag = keyof QueryOptions;

const SUMMARY_FLAGS: Flag[] = ["count", "by", "interval", "sum", "avg", "min", "max", "percentile", "countDistinct"];
const RECORD_FLAGS: Flag[] = ["fields", "oldestFirst", "follow"];

/**
 * No option on the left of a pair may be used with one on the right. One of them would have no effect, and ignoring it
 * silently would make the result misleading.
 */
const CONFLICTING_FLAGS: [Flag[], Flag[]][] = [
  [SUMMARY_FLAGS, [...RECORD_FLAGS, "listFields", "listValues"]],
  [["listFields", "listValues"], RECORD_FLAGS],
  [["listFields"], ["listValues"]],
  [["follow"], ["to", "oldestFirst"]],
  [["view"], [...SUMMARY_FLAGS, "oldestFirst", "follow", "bucket", "from", "to", "search", "listFields", "listValues"]],
];

export function isSummary(options: QueryOptions): boolean {
  return SUMMARY_FLAGS.some((flag) => options[flag] !== undefined);
}

/** Describes the first mistake in the options that can be found without asking the server. */
export function queryUsageProblem(table: string, options: QueryOptions): string | undefined {
  try {
    requireTable(table);
  } catch (error) {
    return (error as Error).message;
  }
  const firstGiven = (flags: Flag[]): string | undefined =>
    flags.find((flag) => options[flag] !== undefined)?.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  for (const [left, right] of CONFLICTING_FLAGS) {
    const [one, other] = [firstGiven(left), firstGiven(right)];
    if (one && other) return `--${one} cannot be used with --${other}.`;
  }
  if ((table === ENTITIES_TABLE) !== (options.view !== undefined)) {
    return "The table entities needs --view, and no other table accepts it. For example: pail query entities --view dt.entity.host";
  }
  return undefined;
}

export const SELECTION_VARIABLES =
  "$table: String!, $buckets: [String!], $from: Time, $to: Time, $filter: Filter, $search: String";
export const SELECTION_ARGUMENTS =
  "table: $table, buckets: $buckets, from: $from, to: $to, filter: $filter, search: $search";

/** Returns the values of SELECTION_VARIABLES, which say which records to read. */
export function selectionVariables(table: string, options: QueryOptions): Record<string, unknown> {
  const { bucket: buckets, from, search, where = [], filter } = options;
  // "The last 15 minutes" end now, and do not include a record from a clock that is years ahead.
  const to = options.to ?? (from?.startsWith("now-") && !options.follow ? "now" : undefined);
  const filters = filter ? [...where, filter] : where;
  return { table, buckets, from, to, search, filter: filters.length > 1 ? { and: filters } : filters[0] };
}

/** Accepts the API's times, and two short forms: `15m` for `now-15m`, and a date for its midnight in UTC. */
export function parseTime(text: string): string {
  const ago = /^-?\d+[a-z]+$/.test(text) ? `now-${text.replace("-", "")}` : undefined;
  const time = ago ?? (/^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T00:00:00Z` : text);
  if (parseTimeExpression(time)) return time;
  throw new InvalidArgumentError("Write it as 15m, now-2h, 2026-05-03 or 2026-05-03T05:00:00Z.");
}

export function parseInterval(text: string): string {
  if (readDuration(text)) return text;
  throw new InvalidArgumentError("It must be a duration above 0, such as 30s, 5m, 1h or 7d.");
}

export function parseFilterOption(text: string): object {
  try {
    const filter: unknown = JSON.parse(text);
    if (typeof filter === "object" && filter !== null) return filter;
  } catch {
    // The example below says more than the parser's position would.
  }
  throw new InvalidArgumentError('It must be a JSON object, such as {"field":"loglevel","in":["WARN","ERROR"]}.');
}

const COMPARISONS: Readonly<Record<string, string>> = { ">": "gt", ">=": "gte", "<": "lt", "<=": "lte" };

/** Turns a condition into an API filter. For example, `status>=500` becomes `{ field: "status", gte: 500 }`. */
export function parseWhere(text: string, earlier: object[] = []): object[] {
  const [, name, operator, rest] = /^([^=!<>~^]+)(==|!=|>=|<=|\^=|[=<>~])(.*)$/s.exec(text) ?? [];
  if (!name || !operator || rest === undefined) {
    throw new InvalidArgumentError("Write it as field=value, or with one of != > >= < <= ^= ~.");
  }
  const field = name.trim();
  const value = name.endsWith(" ") ? rest.trim() : rest;
  if (operator === "~") return [...earlier, { field, contains: value }];
  if (operator === "^=") return [...earlier, { field, startsWith: value }];
  const typed = typedValue(value);
  const comparison = COMPARISONS[operator];
  if (comparison) return [...earlier, { field, [comparison]: typeof typed === "number" ? typed : value }];
  // A command-line argument has no type, so `status=500` matches both the number 500 and the text "500".
  const equal = { field, in: typed === undefined ? [value] : [value, typed] };
  return [...earlier, operator === "!=" ? { not: equal } : equal];
}

function typedValue(text: string): number | boolean | undefined {
  if (text === "true" || text === "false") return text === "true";
  const isNumber = /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER;
  return isNumber ? Number(text) : undefined;
}
