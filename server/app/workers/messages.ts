/**
 * The messages between the primary process and its workers.
 *
 * A new worker sends `loaded`, receives `start`, and answers `started` or `failed`. A worker that is asked for /metrics
 * sends `metrics`, and receives a `metrics` message with the same id and the text for all workers. A worker's `slot` is
 * its number, from 1, which its replacement inherits.
 */

import type { LogSettings } from "../logger.js";
import type { ServerOptions } from "../server.js";

export type ToWorker =
  | { type: "start"; slot: number; options: ServerOptions; log: LogSettings }
  | { type: "metrics"; id: number; text?: string };

export type ToPrimary =
  | { type: "loaded" }
  | { type: "started"; url: string; createdAdminToken?: string }
  | { type: "failed"; message: string }
  | { type: "metrics"; id: number };
