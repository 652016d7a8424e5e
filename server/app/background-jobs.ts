import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { Metrics } from "../http/metrics.js";
import { loggableError } from "../http/report.js";
import type { RecordStore } from "../store/record-store.js";

/** Runs the background jobs until the server stops. */
export async function runBackgroundJobs(
  recordStore: RecordStore,
  stopping: AbortSignal,
  logger: Logger,
  metrics: Metrics,
): Promise<void> {
  /** Runs a job with a pause between runs. Every failure is counted, but only the first of a series is logged. */
  async function repeat(job: string, milliseconds: number, work: () => Promise<void>): Promise<void> {
    let failing = false;
    while (!stopping.aborted) {
      try {
        await work();
        failing = false;
      } catch (error) {
        metrics.maintenanceFailures.inc();
        if (!failing && !stopping.aborted)
          logger.warn({ job, error: loggableError(error) }, "a background job failed, and will be tried again");
        failing = true;
      }
      await sleep(milliseconds, undefined, { signal: stopping }).catch(() => {});
    }
  }
  await Promise.all([
    repeat("retention", 60_000, async () => {
      const records = await recordStore.removeExpired(stopping);
      if (records > 0) logger.info({ records }, "removed expired records");
    }),
    repeat("search indexes", 3000, () => recordStore.syncSearchIndexes(stopping)),
  ]);
}
