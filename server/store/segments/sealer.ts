/**
 * Decides when rows are sealed. A busy bucket is sealed as soon as it can fill a large segment. A slow one waits longer,
 * and its small segments are merged later.
 *
 * What counts is when a row arrived, which its id tells, and not its timestamp. Late, backdated and future records are
 * therefore sealed like any others.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { badInput } from "../../core/errors.js";
import { isDistributed } from "../postgres/citus/consistency.js";
import type { Database } from "../postgres/database.js";
import { firstIdArrivingAt } from "../record-ids.js";
import { partitionName } from "../rows/partitions.js";
import { isBloated, reclaimSpace, vacuum } from "../rows/reclaim.js";
import { DamagedSegmentError } from "./chunks.js";
import type { SegmentJob } from "./locks.js";
import { mergeOnce } from "./merge.js";
import { rangeSql, type SealRange, type SealStep, sealOneSegment, sealPresentRows, unlessDropped } from "./seal.js";
import type { SegmentStorage } from "./storage.js";

/** A bucket is due if it has at least `rows` rows, and one of them arrived at least `seconds` ago. */
const DUE_RULES = [
  { rows: 100_000, seconds: 0 },
  { rows: 10_000, seconds: 60 },
  { rows: 1, seconds: 600 },
];

/** The rows of the last few seconds are left alone, because tails and the newest page read rows fastest. */
const SETTLE_SECONDS = 5;

/** After this many segments, the other buckets get their turn. */
const STEPS_PER_TURN = 4;

/** A bucket that failed is left alone for this long. */
const PAUSE_MILLISECONDS = 60_000;

/** A row that is too large to seal would keep its bucket due forever, so it is ignored for this long. */
const IGNORE_OVERSIZED_MILLISECONDS = 3_600_000;

/** Space that could not be given back at once is looked for this often. */
const BLOAT_CHECK_MILLISECONDS = 60_000;

/** A query that is running during one attempt to give space back keeps that attempt from working. */
const RECLAIM_ATTEMPTS = 4;

/** Seals all of a bucket's present rows, and gives their space back. */
export async function sealBucketNow(job: SegmentJob): Promise<void> {
  const { db, storage, bucketId, signal } = job;
  await storage.engine.library();
  if (await isDistributed(db))
    throw badInput("The records are distributed over Citus workers, which keep them as rows. Nothing was sealed.");
  await sealPresentRows(job);
  const reclaim = async (): Promise<void> => {
    for (let attempt = 1; attempt <= RECLAIM_ATTEMPTS; attempt++) {
      await storage.jobs.run(job.user, () => reclaimSpace(db, bucketId, signal), { signal });
      if (attempt === RECLAIM_ATTEMPTS || !(await isBloated(db, bucketId, signal))) return;
      await sleep(50 * attempt);
    }
  };
  await unlessDropped(reclaim());
}

export async function mergeBucketNow(job: SegmentJob): Promise<void> {
  while (await mergeOnce(job, "eager"));
}

export class BackgroundSealer {
  readonly #db: Database;
  readonly #storage: SegmentStorage;
  readonly #user: string;
  readonly #pausedUntil = new Map<number, number>();
  readonly #lastOversizedIds = new LRUCache<number, string>({ max: 10_000, ttl: IGNORE_OVERSIZED_MILLISECONDS });
  /** The segments that cannot be read. They must not keep the others from being merged. */
  readonly #damagedIds: string[] = [];
  #nextBloatCheck = 0;
  /** Whether a bucket has used its whole turn in this round, and still has rows to seal. */
  #isBehind = false;

  constructor(db: Database, storage: SegmentStorage, user: string) {
    this.#db = db;
    this.#storage = storage;
    this.#user = user;
  }

