/** Writes times in the formats of Java's DateTimeFormatter, such as `yyyy-MM-dd HH:mm`. Names are in English. */
import { notSupported } from "../errors.js";
import { floorTo, NANOS_PER_UNIT, TimeZone } from "../values/time.js";
import { invalidArgument } from "./parameters.js";

export const MONTH_NAMES =
  "January February March April May June July August September October November December".split(" ");
export const DAY_NAMES = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const DAY_MILLISECONDS = 86_400_000;
const MAX_FORMAT_LENGTH = 200;

/** Literal text, or a letter and how often it is repeated. */
export type FormatPart = string | { letter: string; count: number };

export function splitTimeFormat(format: string): FormatPart[] {
  if (format.length > MAX_FORMAT_LENGTH)
    throw invalidArgument(`A time format may have at most ${MAX_FORMAT_LENGTH} characters.`);
  return [...format.matchAll(/([A-Za-z])\1*|'((?:[^']|'')*)'|./gs)].map(([text, letter, quoted]) => {
    if (text === "'") throw invalidArgument("A quote in the time format is not closed.");
    if (letter) return { letter, count: text.length };
    return quoted === "" ? "'" : (quoted?.replaceAll("''", "'") ?? text);
  });
}

export function timeZoneNamed(name: string): TimeZone {
  try {
    return new TimeZone(name);
  } catch {
    throw invalidArgument(`There is no time zone ${JSON.stringify(name)}.`);
  }
}

/** A date whose UTC fields show the zone's wall clock. */
export function wallClockDate(nanos: bigint, zone: TimeZone): Date {
  return new Date(Number(floorTo(zone.toWallClock(nanos), NANOS_PER_UNIT.ms) / NANOS_PER_UNIT.ms));
}

export function dayOfYear(date: Date): number {
  return Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear(), 0)) / DAY_MILLISECONDS) + 1;
}

/** In ISO 8601, a week belongs to the year of its Thursday. */
function thursdayOfWeek(date: Date): Date {
  return new Date(date.getTime() + (4 - (date.getUTCDay() || 7)) * DAY_MILLISECONDS);
}

export function weekOfYear(date: Date): number {
  return Math.ceil(dayOfYear(thursdayOfWeek(date)) / 7);
}

const NUMERIC_LETTERS: Readonly<Record<string, (date: Date) => number>> = {
  y: (date) => date.getUTCFullYear(),
  u: (date) => date.getUTCFullYear(),
  Y: (date) => thursdayOfWeek(date).getUTCFullYear(),
  M: (date) => date.getUTCMonth() + 1,
  L: (date) => date.getUTCMonth() + 1,
  w: weekOfYear,
  D: dayOfYear,
  d: (date) => date.getUTCDate(),
  e: (date) => date.getUTCDay() || 7,
  Q: (date) => Math.floor(date.getUTCMonth() / 3) + 1,
  k: (date) => date.getUTCHours() || 24,
  K: (date) => date.getUTCHours() % 12,
  H: (date) => date.getUTCHours(),
  h: (date) => date.getUTCHours() % 12 || 12,
  m: (date) => date.getUTCMinutes(),
  s: (date) => date.getUTCSeconds(),
};

function partWriter(part: FormatPart, zone: TimeZone): (date: Date, nanos: bigint) => string {
  if (typeof part === "string") return () => part;
  const { letter, count } = part;
  const named = (name = ""): string => name.slice(0, count === 4 ? undefined : count === 5 ? 1 : 3);
  if ("ML".includes(letter) && count >= 3) return (date) => named(MONTH_NAMES[date.getUTCMonth()]);
  if (letter === "E" || (letter === "e" && count >= 3)) return (date) => named(DAY_NAMES[date.getUTCDay()]);
  if (letter === "a") return (date) => (date.getUTCHours() < 12 ? "AM" : "PM");
  if (letter === "S")
    return (_, nanos) =>
      String(nanos - floorTo(nanos, NANOS_PER_UNIT.s))
        .padStart(9, "0")
        .slice(0, count);
  if (letter === "V") return () => zone.name;
  if ("ZXx".includes(letter) && count <= 3)
    return (_, nanos) => {
      const offset = /[+-]\d\d:\d\d$/.exec(zone.format(nanos))?.[0];
      if (!offset && letter === "X") return "Z";
      const text = offset ?? "+00:00";
      if (letter !== "Z" && count === 3) return text;
      return (letter !== "Z" && count === 1 ? text.replace(":00", "") : text).replace(":", "");
    };
  const read = NUMERIC_LETTERS[letter];
  if (!read || (letter === "Q" && count > 2)) throw notSupported("time format", letter.repeat(count));
  return (date) => String(count === 2 && "yuY".includes(letter) ? read(date) % 100 : read(date)).padStart(count, "0");
}

export function timeFormatter(format: string, zone: TimeZone): (nanos: bigint) => string {
  const [reserved] = /[[\]{}#]/.exec(format.replace(/'[^']*'/g, "")) ?? [];
  if (reserved) throw notSupported("time format", reserved);
  const writers = splitTimeFormat(format).map((part) => partWriter(part, zone));
  return (nanos) => {
    const date = wallClockDate(nanos, zone);
    return writers.map((write) => write(date, nanos)).join("");
  };
}
