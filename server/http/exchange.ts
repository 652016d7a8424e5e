/** The types that the dispatcher and the routes share, and the functions that write a response. */
import type { IncomingMessage, ServerResponse } from "node:http";
import type { PailError } from "../core/errors.js";
import type { Refusal } from "../services/data/write-access.js";
import type { Session } from "../services/session.js";

/** An error in the form that may be shown to the caller. An unexpected error has been masked by this point. */
export type PublicError = Pick<PailError, "message" | "details"> & {
  code: PailError["code"] | "INTERNAL_SERVER_ERROR";
};

/** One HTTP request and its response, as the dispatcher hands them to a route. */
export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  /** The URL's path, still percent-encoded and without the query string. */
  path: string;
  session: Session;
  /** Reads the body and decompresses it. Rejects if the body exceeds the size limit. */
  body(): Promise<Buffer>;
  /** Logs, counts and audits an error in `operation`, and returns what the caller may be told about it. */
  reportError(error: unknown, operation: string): PublicError;
  /** Logs and counts the records that a request could not store, although it did not fail as a whole. */
  reportRefusals(refusals: readonly Refusal[]): void;
  /** Logs that characters which cannot be stored were replaced in the records of a request. */
  reportRepair(): void;
}

/**
 * The handler for a set of paths that share a protocol, such as GraphQL or OTLP. Before it calls `handle`, the
 * dispatcher checks the rate limit and the credentials. A request without credentials arrives with no caller.
 */
export interface HttpRoute {
  /** The route's label in metrics, logs and the audit trail. */
  name: string;
  /** The path under which a 404 lists the route. */
  path: string;
  /** A second path of the same route, which a 404 lists too. */
  otherPath?: string;
  matches(path: string): boolean;
  handle(exchange: Exchange): Promise<void>;
  /** Sends an error response in the format of the route's protocol. */
  sendError(exchange: Exchange, failure: PublicError): void;
}

const HTTP_STATUS_BY_CODE: Readonly<Record<PublicError["code"], number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  CONFLICT: 409,
  BAD_USER_INPUT: 400,
  INVALID_POLICY: 400,
  LIMIT_EXCEEDED: 400,
  UNAVAILABLE: 503,
  INTERNAL_SERVER_ERROR: 500,
};

/** Tells whether a limit refuses a request only because of its user's other requests, so that a retry can succeed. */
function isTemporaryLimit(limit: unknown): boolean {
  return ["requestsPerSecond", "openRequests", "pendingResponseBytes", "dqlOpenQueriesPerUser"].includes(String(limit));
}

export function httpStatus({ code, details }: PublicError): number {
  if (details.limit === "bodyBytes") return 413;
  if (details.limit === "clientIdleMilliseconds") return 408;
  if (isTemporaryLimit(details.limit)) return 429;
  return details.unsupportedMediaType ? 415 : HTTP_STATUS_BY_CODE[code];
}

export function headersForStatus(status: number): Record<string, string> {
  if (status === 401) return { "www-authenticate": "Bearer" };
  if (status === 408) return { connection: "close" };
  return status === 429 || status === 503 ? { "retry-after": "1" } : {};
}

export function send(response: ServerResponse, status: number, type: string, body: string | Uint8Array): void {
  response
    .writeHead(status, { ...headersForStatus(status), "content-type": type, "content-length": Buffer.byteLength(body) })
    .end(body);
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  send(response, status, "application/json; charset=utf-8", JSON.stringify(body));
}

/** Returns the request's Content-Type in lower case, without parameters such as `charset`. */
export function requestMediaType(request: IncomingMessage): string {
  return request.headers["content-type"]?.split(";")[0]?.trim().toLowerCase() ?? "";
}
