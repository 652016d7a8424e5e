import type { Micros } from "../core/time.js";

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
