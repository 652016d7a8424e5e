import { setTimeout as sleep } from "node:timers/promises";
import { badInput, quoted } from "../../core/errors.js";
import { FairQueue } from "../../core/fair-queue.js";
import type { Limits } from "../../core/limits.js";
import { isObject } from "../../core/storable.js";
import { fromJson } from "../../ingest/otlp/from-json.js";
import { fromProtobuf } from "../../ingest/otlp/from-protobuf.js";
import { LOGS } from "../../ingest/otlp/logs.js";
import { METRICS } from "../../ingest/otlp/metrics.js";
import type { Signal } from "../../ingest/otlp/signal.js";
import { checkRequestSize, maxExpandedBytes } from "../../ingest/otlp/size.js";
import { TRACES } from "../../ingest/otlp/traces.js";
import { otlpEntityWriter } from "../../services/data/otlp-entities.js";
import { checkDestination, storeOtlpGroups } from "../../services/data/write-otlp.js";
import { requireCallerForChange } from "../../services/session.js";
import { SMALL_BODY_BYTES } from "../body.js";
import { type Exchange, type HttpRoute, requestMediaType } from "../exchange.js";
import { parseJson } from "../json.js";
import { JSON_TYPE, PROTOBUF_TYPE, sendErrorStatus, sendExportResponse, sendMethodNotAllowed } from "./responses.js";

const SIGNALS: Readonly<Record<string, Signal>> = { logs: LOGS, traces: TRACES, metrics: METRICS };

/**
 * How long a response waits for the entities of its records to be stored. The records themselves are already stored
 * by then, and an exporter that had to wait much longer would time out and send them again.
 */
const ENTITY_WAIT_MS = 2000;

/** Returns the OTLP/HTTP routes `/v1/logs`, `/v1/traces` and `/v1/metrics`. */
export function otlpRoutes(limits: Limits): HttpRoute[] {
  // Each record gets a copy of its resource's attributes, so a small body can expand to a large batch.
  const expandedBatches = new FairQueue({ capacity: 2 * maxExpandedBytes(limits), share: maxExpandedBytes(limits) });
  const upsertEntities = otlpEntityWriter();

  async function receive(exchange: Exchange, signal: Signal): Promise<void> {
    const { request, session } = exchange;
    if (request.method !== "POST") return sendMethodNotAllowed(exchange);
    const writer = requireCallerForChange(session);
    const destination = { table: signal.table, bucket: request.headers["pail-bucket"]?.toString() || undefined };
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
    matches: (path) => path === `/v1/${name}`,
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
  const json = body.length === 0 ? {} : parseJson(body);
  // OTLP requires unknown keys to be ignored. A body with nothing but unknown keys was probably sent to the wrong
  // route or misspelt, so it gets a warning.
  const [expectedKey = ""] = Object.keys(signal.request.fields);
  const hasOnlyUnknownKeys = isObject(json) && Object.keys(json).length > 0 && !(expectedKey in json);
  const warnings = hasOnlyUnknownKeys ? [`Nothing was stored, since the body has no "${expectedKey}".`] : [];
  return { message: fromJson(signal.request, json), warnings };
}
