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

/** Asks for a page of records of which only some fields are needed. */
export interface ProjectionRequest {
  /** At most MAX_PROJECTED_FIELDS names. A record may come with other visible fields too. */
  fields: readonly string[];
  order: PageOrder;
  first: number;
  /** The page ends with the record that takes it past this size. */
  maxBytes: number;
  /** The `next` of the previous page. */
  after?: Position;
}

export const MAX_PROJECTED_FIELDS = 50;

export interface ProjectedPage {
  /** The number of records. */
  size: number;
  bytes: number;
  /** Where the next page starts, if there may be one. It holds a stored id, so it must not be shown to a caller. */
  next: Position | undefined;
  /** Decodes some of the records. A large page is decoded in parts, so that other requests can run in between. */
  slice(start: number, end: number): Omit<VisibleRecord, "id">[];
}

export interface Page<T> {
  nodes: T[];
  hasNextPage: boolean;
}
