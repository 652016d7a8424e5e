import type { ServerResponse } from "node:http";
import { Registry } from "prom-client";
import type { Database } from "../store/postgres/database.js";
import { send, sendJson } from "./exchange.js";

export type Probe = (response: ServerResponse) => Promise<void> | void;

/** Returns the handlers that need no token, by path: the health checks, the metrics and the redirect from `/`. */
export function createProbes(
  db: Database,
  stopping: AbortSignal,
  renderMetrics: () => Promise<string>,
): ReadonlyMap<string, Probe> {
  async function isReady(): Promise<boolean> {
    const rows = await db.query("control", { text: "SELECT 1 FROM environment" }).catch(() => []);
    return rows.length > 0 && !stopping.aborted;
  }
  return new Map<string, Probe>([
    ["/", (response) => void response.writeHead(302, { location: "graphql" }).end()],
    ["/health", (response) => sendJson(response, 200, { status: "up" })],
    [
      "/ready",
      async (response) =>
        (await isReady())
          ? sendJson(response, 200, { status: "ready" })
          : sendJson(response, 503, { status: "unavailable" }),
    ],
    ["/metrics", async (response) => send(response, 200, Registry.PROMETHEUS_CONTENT_TYPE, await renderMetrics())],
  ]);
}
