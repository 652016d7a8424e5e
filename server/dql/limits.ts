import { DEFAULT_LIMITS, type Limits } from "../core/limits.js";
import { DqlError, type Span } from "./errors.js";

/** What one query may spend. An error names the exceeded limit by its key. */
export type DqlLimits = Pick<Limits, Extract<keyof Limits, `dql${string}`> | "queryMilliseconds">;

export const DEFAULT_DQL_LIMITS: DqlLimits = DEFAULT_LIMITS;

/** `problem` is the start of the message, as in "The query is too long". */
export function dqlLimitExceeded(limits: DqlLimits, limit: keyof DqlLimits, problem: string, span?: Span): DqlError {
  const max = limits[limit];
  return new DqlError("LIMIT_EXCEEDED", `${problem}; the limit (${limit}) is ${max}.`, span, { limit, max });
}
