import type { ServerResponse } from "node:http";
import { Registry } from "prom-client";
import type { Database } from "../store/postgres/database.js";
import { asPailError } from "../store/postgres/failures.js";
import { ReadinessCheck } from "../store/postgres/readiness.js";
import { send, sendJson } from "./exchange.js";

export type Probe = (response: ServerResponse) => Promise<void> | void;

/** Returns the handlers that need no token, by path: the health checks, the metrics and the redirect from `/`. */
export function createProbes(
  db: Database,
  stopping: AbortSignal,
  renderMetrics: () => Promise<string>,
): ReadonlyMap<string, Probe> {
  const readiness = new ReadinessCheck(db);
  /** Returns why the server is not ready, or undefined if it is. */
  async function findObstacle(): Promise<string | undefined> {
    try {
      await readiness.run();
      return stopping.aborted ? "The server is stopping." : undefined;
    } catch (error) {
      return asPailError(error)?.message ?? "The database cannot be used.";
    }
  }
  return new Map<string, Probe>([
    ["/", (response) => void response.writeHead(302, { location: "console/" }).end()],
    ["/health", (response) => sendJson(response, 200, { status: "up" })],
    [
      "/ready",
      async (response) => {
        const reason = await findObstacle();
        if (reason === undefined) sendJson(response, 200, { status: "ready" });
        else sendJson(response, 503, { status: "unavailable", reason });
      },
    ],
    ["/metrics", async (response) => send(response, 200, Registry.PROMETHEUS_CONTENT_TYPE, await renderMetrics())],
  ]);
}
