/** Counts, aggregates and field discovery. */
import { DEFAULT_LIMITS } from "../../core/limits.js";
import type { SummaryRow as StoredRow } from "../../query/summary.js";
import { request } from "../client.js";
import { type QueryOptions, SELECTION_ARGUMENTS, SELECTION_VARIABLES, selection } from "./options.js";
import type { Row } from "./rows.js";

export type SummaryRow = Omit<StoredRow, "time"> & { time: string | null };

export interface Summary {
  rows: SummaryRow[];
  truncated: boolean;
  by: string[];
  /** The names of the aggregates, which are the keys of `values`. */
  measures: string[];
}

/** What `--limit all` asks for: the server's default for its limit summaryRows. */
const MOST_ROWS = DEFAULT_LIMITS.summaryRows;

const SUMMARIZE = `query Summarize(${SELECTION_VARIABLES},
    $by: [String!], $interval: Duration, $aggregations: [Aggregation!], $limit: Int) {
  summarize(${SELECTION_ARGUMENTS}, by: $by,
      interval: $interval, aggregations: $aggregations, limit: $limit) {
    rows { time group count values }
    truncated
  }
}`;

const FIELDS = `query Fields(${SELECTION_VARIABLES}, $limit: Int) {
  list: fields(${SELECTION_ARGUMENTS}, limit: $limit) { name types count }
}`;

const VALUES = `query Values(${SELECTION_VARIABLES}, $field: String!, $limit: Int) {
  list: fieldValues(${SELECTION_ARGUMENTS}, field: $field, limit: $limit) { value count }
}`;

export async function fetchSummary(table: string, options: QueryOptions): Promise<Summary> {
  const { by = [], interval, sum, avg, min, max, countDistinct, percentile = [] } = options;
  const aggregations = [
    ...Object.entries({ sum, avg, min, max, count_distinct: countDistinct }).flatMap(([name, fields = []]) =>
      fields.map((field) => ({ function: name.toUpperCase(), field, as: `${name}(${field})` })),
    ),
    ...percentile.map(([rank, field]) => ({
      function: "PERCENTILE",
      field,
      percentile: rank,
      as: `p${rank}(${field})`,
    })),
  ];
  const limit = options.limit === Number.POSITIVE_INFINITY ? MOST_ROWS : (options.limit ?? (interval && MOST_ROWS));
  const variables = { ...selection(table, options), by, interval, aggregations, limit };
  const { summarize } = await request<{ summarize: Pick<Summary, "rows" | "truncated"> }>(
    options,
    SUMMARIZE,
    variables,
  );
  return { ...summarize, by, measures: aggregations.map((aggregation) => aggregation.as) };
}

export function summaryRows({ rows, by, measures }: Summary, isSeries: boolean): { columns: string[]; rows: Row[] } {
  // A field may itself be called `time` or `count`.
  const free = (name: string): string => (by.includes(name) ? `${name}()` : name);
  const columns = [...(isSeries ? [free("time")] : []), ...by, free("count"), ...measures];
  const toRow = ({ time, group, count, values }: SummaryRow): Row => {
    const cells = [
      ...(isSeries ? [time] : []),
      ...by.map((name) => group[name]),
      count,
      ...measures.map((name) => values[name]),
    ];
    return new Map(columns.map((name, index) => [name, cells[index]]));
  };
  return { columns, rows: rows.map(toRow) };
}

export async function fetchList(table: string, options: QueryOptions): Promise<Row[]> {
  const { listValues: field, limit, format } = options;
  const variables = { ...selection(table, options), field, limit: limit && Math.min(limit, MOST_ROWS) };
  const { list } = await request<{ list: object[] }>(options, field === undefined ? FIELDS : VALUES, variables);
  const shown = (name: string, value: unknown): unknown =>
    name === "types" && !format.startsWith("json") ? (value as string[]).join(", ") : value;
  return list.map((item) => new Map(Object.entries(item).map(([name, value]) => [name, shown(name, value)])));
}
