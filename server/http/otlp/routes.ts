import { isUtf8 } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { badInput, quoted } from "../../core/errors.js";
import type { FairQueue } from "../../core/fair-queue.js";
import type { Limits } from "../../core/limits.js";
import { isObject } from "../../core/storable.js";
import { fromJson } from "../../ingest/otlp/from-json.js";
import { fromProtobuf } from "../../ingest/otlp/from-protobuf.js";
import { LOGS } from "../../ingest/otlp/logs.js";
import { METRICS } from "../../ingest/otlp/metrics.js";
import type { Signal } from "../../ingest/otlp/signal.js";
import { checkRequestSize } from "../../ingest/otlp/size.js";
import { TRACES } from "../../ingest/otlp/traces.js";
import { REPAIR_WARNING } from "../../ingest/repair-text.js";
import { otlpEntityWriter } from "../../services/data/otlp-entities.js";
import { checkDestination, storeOtlpGroups } from "../../services/data/write-otlp.js";
import { requireCallerForChange } from "../../services/session.js";
import { SMALL_BODY_BYTES } from "../body.js";
import { type Exchange, type HttpRoute, requestMediaType } from "../exchange.js";
import { canonicalIngestPath } from "../grail/paths.js";
import { readDestination } from "../ingest.js";
import { parseJsonText } from "../json.js";
import { JSON_TYPE, PROTOBUF_TYPE, sendErrorStatus, sendExportResponse, sendMethodNotAllowed } from "./responses.js";

const SIGNALS: Readonly<Record<string, Signal>> = { logs: LOGS, traces: TRACES, metrics: METRICS };

/**
 * How long a response waits for the entities of its records to be stored. The records themselves are already stored
 * by then, and an exporter that had to wait much longer would time out and send them again.
 */
const ENTITY_WAIT_MS = 2000;

/** Returns the OTLP/HTTP routes `/v1/logs`, `/v1/traces` and `/v1/metrics`, which Grail has below `/api/v2/otlp`. */
export function otlpRoutes(limits: Limits, expandedBatches: FairQueue): HttpRoute[] {
  const upsertEntities = otlpEntityWriter();

  async function receive(exchange: Exchange, signal: Signal): Promise<void> {
    const { request, session } = exchange;
    if (request.method !== "POST") return sendMethodNotAllowed(exchange);
    const writer = requireCallerForChange(session);
    const destination = readDestination(request, signal.table);
    await checkDestination(session, writer, destination);
    const { message, warnings } = await decodeRequest(exchange, signal);
    const { groups, bytes } = checkRequestSize(signal, message, limits);
    const release =
      bytes > SMALL_BODY_BYTES ? await expandedBatches.acquire(session.shareKey, { amount: bytes }) : undefined;
    try {
      // An exporter that has disconnected will send these records again, so storing them now would duplicate them.
      if (session.signal.aborted) return;
      const {
        accepted,
        refusals,
        conflictingFields: contested,
      } = await storeOtlpGroups(session, writer, destination, groups);
      exchange.reportRefusals(refusals);
      if (!warnings.includes(REPAIR_WARNING) && accepted.some(({ repaired }) => repaired))
        warnings.push(REPAIR_WARNING);
      if (warnings.includes(REPAIR_WARNING)) exchange.reportRepair();
      for (const name of contested)
        warnings.push(`A record repeats ${name} with another value, which is stored as ${name}.overwritten1.`);
      const entitiesStored = upsertEntities(session.db, writer, destination, accepted).catch((error: unknown) => {
        warnings.push(
          `The records are stored, but not their entities: ${exchange.reportError(error, "entities").message}`,
        );
      });
      await Promise.race([
        entitiesStored,
        sleep(ENTITY_WAIT_MS, undefined, { signal: session.signal }).catch(() => {}),
      ]);
      sendExportResponse(exchange, signal, refusals, warnings);
    } finally {
      release?.();
    }
  }

  return Object.entries(SIGNALS).map(([name, signal]) => ({
    name: `otlp.${name}`,
    path: `/v1/${name}`,
    otherPath: `/api/v2/otlp/v1/${name}`,
    matches: (path) => path === `/v1/${name}` || canonicalIngestPath(path) === `/api/v2/otlp/v1/${name}`,
    handle: (exchange) => receive(exchange, signal),
    sendError: sendErrorStatus,
  }));
}

async function decodeRequest(exchange: Exchange, signal: Signal): Promise<{ message: unknown; warnings: string[] }> {
  const type = requestMediaType(exchange.request);
  if (type !== PROTOBUF_TYPE && type !== JSON_TYPE) {
    throw badInput(`The content type must be ${PROTOBUF_TYPE} or ${JSON_TYPE}, not ${quoted(type)}.`, {
      unsupportedMediaType: true,
    });
  }
  const body = await exchange.body();
  if (type === PROTOBUF_TYPE)
    return { message: fromProtobuf(signal.request, body, exchange.session.db.limits), warnings: [] };
  const json = body.length === 0 ? {} : parseJsonText(new TextDecoder().decode(body));
  // OTLP requires unknown keys to be ignored. A body with nothing but unknown keys was probably sent to the wrong
  // route or misspelt, so it gets a warning.
  const [expectedKey = ""] = Object.keys(signal.request.fields);
  const hasOnlyUnknownKeys = isObject(json) && Object.keys(json).length > 0 && !(expectedKey in json);
  const warnings = hasOnlyUnknownKeys ? [`Nothing was stored, since the body has no "${expectedKey}".`] : [];
  if (!isUtf8(body)) warnings.push(REPAIR_WARNING);
  return { message: fromJson(signal.request, json), warnings };
}