  /**
   * Gives each bucket one turn, and returns true if any was sealed or merged, so that there may be more to do. If a bucket
   * fails, the others still get their turns before its error is thrown.
   */
  async runRound(signal?: AbortSignal): Promise<boolean> {
    this.#isBehind = false;
    let hasMore = false;
    try {
      hasMore = await this.#visitBuckets(signal);
      return hasMore;
    } finally {
      if (!hasMore || !this.#isBehind) this.#storage.pacer.release();
    }
  }

  async #visitBuckets(signal?: AbortSignal): Promise<boolean> {
    const db = this.#db;
    if (await isDistributed(db)) return false;
    const checkBloat = Date.now() >= this.#nextBloatCheck;
    if (checkBloat) this.#nextBloatCheck = Date.now() + BLOAT_CHECK_MILLISECONDS;
    const errors: unknown[] = [];
    let worked = false;
    for (const [id] of await db.query("control", { text: "SELECT id FROM buckets ORDER BY id" })) {
      const bucketId = Number(id);
      if (signal?.aborted) return false;
      if (Date.now() < (this.#pausedUntil.get(bucketId) ?? 0)) continue;
      const job: SegmentJob = { db, storage: this.#storage, user: this.#user, signal, bucketId, whenBusy: "skip" };
      try {
        if (await unlessDropped(this.#takeTurn(job, checkBloat))) worked = true;
      } catch (error) {
        if (error instanceof DamagedSegmentError) this.#damagedIds.push(error.segmentId);
        else this.#pausedUntil.set(bucketId, Date.now() + PAUSE_MILLISECONDS);
        errors.push(error);
      }
    }
    if (errors.length > 0 && !signal?.aborted) throw errors[0];
    return worked;
  }

  async #takeTurn(job: SegmentJob, checkBloat: boolean): Promise<boolean> {
    const { db, bucketId, signal } = job;
    const sealed = await this.#sealDueRows(job);
    if (sealed || (checkBloat && (await isBloated(db, bucketId, signal)))) await reclaimSpace(db, bucketId, signal);
    const merged = await mergeOnce(job, "balanced", this.#damagedIds);
    if (merged) await vacuum(db, "SKIP_LOCKED", "segment_chunks", signal);
    return sealed || merged;
  }

  async #sealDueRows(job: SegmentJob): Promise<boolean> {
    const afterId = this.#lastOversizedIds.get(job.bucketId);
    let range: SealRange | undefined = { afterId, beforeId: idArrivedAgo(SETTLE_SECONDS) };
    let lastOversizedId = "";
    let sealed = 0;
    let steps = 0;
    for (; range && steps < STEPS_PER_TURN && (await isDue(job, range)); steps++) {
      const step: SealStep = await sealOneSegment(job, range);
      if (step.lastOversizedId && step.lastOversizedId > lastOversizedId) lastOversizedId = step.lastOversizedId;
      sealed += step.sealed;
      range = step.remaining;
      if (step.sealedBytes) this.#storage.pacer.reportSegment(step.sealedBytes, range !== undefined);
    }
    if (range && steps === STEPS_PER_TURN) this.#isBehind = true;
    // Once the whole range is done, the rows that are left of those that arrived earlier are all too large.
    if (lastOversizedId && !range) this.#lastOversizedIds.set(job.bucketId, lastOversizedId);
    return sealed > 0;
  }
}

function idArrivedAgo(seconds: number): string {
  return firstIdArrivingAt((Date.now() - seconds * 1000) * 1000);
}

async function isDue({ db, bucketId, signal }: SegmentJob, range: SealRange): Promise<boolean> {
  const rules = DUE_RULES.map(
    ({ rows, seconds }) => `count(*) >= ${rows} AND bool_or(id < '${idArrivedAgo(seconds)}')`,
  );
  const text = `SELECT ${rules.join(" OR ")} FROM (SELECT id FROM ${partitionName(bucketId)} WHERE ${rangeSql(range)}
    ORDER BY "timestamp" LIMIT ${Math.max(...DUE_RULES.map(({ rows }) => rows))}) AS settled`;
  return (await db.query("scan", { text }, signal))[0]?.[0] === "t";
}
