import type { Micros } from "../core/time.js";

/** A stored record, entity or value that is too large to read is returned as `{ "pail.oversized": true }`. */
export const OVERSIZED_FIELD = "pail.oversized";

export type PageOrder = "NEWEST_FIRST" | "OLDEST_FIRST";

/** The position of a record in the order of (timestamp, id). Outside the store, the id is the encrypted one. */
export interface Position {
  timestamp: Micros;
  id: string;
}

export interface PageRequest {
  order: PageOrder;
  /** The maximum number of records on the page. */
  first: number;
  /** Lowers the size at which the page ends early. A page always has room for one record. */
  maxBytes?: number;
  /** The last record of the previous page. */
  after?: Position;
}

export interface VisibleRecord extends Position {
  bucket: string;
  /** The visible fields, as the JSON text that the database returned. */
  json: string;
}

export interface Page<T> {
  nodes: T[];
  hasNextPage: boolean;
}
