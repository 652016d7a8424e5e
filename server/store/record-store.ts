/**
 * The interface to record storage. Code outside server/store reaches records only through a RecordStore, and does not
 * know how they are kept. `openRecordStore` in open-record-store.ts returns the implementation.
 *
 * The store makes no access decisions. Every method that reads or deletes records takes a Selection or a RecordScope,
 * which only the access check can produce, and applies it before any limit, count or aggregate. Services check the
 * permissions for writes and for bucket operations before they call the store.
 */
import type { Micros } from "../core/time.js";
import type { RecordScope } from "../policy/access/scope.js";
import type { FieldSummary, FieldValue } from "../query/discovery.js";
import type { Page, PageRequest, ProjectedPage, ProjectionRequest, VisibleRecord } from "../query/page.js";
import type { IdRange, Selection, StoredBucket } from "../query/selection.js";
import type { Summary, SummaryRequest } from "../query/summary.js";
import type { AnyTransaction, Database, SqlTransaction, Transaction } from "./postgres/database.js";
import type { IdCipher } from "./record-ids.js";

export interface RecordStore {
  /** Reads one page. `ids` encrypts the ids of the records, and decrypts the id in `request.after`. */
  readPage(
    selection: Selection,
    request: PageRequest,
    ids: IdCipher,
    signal?: AbortSignal,
  ): Promise<Page<VisibleRecord>>;
  /** Reads one page of a long scan that needs only some of the fields. */
  readProjection(selection: Selection, request: ProjectionRequest, signal?: AbortSignal): Promise<ProjectedPage>;
  count(selection: Selection, signal?: AbortSignal): Promise<number>;
  summarize(selection: Selection, request: SummaryRequest, signal?: AbortSignal): Promise<Summary>;
  /** Lists the most frequent fields of the newest selected records. */
  discoverFields(selection: Selection, limit: number, signal?: AbortSignal): Promise<FieldSummary[]>;
  /** Lists the most frequent values of a field in the newest selected records. Each array element counts as a value. */
  discoverValues(selection: Selection, field: string, limit: number, signal?: AbortSignal): Promise<FieldValue[]>;
  /**
   * Estimates the bytes that the reads of this store have scanned so far. That includes hidden records, so it must not be
   * shown to a user from whom any are hidden. Only a store from `forUser` remembers its reads.
   */
  estimateScannedBytes(): Promise<number>;
  /** Deletes the selected records in the caller's transaction, and returns their number. */
  delete(tx: SqlTransaction, selection: Selection, signal?: AbortSignal): Promise<number>;

  /** Starts an empty batch of records for a table. */
  newBatch(table: string): RecordBatch;
  /** Writes one record in the caller's transaction, so that an audit record commits with the change it describes. */
  writeInTransaction(tx: AnyTransaction, table: string, record: NewRecord): Promise<void>;

  /** Returns the current position in the feed of committed writes, which live tails follow. */
  feedPosition(): Promise<FeedPosition>;
  /** Lists the writes to a table that committed between two positions, a few at a time. It reads no records. */
  batchesBetween(table: string, from: FeedPosition, to: FeedPosition): AsyncGenerator<CommittedBatch[]>;

  createBucket(tx: Transaction, bucketId: number): Promise<void>;
  truncateBucket(tx: Transaction, bucketId: number): Promise<void>;
  dropBucket(tx: Transaction, bucketId: number): Promise<void>;
  /** Seals all of a bucket's present rows into segments. If it is stopped, the segments that it has made remain. */
  sealBucket(bucketId: number, signal?: AbortSignal): Promise<void>;
  /** Merges as many of a bucket's small segments as fit together. */
  mergeSegments(bucketId: number, signal?: AbortSignal): Promise<void>;
  /** Returns the size on disk of the scope's buckets: rows, indexes and segments, with the records that the scope hides. */
  sizeInBytes(scope: RecordScope<StoredBucket>): Promise<number>;
  /** Removes the records that are past their bucket's retention, and returns their number. */
  removeExpired(signal?: AbortSignal): Promise<number>;
  /** Builds and drops search indexes until they match the `searchIndex` setting of each bucket. */
  syncSearchIndexes(signal?: AbortSignal): Promise<void>;
}

/** The record store of a server process. It works for Pail itself, and owns what the stores of all requests share. */
export interface ProcessRecordStore extends RecordStore {
  /** Returns a store that works in a user's turns, on that user's `db`. This is cheap enough to do for each request. */
  forUser(shareKey: string, db: Database): RecordStore;
  /** Throws if this process cannot write or read segments, because DuckDB does not load. */
  checkSegmentSupport(): Promise<void>;
  /** Seals and merges some of what is due in each bucket. Returns true if there may be more to do. */
  sealDueRows(signal?: AbortSignal): Promise<boolean>;
  /** Saves the bytes that this process's reads have scanned since the last call. */
  saveQueryUsage(): Promise<void>;
  /** Writes a system record for each usage in the hours that ended a few minutes before `now`, once on all servers. */
  reportUsage(toRecord: (usage: HourlyUsage) => NewRecord, now: number, signal?: AbortSignal): Promise<void>;
  /** Removes the deleted segments from this process's cache. */
  evictRemovedSegments(): Promise<void>;
  /** Counts the segments that this process has fetched into its cache, and the cached files that it found damaged. */
  readonly cacheEvents: Readonly<{ fetched: number; damaged: number }>;
  /** Releases DuckDB and removes the cache. A store that has never touched a segment needs no closing. */
  close(): Promise<void>;
}

/** The bytes that were ingested into a bucket, retained in it or scanned in it during one hour. */
export interface HourlyUsage {
  kind: "ingest" | "retain" | "query";
  bucket: string;
  table: string;
  bytes: number;
  start: Micros;
  end: Micros;
}

export interface NewRecord {
  bucketId: number;
  timestamp: Micros;
  /** The record's fields, as the text of a JSON object. */
  json: string;
}

/** Collects the records of one write. Nothing is stored until `write` is called. */
export interface RecordBatch {
  add(record: NewRecord): void;
  readonly size: number;
  /** Stores all the records or none. Returns false if the idempotency key shows that they are already stored. */
  write(idempotency?: Idempotency): Promise<boolean>;
  /** Whether an earlier write with this idempotency key has stored the same records. */
  isRepeat(idempotency: Idempotency): Promise<boolean>;
}

/** Lets a client retry a write without storing its records twice. */
export interface Idempotency {
  userId: string;
  key: string;
  /** A hash of the records, which tells a retry from a key that was reused for other records. */
  digest: Buffer;
  /** The hash that the first release would have stored for the same records, if it differs. */
  legacyDigest?: Buffer;
}

/** The feed forgets a write after this many minutes, so a tail must not fall further behind. */
export const FEED_RETENTION_MINUTES = 60;

/** An opaque point in the order of commits. */
export type FeedPosition = string;

/** One write in the feed: the range of its records' ids, and the range of their timestamps. */
export interface CommittedBatch extends IdRange {
  earliest: Micros;
  latest: Micros;
}
