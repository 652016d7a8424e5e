import type { IncomingMessage, ServerResponse } from "node:http";

/** Lets the listed origins call, and no other. True if the request was a preflight, which is then answered. */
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
  const granted = {
    "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE",
    "access-control-allow-headers":
      "authorization, content-type, content-encoding, pail-act-as, pail-bucket, x-request-id",
    "access-control-max-age": "600",
  };
  response.writeHead(204, allowed ? granted : {}).end();
  return true;
}
