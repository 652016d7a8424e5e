/** The program of one worker under `pail serve --workers`. */
import { AggregatorRegistry } from "prom-client";
import { listen } from "../listen.js";
import { createLogger } from "../logger.js";
import { stopSignal } from "../signals.js";
import type { ToPrimary, ToWorker } from "./messages.js";

const stopped = stopSignal();
const scrapes = new Map<number, (text: string | undefined) => void>();
let lastScrape = 0;

function tell(message: ToPrimary): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, resolve));
}

/** A scrape reaches any one worker, which asks the primary for the figures of all. */
async function renderMetrics(): Promise<string> {
  const id = ++lastScrape;
  const answer = new Promise<string | undefined>((resolve) => scrapes.set(id, resolve));
  await tell({ type: "metrics", id });
  const text = await answer.finally(() => scrapes.delete(id));
  if (text === undefined) throw new Error("A worker did not report its metrics.");
  return text;
}

async function serve({ slot, options, log }: Extract<ToWorker, { type: "start" }>): Promise<void> {
  try {
    const server = await listen({ ...options, renderMetrics, logger: createLogger(log).child({ worker: slot }) });
    // A sum over workers would fall when one restarts, which Prometheus takes for a reset of the whole counter.
    server.metrics.setDefaultLabels({ worker: String(slot) });
    AggregatorRegistry.setRegistries([server.metrics]);
    await tell({ type: "started", url: server.url, createdAdminToken: server.createdAdminToken });
    await stopped;
    await server.close();
    process.exit(0);
  } catch (error) {
    await tell({ type: "failed", message: (error as Error).message });
    process.exit(1);
  }
}

// Making one is what has this process answer the primary's requests for metrics.
new AggregatorRegistry();
process.on("message", (message: ToWorker) => {
  if (message.type === "start") void serve(message);
  if (message.type === "metrics") scrapes.get(message.id)?.(message.text);
});
await tell({ type: "loaded" });
