/**
 * Gives a log record the two fields that every query relies on, `content` and `loglevel`. Files and HTTP senders share
 * this step. It only adds fields:
 *
 *   { "level": 50, "msg": "boom" }  becomes  { "level": 50, "msg": "boom", "content": "boom", "loglevel": "ERROR" }
 *
 * A fieldset on `msg` also hides `content`, because the access check sees that the two are equal in the stored record.
 * So this must be the last step that changes a record. For the same reason `content` is only ever the copy of one
 * field, and is never put together from several, as rendering a Serilog template would do.
 */
import {
  CONTENT_SOURCES,
  LEVEL_SOURCES,
  OTEL_LEVEL_SOURCES,
  SYSLOG_LEVEL_SOURCES,
  withoutFinalLineBreaks,
} from "../policy/catalog/log-fields.js";
import {
  LEVEL_NAMES,
  type LevelScale,
  type LogLevel,
  OTEL_SEVERITIES,
  PINO_LEVELS,
  SYSLOG_SEVERITIES,
} from "../policy/catalog/log-levels.js";
import { levelOfLine } from "./line-level.js";
import { repairRecord } from "./repair-text.js";
import { SourceFields } from "./source-fields.js";

/** What the normaliser recognised in one record. */
export interface Recognized {
  /** The field that `content` was copied from. It is undefined if nothing was copied. */
  contentFrom: string | undefined;
  /** The field that `loglevel` was derived from, which is `content` for a plain line. It is undefined if none was added. */
  levelFrom: string | undefined;
  /** True if a NUL or a lone surrogate was replaced. */
  repaired: boolean;
}

type LogRecord = Record<string, unknown>;

const CONTENT_FIELDS = new SourceFields(CONTENT_SOURCES);
const LEVEL_FIELDS = new SourceFields(LEVEL_SOURCES);
/** The fields that hold a whole line as a program printed it, and not just the message of a structured record. */
const LINE_FIELDS = new Set([undefined, "log", "_raw", "textPayload", "message", "@message"]);
const NOT_A_LEVEL_IN_STATUS = new Set(["fail", "fine", "note"]);

/** Normalises a record in place. The record may be nested or flat. */
export function normalizeLog(record: LogRecord): Recognized {
  decodeJournalMessage(record);
  const repaired = repairRecord(record);
  const keys = Object.keys(record);
  const contentFrom = record.content === undefined ? addContent(record, keys) : undefined;
  const levelFrom = record.loglevel === undefined ? addLevel(record, keys, contentFrom) : undefined;
  return { contentFrom, levelFrom, repaired };
}

/** journalctl writes a message as an array of bytes if it has a control character, such as a colour code. */
function decodeJournalMessage(record: LogRecord): void {
  const message = record.MESSAGE;
  if (!Array.isArray(message) || message.length === 0) return;
  const isJournalEntry = "__REALTIME_TIMESTAMP" in record || "__CURSOR" in record || "PRIORITY" in record;
  if (isJournalEntry && message.every((byte) => Number.isInteger(byte) && byte >= 0 && byte <= 255))
    record.MESSAGE = Buffer.from(message).toString("utf8");
}

function addContent(record: LogRecord, keys: readonly string[]): string | undefined {
  for (const { name, value } of CONTENT_FIELDS.find(record, keys)) {
    if (typeof value !== "string") continue;
    record.content = withoutFinalLineBreaks(value);
    return name;
  }
  return undefined;
}

function addLevel(record: LogRecord, keys: readonly string[], contentFrom: string | undefined): string | undefined {
  const candidates = LEVEL_FIELDS.find(record, keys);
  // The loggers that write `msg` all write `level`, so in their records a `status` or a `severity` is the program's data.
  if (contentFrom === "msg") candidates.sort((a, b) => Number(b.name === "level") - Number(a.name === "level"));
  for (const { name, value } of candidates) {
    const level = readLevel(name, value, record);
    if (!level) continue;
    record.loglevel = level;
    return name;
  }
  // Serilog's compact format leaves out the level when it is Information.
  if (record["@l"] === undefined && record["@t"] !== undefined && (contentFrom === "@m" || contentFrom === "@mt")) {
    record.loglevel = "INFO";
    return "@l";
  }
  const level = typeof record.content === "string" && LINE_FIELDS.has(contentFrom) && levelOfLine(record.content);
  if (!level) return undefined;
  record.loglevel = level;
  return "content";
}

function readLevel(name: string, value: unknown, record: LogRecord): LogLevel | undefined {
  if (typeof value !== "string" && typeof value !== "number") return undefined;
  const text = String(value).toLowerCase();
  // `status` has many other uses, in which "A" or "fail" is no level.
  if (name.toLowerCase() === "status" && (text.length === 1 || NOT_A_LEVEL_IN_STATUS.has(text))) return undefined;
  // `s` is a level only in MongoDB's records.
  if (name === "s" && (record.ctx === undefined || record.msg === undefined)) return undefined;
  return LEVEL_NAMES.get(text) ?? numberScale(name, record)?.get(text);
}

/** A number means nothing without its scale: 3 is an error in syslog, and a trace in OpenTelemetry. */
function numberScale(name: string, record: LogRecord): LevelScale | undefined {
  if (SYSLOG_LEVEL_SOURCES.includes(name)) return SYSLOG_SEVERITIES;
  if (OTEL_LEVEL_SOURCES.includes(name)) return OTEL_SEVERITIES;
  if (name === "level") return record.short_message === undefined ? PINO_LEVELS : SYSLOG_SEVERITIES;
  return name === "severity" && record.facility !== undefined ? SYSLOG_SEVERITIES : undefined;
}
