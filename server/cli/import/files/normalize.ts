/** The last step of building a record: repairs what the server would refuse, and runs the normaliser for logs. */
import { isObject } from "../../../core/storable.js";
import { levelOfLine } from "../../../ingest/line-level.js";
import { normalizeLog } from "../../../ingest/normalize-log.js";
import { type Field, mergeFields } from "../../../ingest/otlp/attributes.js";
import { repairRecord } from "../../../ingest/repair-text.js";
import type { EntryFields, ReadOptions, SourceText } from "./entry.js";
import type { Counted, ReadNotes } from "./notes.js";

const REPAIRED: Counted = {
  noun: "record",
  describe: (amount) => `Characters that cannot be stored, such as NUL, were replaced with U+FFFD in ${amount}.`,
};
const RENAMED: Counted = {
  noun: "record",
  describe: (amount) =>
    `A name was empty or given twice in ${amount}. An empty name became "_", and a second value "NAME.overwritten1".`,
};

export function createNormalizer(
  { table = "logs", format }: ReadOptions,
  notes: ReadNotes,
): (record: EntryFields, source: SourceText) => EntryFields {
  const countContent = counterBySource(notes, (field) => `The content was copied from "${field}"`);
  const countLevel = counterBySource(
    notes,
    (field) => `The loglevel was read from ${field === "content" ? "the start of the line" : `"${field}"`}`,
  );
  return (original, { line, text }) => {
    let record = original;
    if (hasNameConflict(record)) {
      record = mergeFields([flatten(record, "")]);
      notes.count(RENAMED, line);
    }
    if (table !== "logs") {
      if (repairRecord(record)) notes.count(REPAIRED, line);
      return record;
    }
    const { contentFrom, levelFrom, repaired } = normalizeLog(record);
    if (repaired) notes.count(REPAIRED, line);
    if (contentFrom) countContent(contentFrom, line);
    // Without its syslog header, a message such as "error: no route" looks like a line that starts with a level.
    if (format === "syslog" && levelFrom === "content" && !levelOfLine(text)) delete record.loglevel;
    else if (levelFrom) countLevel(levelFrom, line);
    return record;
  };
}

/** Counts records separately for each field that a value came from. */
function counterBySource(notes: ReadNotes, describe: (field: string) => string): (field: string, line: number) => void {
  const counters = new Map<string, Counted>();
  return (field, line) => {
    const counter = counters.get(field) ?? {
      noun: "record",
      omitsLine: true,
      describe: (amount) => `${describe(field)} in ${amount}.`,
    };
    counters.set(field, counter);
    notes.count(counter, line);
  };
}

/** Whether the server would refuse a name because it is empty, or because it is given both nested and with dots. */
function hasNameConflict(record: EntryFields): boolean {
  let isNested = false;
  for (const key in record) isNested ||= isObject(record[key]);
  if (!isNested) return Object.hasOwn(record, "");
  if (!hasDottedOrEmptyKey(record)) return false;
  const names = flatten(record, "").map(([name]) => name);
  return new Set(names).size < names.length || hasEmptyKey(record);
}

function hasDottedOrEmptyKey(object: EntryFields): boolean {
  return someKey(object, (key) => key === "" || key.includes("."));
}

function hasEmptyKey(object: EntryFields): boolean {
  return someKey(object, (key) => key === "");
}

function someKey(object: EntryFields, test: (key: string) => boolean): boolean {
  for (const key in object) {
    const value = object[key];
    if (test(key) || (isObject(value) && someKey(value, test))) return true;
  }
  return false;
}

function flatten(object: EntryFields, prefix: string, fields: Field[] = []): Field[] {
  for (const [key, value] of Object.entries(object)) {
    const name = prefix + (key || "_");
    if (isObject(value) && Object.keys(value).length > 0) flatten(value, `${name}.`, fields);
    else fields.push([name, value]);
  }
  return fields;
}
