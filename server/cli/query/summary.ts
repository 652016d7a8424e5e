/** Fetches counts and aggregates, and the lists of `--list-fields` and `--list-values`. */
import { DEFAULT_LIMITS } from "../../core/limits.js";
import type { SummaryRow as StoredRow } from "../../query/summary.js";
import { request } from "../client.js";
import { type QueryOptions, SELECTION_ARGUMENTS, SELECTION_VARIABLES, selectionVariables } from "./options.js";
import type { OutputRow } from "./rows.js";

export type SummaryResponseRow = Omit<StoredRow, "time"> & { time: string | null };

export interface SummaryResponse {
  rows: SummaryResponseRow[];
  truncated: boolean;
  /** The fields that the rows are grouped by. */
  by: string[];
  /** The names of the aggregates, which are the keys of `values`. */
  measures: string[];
}

/** The number of rows that `--limit all` asks for, which is the default of the server's `summaryRows` limit. */
const MAX_SUMMARY_ROWS = DEFAULT_LIMITS.summaryRows;

const SUMMARIZE_QUERY = `query Summarize(${SELECTION_VARIABLES},
    $by: [String!], $interval: Duration, $aggregations: [Aggregation!], $limit: Int) {
  summarize(${SELECTION_ARGUMENTS}, by: $by,
      interval: $interval, aggregations: $aggregations, limit: $limit) {
    rows { time group count values }
    truncated
  }
}`;

const FIELDS_QUERY = `query Fields(${SELECTION_VARIABLES}, $limit: Int) {
  list: fields(${SELECTION_ARGUMENTS}, limit: $limit) { name types count }
}`;

const VALUES_QUERY = `query Values(${SELECTION_VARIABLES}, $field: String!, $limit: Int) {
  list: fieldValues(${SELECTION_ARGUMENTS}, field: $field, limit: $limit) { value count }
}`;

export async function fetchSummary(table: string, options: QueryOptions): Promise<SummaryResponse> {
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
  const limit = summaryLimit(options);
  const variables = { ...selectionVariables(table, options), by, interval, aggregations, limit };
  const { summarize } = await request<{ summarize: Pick<SummaryResponse, "rows" | "truncated"> }>(
    options,
    SUMMARIZE_QUERY,
    variables,
  );
  return { ...summarize, by, measures: aggregations.map((aggregation) => aggregation.as) };
}

/** Without `--limit`, a time series asks for as many rows as possible, and other summaries use the server's default. */
function summaryLimit({ limit, interval }: QueryOptions): number | undefined {
  if (limit === Number.POSITIVE_INFINITY) return MAX_SUMMARY_ROWS;
  return limit ?? (interval ? MAX_SUMMARY_ROWS : undefined);
}

/** Flattens a summary into the columns time (for a series), grouping fields, count and aggregates. */
export function summaryRows(
  { rows, by, measures }: SummaryResponse,
  isSeries: boolean,
): { columns: string[]; rows: OutputRow[] } {
  // If a grouping field is itself called `time` or `count`, the built-in column becomes `time()` or `count()`.
  const builtInColumn = (name: string): string => (by.includes(name) ? `${name}()` : name);
  const columns = [...(isSeries ? [builtInColumn("time")] : []), ...by, builtInColumn("count"), ...measures];
  const toRow = ({ time, group, count, values }: SummaryResponseRow): OutputRow => {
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

export async function fetchList(table: string, options: QueryOptions): Promise<OutputRow[]> {
  const { listValues: field, limit, format } = options;
  const variables = { ...selectionVariables(table, options), field, limit: limit && Math.min(limit, MAX_SUMMARY_ROWS) };
  const { list } = await request<{ list: object[] }>(
    options,
    field === undefined ? FIELDS_QUERY : VALUES_QUERY,
    variables,
  );
  const displayValue = (name: string, value: unknown): unknown =>
    name === "types" && !format.startsWith("json") ? (value as string[]).join(", ") : value;
  return list.map((item) => new Map(Object.entries(item).map(([name, value]) => [name, displayValue(name, value)])));
}
