import { setTimeout as sleep } from "node:timers/promises";
import { badInput, quoted } from "../core/errors.js";
import type { Limits } from "../core/limits.js";
import { isObject } from "../core/storable.js";
import { fromJson } from "../ingest/otlp/from-json.js";
import { fromProtobuf } from "../ingest/otlp/from-protobuf.js";
import { LOGS } from "../ingest/otlp/logs.js";
import { METRICS } from "../ingest/otlp/metrics.js";
import type { Signal } from "../ingest/otlp/signal.js";
import { maxExpandedBytes, measure } from "../ingest/otlp/size.js";
import { TRACES } from "../ingest/otlp/traces.js";
import { entityNoter } from "../services/data/otlp-entities.js";
import { checkDestination, storeGroups } from "../services/data/write-otlp.js";
import { changerOf } from "../services/session.js";
import { bodyBudget, SMALL_BODY_BYTES } from "./body.js";
import { type Exchange, mediaTypeOf, type Route } from "./exchange.js";
import { parseJson } from "./json.js";
import { JSON_TYPE, PROTOBUF_TYPE, sendFailure, sendOutcome, sendWrongMethod } from "./otlp-responses.js";

const SIGNALS: Readonly<Record<string, Signal>> = { logs: LOGS, traces: TRACES, metrics: METRICS };

/** The records are stored by then. An exporter that waited much longer would give up, and send them again. */
const ENTITIES_MILLISECONDS = 2000;

/** OTLP/HTTP, one route for each signal. */
export function otlpRoutes(limits: Limits): Route[] {
  const budget = bodyBudget(maxExpandedBytes(limits));
  const noteEntities = entityNoter();

  async function receive(exchange: Exchange, signal: Signal): Promise<void> {
    const { request, session } = exchange;
    if (request.method !== "POST") return sendWrongMethod(exchange);
    const writer = changerOf(session);
    const destination = { table: signal.table, bucket: request.headers["pail-bucket"]?.toString() || undefined };
    await checkDestination(session, writer, destination);
    const { message, warnings } = await decode(exchange, signal);
    const { groups, bytes } = measure(signal, message, limits);
    const release = bytes > SMALL_BODY_BYTES ? await budget.take(bytes) : undefined;
    try {
      // An exporter that has given up waiting sends these records again.
      if (session.signal.aborted) return;
      const { accepted, refusals, contested } = await storeGroups(session, writer, destination, groups);
      for (const name of contested)
        warnings.push(`A record repeats ${name} with another value, which is stored as ${name}.overwritten1.`);
      const noted = noteEntities(session.db, writer, destination, accepted).catch((error: unknown) => {
        warnings.push(`The records are stored, but not their entities: ${exchange.report(error, "entities").message}`);
      });
      await Promise.race([noted, sleep(ENTITIES_MILLISECONDS, undefined, { signal: session.signal }).catch(() => {})]);
      sendOutcome(exchange, signal, refusals, warnings);
    } finally {
      release?.();
    }
  }

  return Object.entries(SIGNALS).map(([name, signal]) => ({
    name: `otlp.${name}`,
    matches: (path) => path === `/v1/${name}`,
    handle: (exchange) => receive(exchange, signal),
    fail: sendFailure,
  }));
}

async function decode(exchange: Exchange, signal: Signal): Promise<{ message: unknown; warnings: string[] }> {
  const type = mediaTypeOf(exchange.request);
  if (type !== PROTOBUF_TYPE && type !== JSON_TYPE) {
    throw badInput(`The content type must be ${PROTOBUF_TYPE} or ${JSON_TYPE}, not ${quoted(type)}.`, {
      unsupportedMediaType: true,
    });
  }
  const body = await exchange.body();
  if (type === PROTOBUF_TYPE)
    return { message: fromProtobuf(signal.request, body, exchange.session.db.limits), warnings: [] };
  const json = body.length === 0 ? {} : parseJson(body);
  // Unknown names must be ignored, but whoever sent only those has mistaken the route or the spelling.
  const [expected = ""] = Object.keys(signal.request.fields);
  const mistaken = isObject(json) && Object.keys(json).length > 0 && !(expected in json);
  const warnings = mistaken ? [`Nothing was stored, since the body has no "${expected}".`] : [];
  return { message: fromJson(signal.request, json), warnings };
}
