/**
 * Serves Grail's routes for ingesting logs, business events and events, so that a sender which is set up for Dynatrace
 * needs only a new URL and token. The records take the same path as those of the `ingest` mutation.
 */
import { createHash, randomUUID } from "node:crypto";
import { badInput, limitExceeded, quoted } from "../../../core/errors.js";
import type { FairQueue } from "../../../core/fair-queue.js";
import type { Limits } from "../../../core/limits.js";
import type { RequestField, SenderContext } from "../../../ingest/grail/fields.js";
import { maxExpandedBytes } from "../../../ingest/otlp/size.js";
import { REPAIR_WARNING } from "../../../ingest/repair-text.js";
import { checkDestination } from "../../../services/data/write-otlp.js";
import { ingestRecords } from "../../../services/data/write-records.js";
import { requireCallerForChange } from "../../../services/session.js";
import { SMALL_BODY_BYTES } from "../../body.js";
import { type Exchange, type HttpRoute, sendJson } from "../../exchange.js";
import { ingestStatus, readDestination } from "../../ingest.js";
import { canonicalIngestPath } from "../paths.js";
import { decoderFor } from "./bodies.js";
import { type BodyFormat, INGEST_ENDPOINTS, type IngestEndpoint } from "./endpoints.js";
import { queryParameters, readRequestFields } from "./request-fields.js";

/** `expandedBatches` bounds the bytes of the batches that are larger than the bodies that they came from. */
export function grailIngestRoutes(expandedBatches: FairQueue): HttpRoute[] {
  return INGEST_ENDPOINTS.map((endpoint) => ({
    name: `ingest.${endpoint.table}`,
    path: endpoint.path,
    matches: (path) => canonicalIngestPath(path) === endpoint.path,
    handle: (exchange) => receive(exchange, endpoint, expandedBatches),
    sendError(exchange, failure) {
      const code = ingestStatus(failure);
      sendJson(exchange.response, code, { error: { code, message: failure.message } });
    },
  }));
}

async function receive(exchange: Exchange, endpoint: IngestEndpoint, expandedBatches: FairQueue): Promise<void> {
  const { request, response, session } = exchange;
  if (request.method !== "POST") {
    response.setHeader("allow", "POST");
    return sendJson(response, 405, { error: { code: 405, message: "This route takes only POST." } });
  }
  const { limits } = session.db;
  const writer = requireCallerForChange(session);
  const destination = readDestination(request, endpoint.table);
  await checkDestination(session, writer, destination);
  // A query string turns the "+" of a media type into a space.
  const contentType =
    queryParameters(request).get("content-type")?.replace(" json", "+json") ?? request.headers["content-type"] ?? "";
  const format = findFormat(endpoint, contentType);
  const decode = decoderFor(contentType);
  let repaired = false;
  const onRepair = (): void => {
    repaired = true;
  };
  const requestFields = endpoint.takesRequestFields ? readRequestFields(request, onRepair) : [];
  const body = await exchange.body();
  await session.takeTurn();
  const records = format.read(decode(body, onRepair), limits);
  const amount = checkAddedBytes(requestFields, records.length, limits);
  const release = amount > SMALL_BODY_BYTES ? await expandedBatches.acquire(session.shareKey, { amount }) : undefined;
  try {
    // A sender that has disconnected will send these records again, so storing them now would duplicate them.
    if (session.signal.aborted) return;
    const eventId = eventIdGenerator(writer.user.id, destination.idempotencyKey);
    const context: SenderContext = { limits, now: Date.now() * 1000, requestFields, eventId, onRepair };
    const { refusals } = await ingestRecords(session, writer, {
      ...destination,
      records,
      partial: true,
      convert: (sent, index) => format.convert(sent, context, index),
    });
    exchange.reportRefusals(refusals);
    if (repaired) {
      // The note is a header, because Grail's clients take a response with a body to mean that records were refused.
      response.setHeader("pail-warning", REPAIR_WARNING);
      exchange.reportRepair();
    }
    if (refusals.length > 0) endpoint.sendRefusals(response, refusals, records);
    else response.writeHead(endpoint.successStatus).end();
  } finally {
    release?.();
  }
}

function findFormat({ formats }: IngestEndpoint, contentType: string): BodyFormat {
  const mediaType = contentType.split(";")[0]?.trim().toLowerCase() ?? "";
  const format = formats.get(mediaType);
  if (format) return format;
  throw badInput(`The content type must be one of ${[...formats.keys()].join(", ")}, not ${quoted(mediaType)}.`, {
    unsupportedMediaType: true,
  });
}

/** Every record gets a copy of the request's fields. Returns the size of those copies, or throws if it is too large. */
function checkAddedBytes(requestFields: readonly RequestField[], recordCount: number, limits: Limits): number {
  const bytes = Buffer.byteLength(JSON.stringify(requestFields)) * recordCount;
  const max = maxExpandedBytes(limits);
  if (bytes <= max) return bytes;
  throw limitExceeded("expandedBytes", max, "The records are too large once each has the request's fields");
}

/** With an idempotency key the ids follow from the key, because a retry is only recognised if its records are equal. */
function eventIdGenerator(userId: string, idempotencyKey: string | undefined): SenderContext["eventId"] {
  if (idempotencyKey === undefined) return () => randomUUID();
  return (index) =>
    createHash("sha256")
      .update(JSON.stringify([userId, idempotencyKey, index]))
      .digest("hex")
      .replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
}
