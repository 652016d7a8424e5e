import { InvalidArgumentError } from "commander";
import { readDuration, readTime } from "../../core/time.js";
import { ENTITIES_TABLE, requireTable } from "../../policy/catalog/tables.js";
import type { Connection } from "../client.js";

export interface QueryOptions extends Connection {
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

const SUMMARY: Flag[] = ["count", "by", "interval", "sum", "avg", "min", "max", "percentile", "countDistinct"];
const OF_RECORDS: Flag[] = ["fields", "oldestFirst", "follow"];

/** An option that would have no effect is refused, or the answer would seem to be what it is not. */
const CONFLICTS: [Flag[], Flag[]][] = [
  [SUMMARY, [...OF_RECORDS, "listFields", "listValues"]],
  [["listFields", "listValues"], OF_RECORDS],
  [["listFields"], ["listValues"]],
  [["follow"], ["to", "oldestFirst"]],
  [["view"], [...SUMMARY, "oldestFirst", "follow", "bucket", "from", "to", "search", "listFields", "listValues"]],
];

export function isSummary(options: QueryOptions): boolean {
  return SUMMARY.some((flag) => options[flag] !== undefined);
}

export function usageProblem(table: string, options: QueryOptions): string | undefined {
  try {
    requireTable(table);
  } catch (error) {
    return (error as Error).message;
  }
  const given = (flags: Flag[]): string | undefined =>
    flags.find((flag) => options[flag] !== undefined)?.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  const conflict = CONFLICTS.map((sides) => sides.map(given)).find(([one, other]) => one && other);
  if (conflict) return `--${conflict[0]} cannot be used with --${conflict[1]}.`;
  if ((table === ENTITIES_TABLE) !== (options.view !== undefined)) {
    return "Entities, and only they, are read through a view: pail query entities --view dt.entity.host";
  }
  return undefined;
}

export const SELECTION_VARIABLES =
  "$table: String!, $buckets: [String!], $from: Time, $to: Time, $filter: Filter, $search: String";
export const SELECTION_ARGUMENTS =
  "table: $table, buckets: $buckets, from: $from, to: $to, filter: $filter, search: $search";

/** The values of the variables that choose records. */
export function selection(table: string, options: QueryOptions): Record<string, unknown> {
  const { bucket: buckets, from, to, search, where = [], filter } = options;
  const filters = filter ? [...where, filter] : where;
  return { table, buckets, from, to, search, filter: filters.length > 1 ? { and: filters } : filters[0] };
}

export function parseTime(text: string): string {
  const ago = /^-?\d+[a-z]+$/.test(text) ? `now-${text.replace("-", "")}` : undefined;
  const time = ago ?? (/^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T00:00:00Z` : text);
  if (readTime(time)) return time;
  throw new InvalidArgumentError("Write it as 15m, now-2h, 2026-05-03 or 2026-05-03T05:00:00Z.");
}

export function parseInterval(text: string): string {
  if (readDuration(text)) return text;
  throw new InvalidArgumentError("It must be a duration above 0, such as 30s, 5m, 1h or 7d.");
}

export function parseFilter(text: string): object {
  try {
    const filter: unknown = JSON.parse(text);
    if (typeof filter === "object" && filter !== null) return filter;
  } catch {
    // The example below says more than the parser's position would.
  }
  throw new InvalidArgumentError('It must be a JSON object, such as {"field":"loglevel","in":["WARN","ERROR"]}.');
}

const TESTS: Readonly<Record<string, string>> = { ">": "gt", ">=": "gte", "<": "lt", "<=": "lte" };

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
  const comparison = TESTS[operator];
  if (comparison) return [...earlier, { field, [comparison]: typeof typed === "number" ? typed : value }];
  // A command line has no types, so 500 stands for the number and for the text.
  const equal = { field, in: typed === undefined ? [value] : [value, typed] };
  return [...earlier, operator === "!=" ? { not: equal } : equal];
}

function typedValue(text: string): number | boolean | undefined {
  if (text === "true" || text === "false") return text === "true";
  const isNumber = /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER;
  return isNumber ? Number(text) : undefined;
}
