/** OTLP's answers, each in the encoding of its request. */
import { messageType } from "../ingest/otlp/schema.js";
import type { Signal } from "../ingest/otlp/signal.js";
import type { Refusal } from "../services/data/write-access.js";
import { type Exchange, type Failure, mediaTypeOf, send, statusOf } from "./exchange.js";

export const PROTOBUF_TYPE = "application/x-protobuf";
export const JSON_TYPE = "application/json";

const REFUSALS_NAMED = 5;
const BAD_REQUEST_TYPE = "type.googleapis.com/google.rpc.BadRequest";

/** The limits that a smaller batch would keep. */
const SIZE_LIMITS: ReadonlySet<unknown> = new Set([
  "recordsPerRequest",
  "expandedBytes",
  "protobufValues",
  "jsonContainers",
]);

/** google.rpc.Code */
const RPC_CODES: Readonly<Record<Failure["code"], number>> = {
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

/** Success, or with refusals or warnings a partial success, which a client must not retry. */
export function sendOutcome(
  exchange: Exchange,
  { rejectedName }: Signal,
  refusals: readonly Refusal[],
  warnings: readonly string[],
): void {
  const rejected = refusals.length;
  const others = rejected > REFUSALS_NAMED ? [`${rejected - REFUSALS_NAMED} more were rejected.`] : [];
  const named = refusals.slice(0, REFUSALS_NAMED).map(({ message }) => message);
  const errorMessage = [...named, ...others, ...warnings].join(" ");
  const binary = errorMessage ? { partialSuccess: { rejected, errorMessage } } : {};
  const json = errorMessage ? { partialSuccess: { [rejectedName]: String(rejected), errorMessage } } : {};
  answer(exchange, 200, "Response", binary, json);
}

export function sendFailure(exchange: Exchange, failure: Failure): void {
  const status = SIZE_LIMITS.has(failure.details.limit) ? 413 : statusOf(failure);
  const common = { code: RPC_CODES[failure.code], message: failure.message };
  const value = { fieldViolations: [{ field: failure.details.field, description: failure.message }] };
  const binary = status === 400 ? { ...common, details: [{ typeUrl: BAD_REQUEST_TYPE, value }] } : common;
  const json = status === 400 ? { ...common, details: [{ "@type": BAD_REQUEST_TYPE, ...value }] } : common;
  answer(exchange, status, "Status", binary, json);
}

export function sendWrongMethod(exchange: Exchange): void {
  const status = { code: UNIMPLEMENTED, message: "OTLP takes only POST." };
  exchange.response.setHeader("allow", "POST");
  answer(exchange, 405, "Status", status, status);
}

function answer({ request, response }: Exchange, status: number, type: string, binary: object, json: object): void {
  if (mediaTypeOf(request) === PROTOBUF_TYPE)
    send(response, status, PROTOBUF_TYPE, messageType(type).encode(binary).finish());
  else send(response, status, JSON_TYPE, JSON.stringify(json));
}
