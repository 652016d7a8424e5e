/**
 * Finds the time of records that have fields (JSON, CSV and TSV). A "source" is a list of the fields whose values
 * together make a time: usually one field, or two such as `date` and `time`.
 */
import { badInput, quoted } from "../../../../core/errors.js";
import { isObject } from "../../../../core/storable.js";
import { type AddNote, BadRecordError, type EntryFields, type ParsedEntry, type ReadOptions } from "../entry.js";
import type { Counted } from "../notes.js";
import { timeMatcher } from "./matcher.js";
import type { TimeParts } from "./parts.js";
import { createTimeResolver, unreadableTimeError } from "./resolver.js";

export interface TimeExtractor {
  /** The names of the fields that times are read from. */
  fields: readonly string[];
  /** How the summary counts the entries that get no time. */
  untimed?: Counted;
  /** The time of the first entry in the sample that has one. */
  firstTime?: string;
  /** True if the dates have no year, and each is read as its most recent occurrence without the user asking for it. */
  assumesYear?: boolean;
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
/** Further names, which `--raw` does not know. They are those of Windows, Kubernetes, MongoDB, W3C logs and others. */
const MORE_TIME_FIELDS = [
  ...["timecreated", "dateandtime", "timewritten", "requestreceivedtimestamp", "t$date", "logtimestamp", "timemicro"],
  ...[
    "timeutc",
    "timestamputc",
    "datetimeutc",
    "timegeneratedutc",
    "startutc",
    "edgestarttimestamp",
    "timemsec",
    "instant",
    "startedat",
    "datelocal,timelocal",
    "msec",
  ],
];
/** Times that lie in a nested object. */
const NESTED_TIME_FIELDS = ["t.$date"];
const MAX_CACHED_NAMES = 10_000;

/** 2026-05-03T05:00:00.000Z, on any day but 29 February. Such a time is valid, and needs no conversion. */
const CANONICAL_TIME =
  /^2\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/;

const UNTIMED: Counted = {
  noun: "record",
  describe: (amount) =>
    `No time was found in ${amount}, so the time of the import was used. To name the time field, pass --time-field.`,
};

export function fieldTimeExtractor(
  sample: readonly ParsedEntry[],
  isTable: boolean,
  options: ReadOptions,
  note: AddNote,
): TimeExtractor {
  const matcher = timeMatcher(options.timeFormat, options.raw);
  const match = (value: unknown): TimeParts | undefined =>
    typeof value === "string" ? matcher.value(value.trim()) : undefined;
  const sampleValues = (source: readonly string[]): unknown[] =>
    sample.map(({ fields }) => joinValues(fields, source)).filter((value) => value !== undefined);
  const names = [...new Set(sample.flatMap(({ fields }) => Object.keys(fields)))];
  const commonSources = (among: readonly string[]): string[][] => findCommonSources(among, options.raw);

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
    : commonSources([...new Set([...names, "timestamp", ...NESTED_TIME_FIELDS])]).filter(containsTimes);
  const primarySource = sources.find((source) => sampleValues(source).length > 0);
  // In a table that has times, a row without one is probably a row of units or totals, so it is reported as bad.
  const required = options.timeField ?? (isTable ? primarySource : undefined);
  const [rejectedSource] = primarySource ? [] : commonSources(names);
  const sampleTimes = sources.flatMap(sampleValues).flatMap((value) => match(value) ?? []);
  const resolveTime = createTimeResolver(sampleTimes, options, note);
  if (sample.length > 0 && !primarySource) {
    const candidate = names.find((name) => match(joinValues(sample[0]?.fields ?? {}, [name]))?.hour);
    if (candidate) note("candidate", `The field ${quoted(candidate)} holds times. To use it, pass --time-field.`);
    else if (rejectedSource)
      note("untimed", `${quoted(rejectedSource.join())} holds no time in a known format. See --time-format.`);
  }
  // The resolver remembers the previous time only to settle a year or a repeated hour, which need these options.
  const skipsResolver = !options.timeFormat && !options.timeZone && options.year === undefined;
  const isTimeName = new Map<string, boolean>();

  function readSource(source: readonly string[], { fields, line }: ParsedEntry): string | undefined {
    const value = joinValues(fields, source);
    if (value === undefined) return undefined;
    if (skipsResolver && typeof value === "string" && CANONICAL_TIME.test(value)) return value;
    const parts = match(value);
    const time = parts && resolveTime(parts, line);
    if (time === undefined) throw unreadableTimeError(value, source.join());
    return time;
  }

  /** Finds the time of a record whose time field none of the first records had. */
  function findLateSource({ fields }: ParsedEntry): string[] | undefined {
    if (isTimeName.size > MAX_CACHED_NAMES) isTimeName.clear();
    const candidates = Object.keys(fields).filter((name) => {
      if (!isTimeName.has(name)) isTimeName.set(name, commonSources([name]).length > 0);
      return isTimeName.get(name) && !names.includes(name);
    });
    return candidates.length > 0
      ? commonSources(candidates).find((source) => match(joinValues(fields, source)))
      : undefined;
  }

  const notedSources = new Set<readonly string[]>();
  function noteSource(source: readonly string[]): void {
    if (options.timeField || source.join() === "timestamp") return;
    const list = source.map(quoted).join(" and ");
    note(`field ${source}`, `The time is read from ${list}. To use another field, pass --time-field.`);
  }

  return {
    fields: sources.flat(),
    untimed: UNTIMED,
    get firstTime() {
      return sampleTimes[0] && createTimeResolver(sampleTimes, options, () => {})(sampleTimes[0], sample[0]?.line ?? 1);
    },
    extractTime(entry) {
      for (const source of sources) {
        const time = readSource(source, entry);
        if (time === undefined) continue;
        if (!notedSources.has(source)) noteSource(source);
        notedSources.add(source);
        return time;
      }
      if (required) throw new BadRecordError(`There is no time in ${quoted(required.join())}.`);
      const lateSource = options.raw ? undefined : findLateSource(entry);
      if (lateSource) noteSource(lateSource);
      return lateSource && readSource(lateSource, entry);
    },
  };
}

/** Returns the sources among these field names that have a common name for a time, best first. */
function findCommonSources(names: readonly string[], raw = false): string[][] {
  const punctuation = raw ? /[@_. -]/g : /[@_. ()[\]-]/g;
  const namesMatching = (commonName: string): string[] =>
    names
      .filter((name) => name.toLowerCase().replace(punctuation, "") === commonName)
      .sort((a, b) => Number(b === commonName) - Number(a === commonName));
  return [...COMMON_TIME_FIELDS, ...(raw ? [] : MORE_TIME_FIELDS)].flatMap((commonName) => {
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
  const only = source.length === 1 ? valueAt(fields, source[0] as string) : undefined;
  if (typeof only === "string" && only !== "") return only;
  // Log4j writes a time as { "epochSecond": 1777784400, "nanoOfSecond": 5000000 }.
  if (source[0] === "instant" && isObject(only) && typeof only.epochSecond === "number")
    return `${only.epochSecond}.${String(only.nanoOfSecond ?? 0).padStart(9, "0")}`;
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
