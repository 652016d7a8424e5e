import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { Metrics } from "../http/metrics.js";
import { loggable } from "../http/report.js";
import type { Database } from "../store/postgres/database.js";
import { removeExpired } from "../store/rows/retention.js";
import { alignSearchIndexes } from "../store/rows/search-index.js";

/** Runs the background jobs until the server stops. */
export async function maintain(db: Database, stopping: AbortSignal, logger: Logger, metrics: Metrics): Promise<void> {
  async function repeat(job: string, milliseconds: number, work: () => Promise<void>): Promise<void> {
    let failing = false;
    while (!stopping.aborted) {
      try {
        await work();
        failing = false;
      } catch (error) {
        metrics.maintenanceFailures.inc();
        if (!failing && !stopping.aborted)
          logger.warn({ job, error: loggable(error) }, "a background job failed, and will be tried again");
        failing = true;
      }
      await sleep(milliseconds, undefined, { signal: stopping }).catch(() => {});
    }
  }
  await Promise.all([
    repeat("retention", 60_000, async () => {
      const records = await removeExpired(db, stopping);
      if (records > 0) logger.info({ records }, "removed expired records");
    }),
    repeat("search indexes", 3000, () => alignSearchIndexes(db, stopping)),
  ]);
}
