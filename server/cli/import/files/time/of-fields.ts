import { badInput, quoted } from "../../../../core/errors.js";
import { BadRecord, type Fields, isFields, type Note, type Parsed, type ReadOptions } from "../entry.js";
import { timeMatcher } from "./format.js";
import { timeReader, unreadableTime } from "./reader.js";
import type { Written } from "./written.js";

export interface Timing {
  /** The fields that times are read from. */
  fields: readonly string[];
  /** RFC 3339; undefined leaves it to the server, which gives the time of arrival. */
  timeOf(entry: Parsed): string | undefined;
}

/** The most telling first; in lower case, and without `@`, `_`, `-`, `.` and spaces. */
const USUAL = [
  ...["timestamp", "date,time", "time", "ts", "datetime", "eventtime", "eventtimestamp", "logtime", "timegenerated"],
  ...["timeunixnano", "realtimetimestamp", "timeiso8601", "timelocal", "asctime", "timemillis", "epoch", "unixtime"],
  ...["occurredat", "createdat", "created", "starttime", "date", "t"],
];

export function timeOfFields(sample: readonly Parsed[], isTable: boolean, options: ReadOptions, note: Note): Timing {
  const matcher = timeMatcher(options.timeFormat);
  const match = (value: unknown): Written | undefined =>
    typeof value === "string" ? matcher.value(value.trim()) : undefined;
  const valuesOf = (source: readonly string[]): unknown[] =>
    sample.map(({ fields }) => joined(fields, source)).filter((value) => value !== undefined);
  const names = [...new Set(sample.flatMap(({ fields }) => Object.keys(fields)))];

  /** A field called `time` may hold a duration. One called `timestamp` is the time, or an error. */
  function holdsTimes(source: string[]): boolean {
    const values = valuesOf(source);
    const times = values.filter(match).length;
    return /^@?timestamp$/i.test(source.join()) || (times > 0 && times * 2 >= values.length);
  }

  const sources = options.timeField
    ? [options.timeField.map((name) => findField(name, names, sample))]
    : usualSources([...new Set([...names, "timestamp"])]).filter(holdsTimes);
  const used = sources.find((source) => valuesOf(source).length > 0);
  // In a table that has times, a row without one is more likely a row of units or of totals.
  const required = options.timeField ?? (isTable ? used : undefined);
  const [passedOver] = used ? [] : usualSources(names);
  const written = sources.flatMap(valuesOf).flatMap((value) => match(value) ?? []);
  const read = timeReader(written, options, note);

  return {
    fields: sources.flat(),
    timeOf({ fields, line }) {
      for (const source of sources) {
        const value = joined(fields, source);
        if (value === undefined) continue;
        const parts = match(value);
        const time = parts && read(parts, line);
        if (time === undefined) throw unreadableTime(value, source.join());
        if (!options.timeField && source.join() !== "timestamp") {
          note(
            `field ${source}`,
            `The time is read from ${source.map(quoted).join(" and ")}. --time-field sets another.`,
          );
        }
        return time;
      }
      if (required) throw new BadRecord(`There is no time in ${quoted(required.join())}.`);
      if (passedOver) {
        const found = `${quoted(passedOver.join())} holds no known form of time`;
        note("untimed", `${found}, so the records have that of the import. See --time-field and --time-format.`);
      }
      note("untimed", `Records without a time (first on line ${line}) have that of the import. See --time-field.`);
      return undefined;
    },
  };
}

function usualSources(names: readonly string[]): string[][] {
  const spelled = (usual: string): string[] =>
    names
      .filter((name) => name.toLowerCase().replace(/[@_. -]/g, "") === usual)
      .sort((a, b) => Number(b === usual) - Number(a === usual));
  return USUAL.flatMap((usual) => {
    if (!usual.includes(",")) return spelled(usual).map((name) => [name]);
    const pair = usual.split(",").flatMap((part) => spelled(part).slice(0, 1));
    return pair.length === 2 ? [pair] : [];
  });
}

function findField(wanted: string, names: readonly string[], sample: readonly Parsed[]): string {
  if (sample.length === 0 || sample.some(({ fields }) => valueAt(fields, wanted) !== undefined)) return wanted;
  const found = names.find((name) => name.toLowerCase() === wanted.toLowerCase());
  if (found !== undefined) return found;
  const known = names.slice(0, 30).map(quoted).join(", ");
  throw badInput(`--time-field names ${quoted(wanted)}, but the first records have only ${known}.`);
}

/** The text of the fields, joined by spaces; or a value that is no text, for the message. */
function joined(fields: Fields, source: readonly string[]): unknown {
  const values = source.map((name) => valueAt(fields, name) ?? "");
  if (values.includes("")) return undefined;
  return values.find((value) => typeof value === "object") ?? values.join(" ");
}

/** A dotted name also reaches into nested objects. */
function valueAt(fields: Fields, name: string): unknown {
  if (Object.hasOwn(fields, name)) return fields[name];
  for (let dot = name.indexOf("."); dot >= 0; dot = name.indexOf(".", dot + 1)) {
    const inner = Object.hasOwn(fields, name.slice(0, dot)) ? fields[name.slice(0, dot)] : undefined;
    if (isFields(inner)) return valueAt(inner, name.slice(dot + 1));
  }
  return undefined;
}
