/** Turns what was sent to Grail's log ingest route into a record of the logs table. */
import { formatInstant } from "../../core/time.js";
import { TIME_SOURCES, withoutFinalLineBreaks } from "../../policy/catalog/log-fields.js";
import { LEVEL_NAMES, type LogLevel, statusOfLevel } from "../../policy/catalog/log-levels.js";
import { normalizeLog } from "../normalize-log.js";
import { SourceFields } from "../source-fields.js";
import { addRequestFields, type Fields, readTimestampField, type SenderContext, toFlatFields } from "./fields.js";
import { readSenderTime } from "./time.js";

const TIME_FIELDS = new SourceFields(TIME_SOURCES);

export function toLogRecord(sent: unknown, context: SenderContext): Fields {
  const fields = toFlatFields(sent, context);
  addRequestFields(fields, context);
  setTime(fields, context);
  if (fields.loglevel === null) fields.loglevel = undefined;
  const { levelFrom } = normalizeLog(fields);
  const level = levelOfName(fields.loglevel);
  fields.loglevel = level ?? fields.loglevel ?? "NONE";
  // A `status` that is not the record's level, such as an HTTP status, is the sender's data and is kept.
  if (fields.status == null || levelFrom === "status") fields.status = level ? statusOfLevel(level) : "NONE";
  return fields;
}

/** The first time field that the record has decides. Unless it is `timestamp` itself, it also stays as a field. */
function setTime(fields: Fields, context: SenderContext): void {
  if (fields.timestamp != null) {
    readTimestampField(fields, context);
    return;
  }
  const sent = TIME_FIELDS.find(fields).find(({ value }) => value != null)?.value;
  const time = readSenderTime(sent, context.now);
  if (time !== undefined) fields.timestamp = formatInstant(time);
  // A fieldset on the time field hides this copy too, but only if it is text and has this very name.
  else if (typeof sent === "string") fields.unparsed_timestamp ??= withoutFinalLineBreaks(sent);
}

/** Like Grail, this goes by the first letters of a name that it does not know. */
function levelOfName(value: unknown): LogLevel | undefined {
  if (typeof value !== "string") return undefined;
  const name = value.toLowerCase();
  if (name === "none") return undefined;
  return LEVEL_NAMES.get(name) ?? (name.startsWith("emerg") ? "EMERGENCY" : LEVEL_NAMES.get(name.charAt(0)));
}
