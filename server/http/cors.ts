import type { IncomingMessage, ServerResponse } from "node:http";

/**
 * Sets the CORS headers that let the listed origins, and no others, call the API from a browser. Returns true if the
 * request was a preflight request, which this function has then answered.
 */
export function applyCors(
  origins: readonly string[],
  { method, headers }: IncomingMessage,
  response: ServerResponse,
): boolean {
  const { origin } = headers;
  const allowed = origin !== undefined && (origins.includes(origin) || origins.includes("*"));
  if (origins.length > 0) response.setHeader("vary", "origin");
  if (allowed)
    response
      .setHeader("access-control-allow-origin", origin)
      .setHeader("access-control-expose-headers", "x-request-id, retry-after");
  if (method !== "OPTIONS") return false;
  const preflightHeaders = {
    "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE",
    "access-control-allow-headers":
      "authorization, content-type, content-encoding, idempotency-key, pail-act-as, pail-bucket, x-dynatrace-attr, x-request-id",
    "access-control-max-age": "600",
  };
  response.writeHead(204, allowed ? preflightHeaders : {}).end();
  return true;
}
