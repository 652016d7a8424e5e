/** From an entry's fields to the record that is sent: its time, its types, and the fields of `--set`. */
import { PailError, quoted } from "../../../core/errors.js";
import { checkJson } from "../../../core/storable.js";
import {
  type Bad,
  BadRecord,
  type Entry,
  type Fields,
  type Format,
  isFields,
  isParsed,
  type Note,
  type Parsed,
  type ReadOptions,
  type Source,
} from "./entry.js";
import { stringifyObject } from "./json/value.js";
import { planTypes } from "./table/types.js";
import { type Timing, timeOfFields } from "./time/of-fields.js";
import { timeOfLines } from "./time/of-lines.js";

/** `json` is the record as `ingest` takes it. */
export type Ready = Source & { json: string };
export type Item = Ready | Bad;

/** Where a field called `timestamp` goes when it is not the record's time. */
const DISPLACED = "original_timestamp";

export function planRecords(
  entries: readonly Entry[],
  { format, header }: { format: Format; header: string | undefined },
  options: ReadOptions,
  note: Note,
): (entry: Entry) => Item {
  const sample = entries.map(storable).filter(isParsed);
  const timing = planTiming(sample, format, options, note);
  const isTime = (name: string): boolean => name === "timestamp" || timing.fields.includes(name);
  const retype = isTable(format) ? planTypes(sample, isTime, header?.includes(";") ?? false, options, note) : undefined;
  const timestampIsTime = timing.fields.includes("timestamp");

  function build(entry: Parsed): Fields {
    const timestamp = timing.timeOf(entry);
    retype?.(entry);
    const { timestamp: own, ...fields } = entry.fields;
    if (own !== undefined && !timestampIsTime) {
      if (Object.hasOwn(fields, DISPLACED)) throw new BadRecord(`There is both "timestamp" and "${DISPLACED}".`);
      note("displaced", `The field "timestamp" is not the records' time, and is kept as "${DISPLACED}".`);
      fields[DISPLACED] = own;
    }
    for (const [name] of options.set ?? []) remove(fields, name);
    return { timestamp, ...fields, ...(options.set && Object.fromEntries(options.set)) };
  }

  return (unchecked) => {
    const entry = storable(unchecked);
    if (!isParsed(entry)) return entry;
    const { line, text } = entry;
    try {
      return { line, text, json: stringifyObject(build(entry)) };
    } catch (error) {
      if (error instanceof BadRecord) return { line, text, problem: error.message };
      throw error;
    }
  };
}

function isTable(format: Format): boolean {
  return format === "csv" || format === "tsv";
}

function planTiming(sample: readonly Parsed[], format: Format, options: ReadOptions, note: Note): Timing {
  if (options.ignoreTime || (sample.length === 0 && format === "lines")) return { fields: [], timeOf: () => undefined };
  if (format !== "lines") return timeOfFields(sample, isTable(format), options, note);
  if (!options.timeField) return timeOfLines(sample, options, note);
  throw new PailError("BAD_USER_INPUT", "--time-field needs fields, but this was read as plain lines. See --format.");
}

/** The server would refuse these too. Found here, they show in a dry run, and nesting cannot overflow the stack. */
function storable(entry: Entry): Entry {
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

/** Takes a dotted name out of nested objects too, where it would clash with the value that replaces it. */
function remove(fields: Fields, name: string): void {
  delete fields[name];
  for (const [key, inner] of Object.entries(fields)) {
    if (!isFields(inner) || !name.startsWith(`${key}.`) || Object.keys(inner).length === 0) continue;
    remove(inner, name.slice(key.length + 1));
    if (Object.keys(inner).length === 0) delete fields[key];
  }
}
