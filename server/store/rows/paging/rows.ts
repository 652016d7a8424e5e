/** A page's rows, as every page statement gives them. */
import type { Micros } from "../../../core/time.js";
import { POSTGRES_EPOCH } from "../../sql/time.js";

/** `place` is the time and the id in hexadecimal, which is their cheapest form to write and to read. */
export type PageRow = [place: string, bucketId: string, fields: string];

/** No bucket has this id. A row with it comes after all records, and says that none was left unread. */
export const END_BUCKET = 0;

export function pageColumns(fields: string): string {
  return `encode(timestamptz_send("timestamp") || uuid_send(id), 'hex'), bucket_id, ${fields}`;
}

export function timestampOf([place]: PageRow): Micros {
  const high = Number.parseInt(place.slice(0, 8), 16) | 0;
  return high * 2 ** 32 + Number.parseInt(place.slice(8, 16), 16) + POSTGRES_EPOCH;
}

export function storedIdOf([place]: PageRow): string {
  return place.slice(16);
}
