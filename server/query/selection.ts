import type { Micros } from "../core/time.js";
import type { RecordScope } from "../policy/access/scope.js";
import type { BucketDefinition } from "../policy/catalog/buckets.js";
import type { Filter } from "./filter.js";

/** A bucket that exists in the store, which knows it by its id. */
export interface StoredBucket extends BucketDefinition {
  id: number;
  /** Whether the bucket is known to have a finished search index. */
  isIndexed?: boolean;
}

/** The stored ids of the first and the last record of one write. The ids of its other records lie between them. */
export interface IdRange {
  firstId: string;
  lastId: string;
}

/**
 * Which records a query is about. The scope says what the caller may see, and the other members narrow that to what
 * the caller asked for. The record store takes a Selection for every read and delete.
 */
export interface Selection {
  scope: RecordScope<StoredBucket>;
  /** The start of the time range, inclusive. */
  from?: Micros;
  /** The end of the time range, exclusive. */
  to?: Micros;
  filter?: Filter;
  /** Text that some visible value of the record must contain, in any letter case. */
  search?: string;
  /** Restricts the selection to the records of these writes. A live tail uses this. */
  batches?: readonly IdRange[];
}
