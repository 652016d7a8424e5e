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

/** The name under which the work that no request asked for takes its turns. */
const BACKGROUND_USER = "pail";

/** What the stores of one process share. */
interface SharedState {
  planner: PagePlanner;
  workers: WorkerPoll;
  storage: SegmentStorage;
}

/** Returns a RecordStore that keeps new records as rows in PostgreSQL, and seals older ones into segments there. */
export function openRecordStore(db: Database, options?: SegmentOptions): ProcessRecordStore {
  const storage = new SegmentStorage(options);
  const shared = { planner: new PagePlanner(), workers: new WorkerPoll(db), storage };
  const sealer = new BackgroundSealer(db, storage, BACKGROUND_USER);
  return {
    ...createRecordStore(db, BACKGROUND_USER, shared),
    forUser: (shareKey, userDb) => createRecordStore(userDb, shareKey, shared),
    checkSegmentSupport: async () => void (await storage.engine.library()),
    sealDueRows: (signal) => sealer.runRound(signal),
    evictRemovedSegments: () => storage.evictRemoved((statement) => db.query("control", statement)),
    cacheEvents: storage.cache.events,
    close: () => storage.close(),
  };
}

function createRecordStore(db: Database, user: string, { planner, workers, storage }: SharedState): RecordStore {
  const context = { db, storage };
  const pages = new PageReader(context, planner);
  const feed = new WriteFeed(db, workers);
  return {
    readPage: (selection, request, ids, signal) => pages.read(selection, request, ids, signal),
    readProjection: (selection, request, signal) => readProjection(context, selection, request, signal),
    count: (selection, signal) => countRecords(context, selection, signal),
    summarize: (selection, request, signal) => summarizeRecords(context, selection, request, signal),
    discoverFields: (selection, limit, signal) => discoverFields(context, selection, limit, signal),
    discoverValues: (selection, field, limit, signal) => discoverValues(context, selection, field, limit, signal),
    delete: (tx, selection, signal) => deleteRowsAndSealed(storage, { user, signal }, tx, selection),
    newBatch: (table) => newBatch(db, table),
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
