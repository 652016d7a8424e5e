import { DqlError, type Span } from "./errors.js";

/** What one query may spend. An error names the exceeded limit by its key. */
export const DEFAULT_DQL_LIMITS = {
  /** The length of a query's text. */
  dqlQueryLength: 100_000,
  /** How deeply expressions and subqueries may be nested. */
  dqlDepth: 100,
  dqlSubqueries: 20,
  /** The estimated size of all that a query holds at once: groups, sorted rows, joined rows and the result. */
  dqlMemoryBytes: 128 * 1024 * 1024,
  /** The estimated size of one computed value. */
  dqlValueBytes: 4 * 1024 * 1024,
  /** The most records that a caller can ask for. A longer result is cut. */
  dqlResultRecords: 100_000,
  /** The estimated size at which a result is cut. */
  dqlResultBytes: 32 * 1024 * 1024,
  /** The number of points in one time series. */
  dqlSeriesPoints: 1500,
  queryMilliseconds: 30_000,
};

export type DqlLimits = Readonly<Record<keyof typeof DEFAULT_DQL_LIMITS, number>>;

/** `problem` is the start of the message, as in "The query is too long". */
export function dqlLimitExceeded(limits: DqlLimits, limit: keyof DqlLimits, problem: string, span?: Span): DqlError {
  const max = limits[limit];
  return new DqlError("LIMIT_EXCEEDED", `${problem}; the limit (${limit}) is ${max}.`, span, { limit, max });
}
