/** Runs a DQL query for a session: within its user's share and the limits, and with one event in the audit trail. */
import { randomUUID } from "node:crypto";
import { PailError } from "../../core/errors.js";
import { formatInstant, type Micros } from "../../core/time.js";
import { DqlError, syntaxPosition } from "../../dql/errors.js";
import { dqlLimitExceeded } from "../../dql/limits.js";
import type { QueryResult } from "../../dql/result.js";
import { runQuery } from "../../dql/run.js";
import { blankLiterals } from "../../dql/syntax/blank.js";
import { sizeOf } from "../../dql/values/value.js";
import { queryTimeoutError } from "../../store/postgres/database.js";
import { auditQuery } from "../auth/permissions.js";
import { requireCaller, type Session } from "../session.js";
import { SessionSource } from "./source.js";

export interface DqlRequest {
  query: string;
  /** The id under which the query is audited. It defaults to a new one. */
  queryId?: string;
  /** The instant that `now()` and relative times refer to. Access is always checked at the real time. */
  now?: Micros;
  /** The timeframe of a query that names none. */
  from?: Micros;
  to?: Micros;
  timezone?: string;
  maxResultRecords?: number;
  maxResultBytes?: number;
  /** What the audit trail is told about the client, under Grail's names, such as `client.api_version`. */
  client?: Record<`client.${string}`, string | undefined>;
}

export interface DqlAnswer extends QueryResult {
  queryId: string;
}

/**
 * The query stops when the session's signal aborts. An error in the query's text has `details.position`. All its parts
 * are checked against the caller's access at `accessTime`, which defaults to the moment at which its turn comes.
 */
export async function runDql(session: Session, request: DqlRequest, accessTime?: number): Promise<DqlAnswer> {
  requireCaller(session);
  const { limits } = session.db;
  const { query, queryId = randomUUID(), client, ...options } = request;
  if (query.length > limits.dqlQueryLength) throw dqlLimitExceeded(limits, "dqlQueryLength", "The query is too long");
  const queuedAt = performance.now();
  const release = await session.runningDqlQueries.acquire(session.shareKey, {
    signal: session.signal,
    timeoutMilliseconds: limits.queryMilliseconds,
  });
  // This also stops the database's work, when the time is up and when a page that was read ahead is not needed.
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), limits.queryMilliseconds);
  const signal = AbortSignal.any([session.signal, stop.signal]);
  const source = new SessionSource({ ...session, signal }, accessTime ?? Date.now());
  const startedAt = performance.now();
  let result: QueryResult | undefined;
  let scannedBytes: number | undefined;
  try {
    await session.takeTurn();
    const finished = await runQuery(query, source, { ...options, limits, signal, takeTurn: session.takeTurn });
    session.responseBudget.countRead(finished.rows.reduce((bytes, row) => bytes + sizeOf(row), 0));
    scannedBytes = await source.estimateScannedBytes();
    // The caller goes on to convert the result, which can take a while.
    await session.takeTurn();
    result = finished;
    return { ...result, queryId };
  } catch (error) {
    if (session.signal.aborted) throw new PailError("UNAVAILABLE", "The query was cancelled.");
    if (stop.signal.aborted) throw queryTimeoutError(limits);
    throw error instanceof DqlError ? withPosition(error, query) : error;
  } finally {
    clearTimeout(timer);
    stop.abort();
    release();
    // If this throws, the result is withheld, because a query that cannot be audited must not be answered.
    auditDql(session, { query, queryId, client, source, result, scannedBytes, queuedAt, startedAt });
  }
}

/** Adds the line and column of the error's span to its details. */
export function withPosition(error: DqlError, query: string): DqlError {
  const { type, message, span, details } = error;
  return span ? new DqlError(type, message, span, { ...details, position: syntaxPosition(query, span) }) : error;
}

interface EndedQuery extends Pick<DqlRequest, "query" | "client"> {
  queryId: string;
  source: SessionSource;
  /** Undefined if the query failed or was cancelled. */
  result: QueryResult | undefined;
  scannedBytes: number | undefined;
  /** These two are values of `performance.now()`. */
  queuedAt: number;
  startedAt: number;
}

function auditDql(session: Session, ended: EndedQuery): void {
  const { query, queryId, client, source, result, scannedBytes, queuedAt, startedAt } = ended;
  const milliseconds = Math.round(performance.now() - startedAt);
  const end = Date.now();
  const { tables, views, buckets, grants } = source.used;
  const oneOrList = (names: ReadonlySet<string>): unknown => (names.size > 1 ? [...names] : [...names][0]);
  auditQuery(session, "dql", [...grants], {
    query_id: queryId,
    query_string: blankLiterals(query),
    status: result ? "SUCCEEDED" : session.signal.aborted ? "CANCELLED" : "FAILED",
    table: oneOrList(tables),
    view: oneOrList(views),
    buckets: [...buckets],
    from: result?.timeZone.format(result.timeframe.start),
    to: result?.timeZone.format(result.timeframe.end),
    execution_duration_ms: milliseconds,
    query_queue_time_ms: Math.round(startedAt - queuedAt),
    query_start: formatInstant((end - milliseconds) * 1000),
    query_end: formatInstant(end * 1000),
    sampling_ratio: 1,
    scanned_bytes: scannedBytes,
    scanned_records: result?.scannedRecords,
    delivered_records: result?.rows.length,
    ...client,
  });
}
