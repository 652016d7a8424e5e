/** The program of one worker under `pail serve --workers`. */
import { AggregatorRegistry } from "prom-client";
import { listen } from "../listen.js";
import { createLogger } from "../logger.js";
import { waitForStopSignal } from "../signals.js";
import type { ToPrimary, ToWorker } from "./messages.js";

const stopped = waitForStopSignal();
const pendingScrapes = new Map<number, (text: string | undefined) => void>();
let lastScrapeId = 0;

function sendToPrimary(message: ToPrimary): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, resolve));
}

/** A request for /metrics reaches only one worker, so that worker asks the primary process for the metrics of all. */
async function renderMetrics(): Promise<string> {
  const id = ++lastScrapeId;
  const answer = new Promise<string | undefined>((resolve) => pendingScrapes.set(id, resolve));
  await sendToPrimary({ type: "metrics", id });
  const text = await answer.finally(() => pendingScrapes.delete(id));
  if (text === undefined) throw new Error("A worker did not report its metrics.");
  return text;
}

async function serve({ slot, options, log }: Extract<ToWorker, { type: "start" }>): Promise<void> {
  try {
    const server = await listen({ ...options, renderMetrics, logger: createLogger(log).child({ worker: slot }) });
    // Label each worker's metrics instead of summing them. A sum would fall when one worker restarts, and Prometheus
    // would read that as a reset of the whole counter.
    server.metrics.setDefaultLabels({ worker: String(slot) });
    AggregatorRegistry.setRegistries([server.metrics]);
    await sendToPrimary({ type: "started", url: server.url, createdAdminToken: server.createdAdminToken });
    await stopped;
    await server.close();
    process.exit(0);
  } catch (error) {
    await sendToPrimary({ type: "failed", message: (error as Error).message });
    process.exit(1);
  }
}

// This constructor has a side effect: it makes the worker answer the primary's requests for metrics.
new AggregatorRegistry();
process.on("message", (message: ToWorker) => {
  if (message.type === "start") void serve(message);
  if (message.type === "metrics") pendingScrapes.get(message.id)?.(message.text);
});
await sendToPrimary({ type: "loaded" });
