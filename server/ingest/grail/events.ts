/** Turns what was sent to Grail's routes for events and for business events into records. */
import { isObject } from "../../core/storable.js";
import { RecordProblem } from "../flatten.js";
import {
  addRequestFields,
  type Fields,
  overwriteField,
  readTimestampField,
  type SenderContext,
  toFlatFields,
} from "./fields.js";
import { readSenderTime } from "./time.js";

const REQUIRED_CLOUD_EVENT_ATTRIBUTES = ["specversion", "id", "source", "type"];
const CLOUD_EVENT_FIELD_NAMES = new Map([
  ["id", "event.id"],
  ["source", "event.provider"],
  ["type", "event.type"],
]);

export function toEvent(sent: unknown, context: SenderContext): Fields {
  const fields = toFlatFields(sent, context);
  addRequestFields(fields, context);
  readTimestampField(fields, context);
  return fields;
}

export function toBusinessEvent(sent: unknown, context: SenderContext, index: number): Fields {
  return completeBusinessEvent(toFlatFields(sent, context), context, index);
}

/** The members of `data` become the record's fields. The event's own attributes win over those of the same name. */
export function fromCloudEvent(sent: unknown, context: SenderContext, index: number): Fields {
  if (!isObject(sent)) throw new RecordProblem(undefined, "is not a JSON object");
  const missing = REQUIRED_CLOUD_EVENT_ATTRIBUTES.find((name) => typeof sent[name] !== "string" || sent[name] === "");
  if (missing) throw new RecordProblem(missing, "is required in a CloudEvent, and must be a string");
  const { data, specversion: _, ...attributes } = sent;
  const fields = toFlatFields(isObject(data) ? data : { data }, context);
  for (const [name, value] of Object.entries(toFlatFields(attributes, context))) {
    const isTime = name === "time" && readSenderTime(value, context.now) !== undefined;
    overwriteField(fields, isTime ? "timestamp" : (CLOUD_EVENT_FIELD_NAMES.get(name) ?? name), value);
  }
  return completeBusinessEvent(fields, context, index);
}

function completeBusinessEvent(fields: Fields, context: SenderContext, index: number): Fields {
  readTimestampField(fields, context);
  fields["event.id"] ??= context.eventId(index);
  overwriteField(fields, "event.kind", "BIZ_EVENT");
  return fields;
}
