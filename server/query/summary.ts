/** A summary groups the selected records and computes aggregates for each group, like SQL's GROUP BY. */
import type { Micros } from "../core/time.js";
import type { Filter } from "./filter.js";

export interface Aggregation {
  function: "COUNT_DISTINCT" | "SUM" | "AVG" | "MIN" | "MAX" | "PERCENTILE";
  field: string;
  /** The percentile to compute, from 0 to 100. Only PERCENTILE uses it. */
  percentile?: number;
  /** The name of the result in a row's `values`. */
  as: string;
}

/** MIN and MAX of this field give the records' time. The API refuses the name, so only the DQL planner uses it. */
export const TIMESTAMP_FIELD = "timestamp";

/** The aggregations of the API, and those that only the DQL planner uses. */
export type StoreAggregation =
  | Aggregation
  | { function: "COUNT_IF"; filter: Filter; as: string }
  /** Gives the VALUE_TRAITS that any value of the field has, as bits. */
  | { function: "VALUE_TRAITS"; field: string; as: string };

export const VALUE_TRAITS = {
  /** A number that is no safe integer. */
  double: 1,
  /** A value that is neither a number nor null. */
  notNumber: 2,
} as const;

export interface SummaryRequest {
  /** The fields to group by. */
  by: readonly string[];
  /** If set, records are also grouped into time bins of this length. */
  interval?: Micros;
  aggregations: readonly StoreAggregation[];
  /** The maximum number of rows to return. */
  limit: number;
}

export interface SummaryRow {
  /** The start of the row's time bin, or null if the request has no interval. */
  time: Micros | null;
  /** The row's value for each field in `by`. */
  group: Record<string, unknown>;
  count: number;
  values: Record<string, number | null>;
}

export interface Summary {
  rows: SummaryRow[];
  /** True if there were more rows than the request's limit. */
  truncated: boolean;
}
