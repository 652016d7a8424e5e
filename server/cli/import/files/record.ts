/** Turns a parsed entry into the record that is sent: sets its timestamp, converts its types, and applies `--set`. */
import { PailError, quoted } from "../../../core/errors.js";
import { checkJson, isObject } from "../../../core/storable.js";
import {
  type AddNote,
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
import { stringifyObject } from "./json/value.js";
import { inferColumnTypes } from "./table/column-types.js";
import { fieldTimeExtractor, type TimeExtractor } from "./time/from-fields.js";
import { lineTimeExtractor } from "./time/from-lines.js";

/** A record that is ready to send. `json` is the record in the form that the `ingest` mutation takes. */
export type PreparedRecord = SourceText & { json: string };
export type ImportItem = PreparedRecord | BadLine;

/** The new name of a field that is called `timestamp` but is not used as the record's time. */
const RENAMED_TIMESTAMP = "original_timestamp";

/**
 * Infers the time field and the column types from a file's first entries, and returns the function that converts each
 * entry.
 */
export function createRecordConverter(
  entries: readonly FileEntry[],
  { format, header }: { format: FileFormat; header: string | undefined },
  options: ReadOptions,
  note: AddNote,
): (entry: FileEntry) => ImportItem {
  const sample = entries.map(checkStorable).filter(isParsed);
  const timeExtractor = chooseTimeExtractor(sample, format, options, note);
  const isTime = (name: string): boolean => name === "timestamp" || timeExtractor.fields.includes(name);
  const convertTypes = isTable(format)
    ? inferColumnTypes(sample, isTime, header?.includes(";") ?? false, options, note)
    : undefined;
  const timestampIsTime = timeExtractor.fields.includes("timestamp");

  function buildRecord(entry: ParsedEntry): EntryFields {
    const timestamp = timeExtractor.extractTime(entry);
    convertTypes?.(entry);
    const { timestamp: originalTimestamp, ...fields } = entry.fields;
    if (originalTimestamp !== undefined && !timestampIsTime) {
      if (Object.hasOwn(fields, RENAMED_TIMESTAMP))
        throw new BadRecordError(
          `The field "timestamp" cannot be kept as "${RENAMED_TIMESTAMP}", because the record already has that field.`,
        );
      note(
        "displaced",
        `The field "timestamp" is not used as the time of the records, so it was renamed to "${RENAMED_TIMESTAMP}".`,
      );
      fields[RENAMED_TIMESTAMP] = originalTimestamp;
    }
    for (const [name] of options.set ?? []) removeField(fields, name);
    return { timestamp, ...fields, ...(options.set && Object.fromEntries(options.set)) };
  }

  return (unchecked) => {
    const entry = checkStorable(unchecked);
    if (!isParsed(entry)) return entry;
    const { line, text } = entry;
    try {
      return { line, text, json: stringifyObject(buildRecord(entry)) };
    } catch (error) {
      if (error instanceof BadRecordError) return { line, text, problem: error.message };
      throw error;
    }
  };
}

function isTable(format: FileFormat): boolean {
  return format === "csv" || format === "tsv";
}

function chooseTimeExtractor(
  sample: readonly ParsedEntry[],
  format: FileFormat,
  options: ReadOptions,
  note: AddNote,
): TimeExtractor {
  if (options.ignoreTime || (sample.length === 0 && format === "lines"))
    return { fields: [], extractTime: () => undefined };
  if (format !== "lines") return fieldTimeExtractor(sample, isTable(format), options, note);
  if (!options.timeField) return lineTimeExtractor(sample, options, note);
  throw new PailError(
    "BAD_USER_INPUT",
    "--time-field cannot be used, because the file was read as plain lines, which have no fields. If that is wrong, pass --format.",
  );
}

/**
 * Marks an entry as bad if it holds a value that cannot be stored. The server checks this too, but checking here shows
 * the problem in a dry run, and keeps deep nesting from overflowing the stack in later steps.
 */
function checkStorable(entry: FileEntry): FileEntry {
  if (!isParsed(entry)) return entry;
  let field = "";
  try {
    for (field of Object.keys(entry.fields)) {
      checkJson(field, "has a name that");
      checkJson(entry.fields[field], "has a value that");
    }
    return entry;
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    return { line: entry.line, text: entry.text, problem: `The field ${quoted(field)} ${error.message}` };
  }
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
