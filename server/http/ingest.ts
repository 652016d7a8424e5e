/** What the OTLP routes and Grail's ingest routes have in common. */
import type { IncomingMessage } from "node:http";
import type { Destination } from "../services/data/write-otlp.js";
import { httpStatus, type PublicError } from "./exchange.js";

/** Exceeding one of these limits gets HTTP 413, because sending a smaller batch would solve the problem. */
const BATCH_SIZE_LIMITS: ReadonlySet<unknown> = new Set([
  "recordsPerRequest",
  "batchBytes",
  "expandedBytes",
  "protobufValues",
  "jsonContainers",
]);

export function ingestStatus(failure: PublicError): number {
  return BATCH_SIZE_LIMITS.has(failure.details.limit) ? 413 : httpStatus(failure);
}

export function readDestination({ headers }: IncomingMessage, table: string): Destination {
  return {
    table,
    bucket: headers["pail-bucket"]?.toString() || undefined,
    idempotencyKey: headers["idempotency-key"]?.toString(),
  };
}
