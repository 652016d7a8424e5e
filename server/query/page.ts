import type { Micros } from "../core/time.js";

export type Order = "NEWEST_FIRST" | "OLDEST_FIRST";

/** A place in the order of (time, id), with the id as callers see it. */
export interface Position {
  timestamp: Micros;
  id: string;
}

export interface PageRequest {
  order: Order;
  first: number;
  after?: Position;
}

export interface VisibleRecord extends Position {
  bucket: string;
  /** The visible fields, as the JSON text that the database gave. */
  json: string;
}

export interface Page<T> {
  nodes: T[];
  hasNextPage: boolean;
}
