import { SYSTEM_TABLE } from "../policy/catalog/tables.js";
import { WorkerPoll } from "./postgres/citus/consistency.js";
import type { Database } from "./postgres/database.js";
import { countRecords } from "./reads/count.js";
import { discoverFields, discoverValues } from "./reads/discover.js";
import { PageReader } from "./reads/page.js";
import { readProjection } from "./reads/projection.js";
import { summarizeRecords } from "./reads/summarize.js";
import type { ProcessRecordStore, RecordStore } from "./record-store.js";
import { measureBuckets } from "./rows/count.js";
import { WriteFeed } from "./rows/feed.js";
import { PagePlanner } from "./rows/paging/planner.js";
import { createPartition, dropPartition, truncatePartition } from "./rows/partitions.js";
import { removeExpired } from "./rows/retention.js";
import { syncSearchIndexes } from "./rows/search-index.js";
import { insertRecord, newBatch } from "./rows/write.js";
import { deleteRowsAndSealed } from "./segments/delete.js";
import { measureSegments } from "./segments/measure.js";
import { removeAllSegments, removeExpiredSegments } from "./segments/remove.js";
import { BackgroundSealer, mergeBucketNow, sealBucketNow } from "./segments/sealer.js";
import { type SegmentOptions, SegmentStorage } from "./segments/storage.js";
import { QueryMeter, rangeOfPage, type ScannedRange } from "./usage/query-meter.js";
import { reportUsage } from "./usage/report.js";

/** The name under which the work that no request asked for takes its turns. */
const BACKGROUND_USER = "pail";

/** What the stores of one process share. */
interface SharedState {
  planner: PagePlanner;
  workers: WorkerPoll;
  storage: SegmentStorage;
  meter: QueryMeter;
}

/** Returns a RecordStore that keeps new records as rows in PostgreSQL, and seals older ones into segments there. */
export function openRecordStore(db: Database, options?: SegmentOptions): ProcessRecordStore {
  const storage = new SegmentStorage(options);
  const shared = { planner: new PagePlanner(), workers: new WorkerPoll(db), storage, meter: new QueryMeter(db) };
  const sealer = new BackgroundSealer(db, storage, BACKGROUND_USER);
  return {
    ...createRecordStore(db, BACKGROUND_USER, shared),
    forUser: (shareKey, userDb) => createRecordStore(userDb, shareKey, shared, []),
    saveQueryUsage: () => shared.meter.save(),
    reportUsage: (toRecord, now, signal) => reportUsage(db, toRecord, now, signal),
    checkSegmentSupport: async () => void (await storage.engine.library()),
    sealDueRows: (signal) => sealer.runRound(signal),
    evictRemovedSegments: () => storage.evictRemoved((statement) => db.query("control", statement)),
    cacheEvents: storage.cache.events,
    close: () => storage.close(),
  };
}

/** `ownReads` collects the ranges that the store reads. Without it, its reads are not billed. */
function createRecordStore(
  db: Database,
  user: string,
  { planner, workers, storage, meter }: SharedState,
  ownReads?: ScannedRange[],
): RecordStore {
  const context = { db, storage };
  const pages = new PageReader(context, planner);
  const feed = new WriteFeed(db, workers);
  function noteRead({ scope, from, to }: ScannedRange): void {
    if (!ownReads) return;
    const range = { scope, from, to };
    ownReads.push(range);
    if (scope.table !== SYSTEM_TABLE) meter.add(range);
  }
  return {
    async readPage(selection, request, ids, signal) {
      const page = await pages.read(selection, request, ids, signal);
      // A live tail reads only the writes that it follows.
      if (!selection.batches)
        noteRead(rangeOfPage(selection, request, page.hasNextPage ? page.nodes.at(-1) : undefined));
      return page;
    },
    async readProjection(selection, request, signal) {
      const page = await readProjection(context, selection, request, signal);
      noteRead(rangeOfPage(selection, request, page.next));
      return page;
    },
    count(selection, signal) {
      noteRead(selection);
      return countRecords(context, selection, signal);
    },
    summarize(selection, request, signal) {
      noteRead(selection);
      return summarizeRecords(context, selection, request, signal);
    },
    estimateScannedBytes: () => meter.estimate(ownReads ?? []),
    discoverFields: (selection, limit, signal) => discoverFields(context, selection, limit, signal),
    discoverValues: (selection, field, limit, signal) => discoverValues(context, selection, field, limit, signal),
    delete: (tx, selection, signal) => deleteRowsAndSealed(storage, { user, signal }, tx, selection),
    newBatch: (table) => newBatch(db, table, (bytes) => storage.pacer.admit(user, bytes)),
    writeInTransaction: insertRecord,
    feedPosition: () => feed.position(),
    batchesBetween: (table, from, to) => feed.batchesBetween(table, from, to),
    createBucket: createPartition,
    async truncateBucket(tx, bucketId) {
      await removeAllSegments(tx, bucketId);
      await truncatePartition(tx, bucketId);
    },
    async dropBucket(tx, bucketId) {
      await removeAllSegments(tx, bucketId);
      await dropPartition(tx, bucketId);
    },
    sealBucket: (bucketId, signal) => sealBucketNow({ db, storage, user, signal, bucketId, whenBusy: "wait" }),
    mergeSegments: (bucketId, signal) => mergeBucketNow({ db, storage, user, signal, bucketId, whenBusy: "wait" }),
    sizeInBytes: async (scope) => (await measureBuckets(db, scope)) + (await measureSegments(db, scope)),
    removeExpired: async (signal) =>
      (await removeExpired(db, signal)) + (await removeExpiredSegments(db, storage, { user, signal })),
    syncSearchIndexes: (signal) => syncSearchIndexes(db, signal),
  };
}
