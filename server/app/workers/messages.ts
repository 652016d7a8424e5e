/** What the primary process and its workers tell each other. */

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
