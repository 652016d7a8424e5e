/** Writes OTLP/HTTP responses. A response uses the same encoding as its request, either protobuf or JSON. */
import { messageType } from "../../ingest/otlp/schema.js";
import type { Signal } from "../../ingest/otlp/signal.js";
import { describeRefusals, type Refusal } from "../../services/data/write-access.js";
import { type Exchange, type PublicError, requestMediaType, send } from "../exchange.js";
import { ingestStatus } from "../ingest.js";

export const PROTOBUF_TYPE = "application/x-protobuf";
export const JSON_TYPE = "application/json";

const BAD_REQUEST_TYPE = "type.googleapis.com/google.rpc.BadRequest";

/** The google.rpc.Code for each of Pail's error codes. */
const RPC_CODES: Readonly<Record<PublicError["code"], number>> = {
  BAD_USER_INPUT: 3,
  INVALID_POLICY: 3,
  NOT_FOUND: 5,
  FORBIDDEN: 7,
  LIMIT_EXCEEDED: 8,
  CONFLICT: 10,
  INTERNAL_SERVER_ERROR: 13,
  UNAVAILABLE: 14,
  UNAUTHENTICATED: 16,
};
const UNIMPLEMENTED = 12;

/**
 * Sends HTTP 200. If records were rejected or there are warnings, the body reports a partial success, which OTLP
 * forbids the client to retry.
 */
export function sendExportResponse(
  exchange: Exchange,
  { rejectedCountField }: Signal,
  refusals: readonly Refusal[],
  warnings: readonly string[],
): void {
  const rejected = refusals.length;
  const errorMessage = [...describeRefusals(refusals), ...warnings].join(" ");
  const protobuf = errorMessage ? { partialSuccess: { rejected, errorMessage } } : {};
  const json = errorMessage ? { partialSuccess: { [rejectedCountField]: String(rejected), errorMessage } } : {};
  sendMessage(exchange, 200, "Response", protobuf, json);
}

/** Sends an error as a google.rpc.Status message. */
export function sendErrorStatus(exchange: Exchange, failure: PublicError): void {
  const status = ingestStatus(failure);
  const common = { code: RPC_CODES[failure.code], message: failure.message };
  const value = { fieldViolations: [{ field: failure.details.field, description: failure.message }] };
  const protobuf = status === 400 ? { ...common, details: [{ typeUrl: BAD_REQUEST_TYPE, value }] } : common;
  const json = status === 400 ? { ...common, details: [{ "@type": BAD_REQUEST_TYPE, ...value }] } : common;
  sendMessage(exchange, status, "Status", protobuf, json);
}

export function sendMethodNotAllowed(exchange: Exchange): void {
  const status = { code: UNIMPLEMENTED, message: "OTLP takes only POST." };
  exchange.response.setHeader("allow", "POST");
  sendMessage(exchange, 405, "Status", status, status);
}

function sendMessage(
  { request, response }: Exchange,
  status: number,
  typeName: string,
  protobuf: object,
  json: object,
): void {
  if (requestMediaType(request) === PROTOBUF_TYPE)
    send(response, status, PROTOBUF_TYPE, messageType(typeName).encode(protobuf).finish());
  else send(response, status, JSON_TYPE, JSON.stringify(json));
}
