import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { Metrics } from "../http/metrics.js";
import { loggableError } from "../http/report.js";
import { billingRecord } from "../services/audit/billing.js";
import { removeExpiredQueries } from "../store/background-queries.js";
import type { Database } from "../store/postgres/database.js";
import type { ProcessRecordStore } from "../store/record-store.js";

const SEALING_PAUSE_MILLISECONDS = 5000;

export interface BackgroundJobOptions {
  db: Database;
  recordStore: ProcessRecordStore;
  systemBucketId: number;
  sealing: boolean;
  stopping: AbortSignal;
  logger: Logger;
  metrics: Metrics;
}

/** Runs the background jobs until the server stops. */
export async function runBackgroundJobs(options: BackgroundJobOptions): Promise<void> {
  const { db, recordStore, systemBucketId, sealing, stopping, logger, metrics } = options;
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
  async function sealContinually(): Promise<void> {
    // Loading DuckDB takes a moment, which should not delay the first requests.
    await sleep(SEALING_PAUSE_MILLISECONDS, undefined, { signal: stopping }).catch(() => {});
    if (stopping.aborted) return;
    try {
      await recordStore.checkSegmentSupport();
    } catch (error) {
      const { message, cause } = error as Error;
      logger.warn({ error: loggableError(cause) }, message);
      return;
    }
    await repeat("sealing", SEALING_PAUSE_MILLISECONDS, async () => {
      while (await recordStore.sealDueRows(stopping));
    });
  }
  /** Like `repeat`, for a job that has no reason to run while the server starts. */
  async function repeatLater(job: string, milliseconds: number, work: () => Promise<void>): Promise<void> {
    await sleep(milliseconds, undefined, { signal: stopping }).catch(() => {});
    await repeat(job, milliseconds, work);
  }
  await Promise.all([
    repeatLater("query usage", 10_000, () => recordStore.saveQueryUsage()),
    repeatLater("billing", 60_000, () =>
      recordStore.reportUsage((usage) => billingRecord(systemBucketId, usage), Date.now(), stopping),
    ),
    repeatLater("query results", 60_000, () => removeExpiredQueries(db)),
    sealing && sealContinually(),
    repeat("segment cache", 10_000, () => recordStore.evictRemovedSegments()),
    repeat("retention", 60_000, async () => {
      const records = await recordStore.removeExpired(stopping);
      if (records > 0) logger.info({ records }, "removed expired records");
    }),
    repeat("search indexes", 3000, () => recordStore.syncSearchIndexes(stopping)),
  ]);
}
