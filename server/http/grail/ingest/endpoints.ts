/** Grail's ingest endpoints: what each one takes, and how it answers. */
import type { ServerResponse } from "node:http";
import { isObject } from "../../../core/storable.js";
import { fromCloudEvent, toBusinessEvent, toEvent } from "../../../ingest/grail/events.js";
import type { Fields, SenderContext } from "../../../ingest/grail/fields.js";
import { toLogRecord } from "../../../ingest/grail/logs.js";
import { describeRefusals, type Refusal } from "../../../services/data/write-access.js";
import { sendJson } from "../../exchange.js";
import { type BodyReader, readJson, readJsonLines, readPlainText } from "./bodies.js";

export interface BodyFormat {
  read: BodyReader;
  convert(sent: unknown, context: SenderContext, index: number): Fields;
}

export interface IngestEndpoint {
  /** The table that the endpoint writes to. */
  table: string;
  path: string;
  /** The formats that it takes, by media type. */
  formats: ReadonlyMap<string, BodyFormat>;
  /** Whether the query string and the header `X-Dynatrace-Attr` add fields. */
  takesRequestFields: boolean;
  /** The status if every record is stored. */
  successStatus: number;
  sendRefusals(response: ServerResponse, refusals: readonly Refusal[], sent: readonly unknown[]): void;
}

const JSON_LINES_TYPES = ["jsonl", "jsonlines", "jsonlines+json", "x-ndjson", "x-jsonlines"];
const CLOUD_EVENT_TYPES = ["cloudevent+json", "cloudevent-batch+json", "cloudevents+json", "cloudevents-batch+json"];
/** The answer to a batch of events lists this many of the invalid ones, and only counts the others. */
const MAX_LISTED_EVENTS = 100;

export const INGEST_ENDPOINTS: readonly IngestEndpoint[] = [
  {
    table: "logs",
    path: "/api/v2/logs/ingest",
    formats: new Map([
      ...applicationTypes(["json"], { read: readJson, convert: toLogRecord }),
      ...applicationTypes(JSON_LINES_TYPES, { read: readJsonLines, convert: toLogRecord }),
      ["text/plain", { read: readPlainText, convert: toLogRecord }],
    ]),
    takesRequestFields: true,
    successStatus: 204,
    sendRefusals: sendLogRefusals,
  },
  {
    table: "bizevents",
    path: "/api/v2/bizevents/ingest",
    formats: new Map([
      ...applicationTypes(["json"], { read: readJson, convert: toBusinessEvent }),
      ...applicationTypes(CLOUD_EVENT_TYPES, { read: readJson, convert: fromCloudEvent }),
    ]),
    takesRequestFields: false,
    successStatus: 202,
    sendRefusals: sendEventRefusals,
  },
  {
    table: "events",
    path: "/platform/ingest/v1/events",
    formats: new Map(applicationTypes(["json"], { read: readJson, convert: toEvent })),
    takesRequestFields: true,
    successStatus: 202,
    sendRefusals: sendEventRefusals,
  },
];

function applicationTypes(subtypes: readonly string[], format: BodyFormat): [string, BodyFormat][] {
  return subtypes.map((subtype) => [`application/${subtype}`, format]);
}

/** The status is 200 if some records are stored, and 400 if none is. */
function sendLogRefusals(response: ServerResponse, refusals: readonly Refusal[], sent: readonly unknown[]): void {
  const message = summarize(refusals, sent);
  if (refusals.length < sent.length) sendJson(response, 200, { details: { code: 200, message } });
  else sendJson(response, 400, { error: { code: 400, message } });
}

/** The status is 400 even though the valid events are stored, as it is in Grail. */
function sendEventRefusals(response: ServerResponse, refusals: readonly Refusal[], sent: readonly unknown[]): void {
  const errors = refusals.slice(0, MAX_LISTED_EVENTS).map(({ record: index, description }) => {
    const event = sent[index];
    return { index, id: textMember(event, "id"), source: textMember(event, "source"), message: description };
  });
  sendJson(response, 400, { errors, error: { code: 400, message: summarize(refusals, sent) } });
}

function textMember(event: unknown, name: string): string | undefined {
  const value = isObject(event) ? event[name] : undefined;
  return typeof value === "string" ? value : undefined;
}

function summarize(refusals: readonly Refusal[], sent: readonly unknown[]): string {
  return [`Stored ${sent.length - refusals.length} of ${sent.length} records.`, ...describeRefusals(refusals)].join(
    " ",
  );
}
