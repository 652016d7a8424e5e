/** The primary process of `pail serve --workers`, which starts and supervises the workers. */

import cluster, { type Worker } from "node:cluster";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { Logger } from "pino";
import { AggregatorRegistry } from "prom-client";
import type { LogSettings } from "../logger.js";
import type { RunningServer, ServerOptions } from "../server.js";
import type { ToPrimary, ToWorker } from "./messages.js";

export type Serving = Pick<RunningServer, "url" | "createdAdminToken" | "close">;

const RESTART_DELAY_MILLISECONDS = 1000;

/** Runs `count` servers on one port, and replaces any that dies. */
export async function startWorkers(
  count: number,
  options: ServerOptions,
  log: LogSettings,
  logger: Logger,
): Promise<Serving> {
  cluster.setupPrimary({ exec: fileURLToPath(new URL("./worker.js", import.meta.url)), args: [] });
  const metrics = new AggregatorRegistry();
  const workers = new Set<Worker>();
  let closing = false;

  function fork(slot: number): Promise<Omit<Serving, "close">> {
    const worker = cluster.fork().on("error", () => {});
    const sendToWorker = (message: ToWorker): void => void worker.send(message, () => {});
    workers.add(worker);
    return new Promise((resolve, reject) => {
      worker.on("message", async (message: ToPrimary) => {
        if (message.type === "loaded") sendToWorker({ type: "start", slot, options, log });
        if (message.type === "started") resolve(message);
        if (message.type === "failed") reject(new Error(message.message));
        if (message.type === "metrics")
          sendToWorker({ ...message, text: await metrics.clusterMetrics().catch(() => undefined) });
      });
      worker.on("exit", (code, signal) => {
        workers.delete(worker);
        reject(new Error(`A worker ended while starting (${signal ?? code}).`));
        void replace(slot, signal ?? code);
      });
    });
  }

  async function replace(slot: number, ending: string | number): Promise<void> {
    await sleep(RESTART_DELAY_MILLISECONDS, undefined, { ref: false });
    if (closing) return;
    logger.error({ worker: slot, ending }, "a worker ended, and is being replaced");
    await fork(slot).catch((error: Error) => closing || logger.error({ worker: slot }, error.message));
  }

  async function close(): Promise<void> {
    closing = true;
    await Promise.all([...workers].map((worker) => worker.process.kill("SIGTERM") && once(worker, "exit")));
  }

  try {
    // Only the first worker can fail the start. It may create the admin token, which is shown only once, so no later
    // failure may prevent that.
    const { url, createdAdminToken } = await fork(1);
    const otherSlots = Array.from({ length: count - 1 }, (_, index) => index + 2);
    await Promise.all(
      otherSlots.map((slot) => fork(slot).catch((error: Error) => logger.error({ worker: slot }, error.message))),
    );
    return { url, createdAdminToken, close };
  } catch (error) {
    await close();
    throw error;
  }
}
