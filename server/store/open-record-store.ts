import { WorkerPoll } from "./postgres/citus/consistency.js";
import type { Database } from "./postgres/database.js";
import type { RecordStore } from "./record-store.js";
import { countRecords, measureBuckets } from "./rows/count.js";
import { deleteSelected } from "./rows/delete.js";
import { discoverFields, discoverValues } from "./rows/discover.js";
import { WriteFeed } from "./rows/feed.js";
import { PageReader } from "./rows/page.js";
import { PagePlanner } from "./rows/paging/planner.js";
import { createPartition, dropPartition, truncatePartition } from "./rows/partitions.js";
import { removeExpired } from "./rows/retention.js";
import { syncSearchIndexes } from "./rows/search-index.js";
import { summarizeRecords } from "./rows/summarize.js";
import { insertRecord, newBatch } from "./rows/write.js";

/** Returns a RecordStore that keeps records as rows in PostgreSQL. It uses the connections of `db` and needs no closing. */
export function openRecordStore(db: Database): RecordStore {
  return recordStoreFactory(db)(db);
}

/**
 * Returns a function that makes a RecordStore for one consumer of `db`. That is cheap enough to do for each request,
 * because the stores share their plans for pages.
 */
export function recordStoreFactory(db: Database): (consumerDb: Database) => RecordStore {
  const planner = new PagePlanner();
  const workers = new WorkerPoll(db);
  return (consumerDb) => createRecordStore(consumerDb, planner, workers);
}

function createRecordStore(db: Database, planner: PagePlanner, workers: WorkerPoll): RecordStore {
  const pages = new PageReader(db, planner);
  const feed = new WriteFeed(db, workers);
  return {
    readPage: (selection, request, ids, signal) => pages.read(selection, request, ids, signal),
    count: (selection, signal) => countRecords(db, selection, signal),
    summarize: (selection, request, signal) => summarizeRecords(db, selection, request, signal),
    discoverFields: (selection, limit, signal) => discoverFields(db, selection, limit, signal),
    discoverValues: (selection, field, limit, signal) => discoverValues(db, selection, field, limit, signal),
    delete: deleteSelected,
    newBatch: (table) => newBatch(db, table),
    writeInTransaction: insertRecord,
    feedPosition: () => feed.position(),
    batchesBetween: (table, from, to) => feed.batchesBetween(table, from, to),
    createBucket: createPartition,
    truncateBucket: truncatePartition,
    dropBucket: dropPartition,
    sizeInBytes: (scope) => measureBuckets(db, scope),
    removeExpired: (signal) => removeExpired(db, signal),
    syncSearchIndexes: (signal) => syncSearchIndexes(db, signal),
  };
}
