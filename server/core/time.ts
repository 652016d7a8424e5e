/** Instants are microseconds since the epoch. A number holds those exactly until the year 2255. */
import { parseDate } from "./calendar.js";

export type Micros = number;

export const DAY_MICROS = 86_400_000_000;

const RFC_3339 = /^(\d{4}-\d\d-\d\d)[Tt ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)(?:\.(\d+))?([Zz]|[+-]\d\d:\d\d)$/;

// The records of a batch mostly share their day.
let lastDay = "";
let lastMidnight: number | undefined;

/** Digits past the microsecond are cut off. */
export function parseInstant(text: string): Micros | undefined {
  const match = RFC_3339.exec(text);
  if (!match) return undefined;
  const [, date, hours, minutes, seconds, fraction = "", zone] = match;
  const day = `${date}${zone === "z" ? "Z" : zone}`;
  if (day !== lastDay) [lastDay, lastMidnight] = [day, parseDate(day)];
  if (lastMidnight === undefined) return undefined;
  const second = lastMidnight / 1000 + Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return second * 1e6 + Number(fraction.slice(0, 6).padEnd(6, "0"));
}

// The records of a page mostly share theirs too, and a Date takes five times longer to write than the rest.
let writtenDay = 0;
let writtenDate = "1970-01-01T";

const digits = (value: number, count: number): string => String(Math.floor(value)).padStart(count, "0");

/** With three decimals, or six where the instant needs them. */
export function formatInstant(micros: Micros): string {
  const sinceMidnight = ((micros % DAY_MICROS) + DAY_MICROS) % DAY_MICROS;
  const day = micros - sinceMidnight;
  if (day !== writtenDay) [writtenDay, writtenDate] = [day, new Date(day / 1000).toISOString().slice(0, -13)];
  const seconds = Math.floor(sinceMidnight / 1e6);
  const rest = Math.floor(sinceMidnight - seconds * 1e6);
  const fraction = rest % 1000 === 0 ? digits(rest / 1000, 3) : digits(rest, 6);
  return `${writtenDate}${digits(seconds / 3600, 2)}:${digits((seconds / 60) % 60, 2)}:${digits(seconds % 60, 2)}.${fraction}Z`;
}

/** Records lie between these two. */
export const EARLIEST: Micros = 0;
export const LATEST: Micros = Date.UTC(2200, 0) * 1000;

export function clampInstant(micros: Micros): Micros {
  return Math.min(Math.max(micros, EARLIEST), LATEST);
}

/** An instant, or a distance from a request's own "now". */
export type Time = { at: Micros } | { offset: Micros };

const UNITS: Readonly<Record<string, Micros>> = { ms: 1e3, s: 1e6, m: 60e6, h: 3600e6, d: 86_400e6, w: 604_800e6 };
/** A hundred years. */
const LONGEST: Micros = 36_525 * 86_400e6;

export function readDuration(text: unknown): Micros | undefined {
  const [, count, unit = ""] = (typeof text === "string" && /^(\d{1,12})(ms|[smhdw])$/.exec(text)) || [];
  const micros = Number(count) * (UNITS[unit] ?? Number.NaN);
  return micros <= LONGEST ? micros : undefined;
}

export function readTime(text: unknown): Time | undefined {
  if (typeof text !== "string") return undefined;
  if (text === "now") return { offset: 0 };
  const distance = /^now[+-]/.test(text) ? readDuration(text.slice(4)) : undefined;
  if (distance !== undefined) return { offset: text[3] === "-" ? -distance : distance };
  const at = parseInstant(text);
  return at === undefined ? undefined : { at };
}
