/**
 * Finds the time of records that have fields (JSON, CSV and TSV). A "source" is a list of the fields whose values
 * together make a time: usually one field, or two such as `date` and `time`.
 */
import { badInput, quoted } from "../../../../core/errors.js";
import { isObject } from "../../../../core/storable.js";
import { type AddNote, BadRecordError, type EntryFields, type ParsedEntry, type ReadOptions } from "../entry.js";
import { timeMatcher } from "./matcher.js";
import type { TimeParts } from "./parts.js";
import { createTimeResolver, unreadableTimeError } from "./resolver.js";

export interface TimeExtractor {
  /** The names of the fields that times are read from. */
  fields: readonly string[];
  /** Returns the time in RFC 3339. If it returns undefined, the server gives the record its time of arrival. */
  extractTime(entry: ParsedEntry): string | undefined;
}

/**
 * Common names of time fields, best first, in lower case and without `@`, `_`, `-`, `.` and spaces. A comma joins two
 * fields that are read together.
 */
const COMMON_TIME_FIELDS = [
  ...["timestamp", "date,time", "time", "ts", "datetime", "eventtime", "eventtimestamp", "logtime", "timegenerated"],
  ...["timeunixnano", "realtimetimestamp", "timeiso8601", "timelocal", "asctime", "timemillis", "epoch", "unixtime"],
  ...["occurredat", "createdat", "created", "starttime", "date", "t"],
];

export function fieldTimeExtractor(
  sample: readonly ParsedEntry[],
  isTable: boolean,
  options: ReadOptions,
  note: AddNote,
): TimeExtractor {
  const matcher = timeMatcher(options.timeFormat);
  const match = (value: unknown): TimeParts | undefined =>
    typeof value === "string" ? matcher.value(value.trim()) : undefined;
  const sampleValues = (source: readonly string[]): unknown[] =>
    sample.map(({ fields }) => joinValues(fields, source)).filter((value) => value !== undefined);
  const names = [...new Set(sample.flatMap(({ fields }) => Object.keys(fields)))];

  /**
   * A field called `time` may hold a duration, so at least half of its values must be times. A field called `timestamp`
   * is always taken as the time, and a value that cannot be read is an error.
   */
  function containsTimes(source: string[]): boolean {
    const values = sampleValues(source);
    const times = values.filter(match).length;
    return /^@?timestamp$/i.test(source.join()) || (times > 0 && times * 2 >= values.length);
  }

  const sources = options.timeField
    ? [options.timeField.map((name) => findField(name, names, sample))]
    : commonSources([...new Set([...names, "timestamp"])]).filter(containsTimes);
  const primarySource = sources.find((source) => sampleValues(source).length > 0);
  // In a table that has times, a row without one is probably a row of units or totals, so it is reported as bad.
  const required = options.timeField ?? (isTable ? primarySource : undefined);
  const [rejectedSource] = primarySource ? [] : commonSources(names);
  const sampleTimes = sources.flatMap(sampleValues).flatMap((value) => match(value) ?? []);
  const resolveTime = createTimeResolver(sampleTimes, options, note);

  return {
    fields: sources.flat(),
    extractTime({ fields, line }) {
      for (const source of sources) {
        const value = joinValues(fields, source);
        if (value === undefined) continue;
        const parts = match(value);
        const time = parts && resolveTime(parts, line);
        if (time === undefined) throw unreadableTimeError(value, source.join());
        if (!options.timeField && source.join() !== "timestamp") {
          note(
            `field ${source}`,
            `The time is read from ${source.map(quoted).join(" and ")}. To use another field, pass --time-field.`,
          );
        }
        return time;
      }
      if (required) throw new BadRecordError(`There is no time in ${quoted(required.join())}.`);
      if (rejectedSource) {
        const found = `${quoted(rejectedSource.join())} holds no time in a known format`;
        note("untimed", `${found}, so the records get the time of the import. See --time-field and --time-format.`);
      }
      note(
        "untimed",
        `Records without a time (the first is on line ${line}) get the time of the import. To name the time field, pass --time-field.`,
      );
      return undefined;
    },
  };
}

/** Returns the sources among these field names that have a common name for a time, best first. */
function commonSources(names: readonly string[]): string[][] {
  const namesMatching = (commonName: string): string[] =>
    names
      .filter((name) => name.toLowerCase().replace(/[@_. -]/g, "") === commonName)
      .sort((a, b) => Number(b === commonName) - Number(a === commonName));
  return COMMON_TIME_FIELDS.flatMap((commonName) => {
    if (!commonName.includes(",")) return namesMatching(commonName).map((name) => [name]);
    const pair = commonName.split(",").flatMap((part) => namesMatching(part).slice(0, 1));
    return pair.length === 2 ? [pair] : [];
  });
}

function findField(wanted: string, names: readonly string[], sample: readonly ParsedEntry[]): string {
  if (sample.length === 0 || sample.some(({ fields }) => valueAt(fields, wanted) !== undefined)) return wanted;
  const found = names.find((name) => name.toLowerCase() === wanted.toLowerCase());
  if (found !== undefined) return found;
  const known = names.slice(0, 30).map(quoted).join(", ");
  throw badInput(`--time-field names ${quoted(wanted)}, but the first records have only ${known}.`);
}

/**
 * Joins the values of a source's fields with spaces, or returns undefined if one is missing. An object or an array is
 * returned as it is, so that the error message can show it.
 */
function joinValues(fields: EntryFields, source: readonly string[]): unknown {
  const values = source.map((name) => valueAt(fields, name) ?? "");
  if (values.includes("")) return undefined;
  return values.find((value) => typeof value === "object") ?? values.join(" ");
}

/** Looks up a field. A name such as `a.b` also finds the value in `{ a: { b } }`. */
function valueAt(fields: EntryFields, name: string): unknown {
  if (Object.hasOwn(fields, name)) return fields[name];
  for (let dot = name.indexOf("."); dot >= 0; dot = name.indexOf(".", dot + 1)) {
    const inner = Object.hasOwn(fields, name.slice(0, dot)) ? fields[name.slice(0, dot)] : undefined;
    if (isObject(inner)) return valueAt(inner, name.slice(dot + 1));
  }
  return undefined;
}
