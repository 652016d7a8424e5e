import type { IncomingMessage, ServerResponse } from "node:http";
import type { PailError } from "../core/errors.js";
import type { Session } from "../services/session.js";

/** An error as its caller may see it. */
export type Failure = Pick<PailError, "message" | "details"> & { code: PailError["code"] | "INTERNAL_SERVER_ERROR" };

export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  /** Still percent-encoded, and without the query. */
  path: string;
  session: Session;
  /** Decompressed, and within the limit. */
  body(): Promise<Buffer>;
  /** Logs, counts and audits an error of `operation`, and masks it unless it is meant for the caller. */
  report(error: unknown, operation: string): Failure;
}

/** Routes that share a protocol. The caller is authenticated, and their rate checked, before `handle` is called. */
export interface Route {
  /** Its label in metrics, logs and the audit trail. */
  name: string;
  matches(path: string): boolean;
  handle(exchange: Exchange): Promise<void>;
  /** Answers with an error, in the protocol's own form. */
  fail(exchange: Exchange, failure: Failure): void;
}

const STATUSES: Readonly<Record<Failure["code"], number>> = {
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

export function statusOf({ code, details }: Failure): number {
  if (details.limit === "bodyBytes") return 413;
  if (details.limit === "requestsPerSecond") return 429;
  return details.unsupportedMediaType ? 415 : STATUSES[code];
}

export function headersFor(status: number): Record<string, string> {
  if (status === 401) return { "www-authenticate": "Bearer" };
  return status === 429 || status === 503 ? { "retry-after": "1" } : {};
}

export function send(response: ServerResponse, status: number, type: string, body: string | Uint8Array): void {
  response
    .writeHead(status, { ...headersFor(status), "content-type": type, "content-length": Buffer.byteLength(body) })
    .end(body);
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  send(response, status, "application/json; charset=utf-8", JSON.stringify(body));
}

/** In lower case, and without parameters. */
export function mediaTypeOf(request: IncomingMessage): string {
  return request.headers["content-type"]?.split(";")[0]?.trim().toLowerCase() ?? "";
}
