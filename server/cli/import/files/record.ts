/**
 * Turns a parsed entry into a record: sets its timestamp, converts its types, applies `--set`, and lastly gives a log
 * its `content` and `loglevel`.
 */
import { badInput } from "../../../core/errors.js";
import { isObject } from "../../../core/storable.js";
import {
  type BadLine,
  BadRecordError,
  type EntryFields,
  type FileEntry,
  type FileFormat,
  isParsed,
  type ParsedEntry,
  type ReadOptions,
  type SourceText,
} from "./entry.js";
import { convertNumberFields } from "./json/number-fields.js";
import { stringifyObject } from "./json/value.js";
import { createNormalizer } from "./normalize.js";
import type { ReadNotes } from "./notes.js";
import { checkStorable } from "./storable.js";
import { inferColumnTypes } from "./table/column-types.js";
import { fieldTimeExtractor, type TimeExtractor } from "./time/from-fields.js";
import { lineTimeExtractor } from "./time/from-lines.js";
import { createTimeWatcher } from "./time/unusual-times.js";

/** A record that is ready to send. `json` is the record in the form that the `ingest` mutation takes. */
export type PreparedRecord = SourceText & { json: string };
export type ImportItem = PreparedRecord | BadLine;

export interface RecordConverter {
  /** Call this in the order of the file, because a time may depend on the one before it. */
  toItem(entry: FileEntry): ImportItem;
  assumesYear: boolean;
}

/** The new name of a field that is called `timestamp` but is not used as the record's time. */
const RENAMED_TIMESTAMP = "original_timestamp";
const TABLE_FORMATS: readonly FileFormat[] = ["csv", "tsv", "pail-csv"];
export const LOG_FORMATS: readonly FileFormat[] = ["lines", "logfmt", "access", "syslog", "cri", "w3c"];

/** Infers the time field and the column types from a file's first entries. */
export function createRecordConverter(
  entries: readonly FileEntry[],
  { format, header }: { format: FileFormat; header: string | undefined },
  options: ReadOptions,
  notes: ReadNotes,
): RecordConverter {
  const sample = entries.map((entry) => checkStorable(entry, options.raw)).filter(isParsed);
  const timeExtractor = chooseTimeExtractor(sample, format, options, notes);
  const isTime = (name: string): boolean => name === "timestamp" || timeExtractor.fields.includes(name);
  const convertTypes = inferColumnTypes(
    sample.filter(({ needsTypes }) => needsTypes),
    isTime,
    header?.includes(";") ?? false,
    // Programs write their logs with a decimal point, whatever the country.
    LOG_FORMATS.includes(format) ? { ...options, decimal: options.decimal ?? "point" } : options,
    notes.add,
  );
  const timestampIsTime = timeExtractor.fields.includes("timestamp");
  const setFields = options.set && Object.fromEntries(options.set);
  const watchTime = createTimeWatcher(notes);
  const normalize = options.raw ? undefined : createNormalizer(options, notes);

  function renameTimestamp(fields: EntryFields): void {
    if (Object.hasOwn(fields, RENAMED_TIMESTAMP))
      throw new BadRecordError(
        `The field "timestamp" cannot be kept as "${RENAMED_TIMESTAMP}", because the record already has that field.`,
      );
    notes.add(
      "displaced",
      `The field "timestamp" is not used as the time of the records, so it was renamed to "${RENAMED_TIMESTAMP}".`,
    );
    fields[RENAMED_TIMESTAMP] = fields.timestamp;
  }

  function buildRecord(entry: ParsedEntry): EntryFields {
    const { fields, line } = entry;
    const timestamp = timeExtractor.extractTime(entry);
    if (timestamp !== undefined) watchTime(timestamp, line);
    else if (timeExtractor.untimed) notes.count(timeExtractor.untimed, line);
    if (entry.needsTypes) convertTypes(entry);
    else if (options.numberField && !options.raw) convertNumberFields(fields, options);
    if (fields.timestamp !== undefined && (!timestampIsTime || entry.time !== undefined)) renameTimestamp(fields);
    for (const [name] of options.set ?? []) removeField(fields, name);
    // The timestamp is named first so that it is printed first, and set again in case the fields have their own.
    const record: EntryFields = { timestamp, ...fields, ...setFields };
    record.timestamp = timestamp;
    return normalize?.(record, entry) ?? record;
  }

  function toItem(unchecked: FileEntry): ImportItem {
    const entry = checkStorable(unchecked, options.raw);
    if (!isParsed(entry)) return entry;
    const { line, text } = entry;
    try {
      return { line, text, json: stringifyObject(buildRecord(entry)) };
    } catch (error) {
      if (error instanceof BadRecordError) return { line, text, problem: error.message };
      throw error;
    }
  }

  return { toItem, assumesYear: timeExtractor.assumesYear ?? false };
}

function chooseTimeExtractor(
  sample: readonly ParsedEntry[],
  format: FileFormat,
  options: ReadOptions,
  notes: ReadNotes,
): TimeExtractor {
  if (options.ignoreTime || (sample.length === 0 && format === "lines"))
    return { fields: [], extractTime: () => undefined };
  if (!LOG_FORMATS.includes(format))
    return fieldTimeExtractor(sample, TABLE_FORMATS.includes(format), options, notes.add);
  if (options.timeField && sample.every(({ isPlain }) => isPlain)) {
    throw badInput(
      "--time-field cannot be used, because the file was read as plain lines, which have no fields. If that is wrong, pass --format.",
    );
  }
  return lineTimeExtractor(sample, options, notes);
}

/**
 * Removes a field that `--set` replaces. The name `a.b` is also removed from `{ a: { b } }`, because the server
 * flattens nested objects and would then see the field twice.
 */
function removeField(fields: EntryFields, name: string): void {
  delete fields[name];
  for (const [key, inner] of Object.entries(fields)) {
    if (!isObject(inner) || !name.startsWith(`${key}.`) || Object.keys(inner).length === 0) continue;
    removeField(inner, name.slice(key.length + 1));
    if (Object.keys(inner).length === 0) delete fields[key];
  }
}
