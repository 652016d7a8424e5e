/** Parses and formats instants and durations, in microseconds. */
import { parseDate } from "./calendar.js";

/** A duration, or an instant counted from the epoch. A number holds such instants exactly until the year 2255. */
export type Micros = number;

export const DAY_MICROS = 86_400_000_000;

const RFC_3339 = /^(\d{4}-\d\d-\d\d)[Tt ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)(?:\.(\d+))?([Zz]|[+-]\d\d:\d\d)$/;

// Most records of a batch are from the same day, so the day that was parsed last is cached.
let lastParsedDay = "";
let lastParsedMidnight: number | undefined;

/** Parses an RFC 3339 timestamp. Digits beyond the microsecond are dropped. */
export function parseInstant(text: string): Micros | undefined {
  const match = RFC_3339.exec(text);
  if (!match) return undefined;
  const [, date, hours, minutes, seconds, fraction = "", zone] = match;
  const day = `${date}${zone === "z" ? "Z" : zone}`;
  if (day !== lastParsedDay) {
    lastParsedDay = day;
    lastParsedMidnight = parseDate(day);
  }
  if (lastParsedMidnight === undefined) return undefined;
  const second = lastParsedMidnight / 1000 + Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return second * 1e6 + Number(fraction.slice(0, 6).padEnd(6, "0"));
}

// The day that was formatted last is cached too, because formatting a Date takes five times as long as the rest.
let lastFormattedDay = 0;
let lastFormattedDate = "1970-01-01T";

const zeroPad = (value: number, count: number): string => String(Math.floor(value)).padStart(count, "0");

/** Formats an instant as RFC 3339 in UTC, with three decimals, or six if it is not a whole millisecond. */
export function formatInstant(micros: Micros): string {
  const sinceMidnight = ((micros % DAY_MICROS) + DAY_MICROS) % DAY_MICROS;
  const day = micros - sinceMidnight;
  if (day !== lastFormattedDay) {
    lastFormattedDate = new Date(day / 1000).toISOString().slice(0, -"00:00:00.000Z".length);
    lastFormattedDay = day;
  }
  const seconds = Math.floor(sinceMidnight / 1e6);
  const microsOfSecond = Math.floor(sinceMidnight - seconds * 1e6);
  const fraction = microsOfSecond % 1000 === 0 ? zeroPad(microsOfSecond / 1000, 3) : zeroPad(microsOfSecond, 6);
  const clock = `${zeroPad(seconds / 3600, 2)}:${zeroPad((seconds / 60) % 60, 2)}:${zeroPad(seconds % 60, 2)}`;
  return `${lastFormattedDate}${clock}.${fraction}Z`;
}

/** A record's timestamp must be at or after MIN_TIMESTAMP, and before MAX_TIMESTAMP. */
export const MIN_TIMESTAMP: Micros = 0;
export const MAX_TIMESTAMP: Micros = Date.UTC(2200, 0) * 1000;

export function clampInstant(micros: Micros): Micros {
  return Math.min(Math.max(micros, MIN_TIMESTAMP), MAX_TIMESTAMP);
}

/** An absolute instant, or an offset from the time of the request, as in `now-15m`. */
export type TimeExpression = { at: Micros } | { offset: Micros };

const MICROS_PER_UNIT: Readonly<Record<string, Micros>> = {
  ms: 1e3,
  s: 1e6,
  m: 60e6,
  h: 3600e6,
  d: 86_400e6,
  w: 604_800e6,
};
/** A hundred years. */
const MAX_DURATION: Micros = 36_525 * 86_400e6;

/** Parses a duration such as `15m` or `7d`. Returns undefined if it is malformed or too long. */
export function readDuration(text: unknown): Micros | undefined {
  if (typeof text !== "string") return undefined;
  const [, count, unit = ""] = /^(\d{1,12})(ms|[smhdw])$/.exec(text) ?? [];
  const micros = Number(count) * (MICROS_PER_UNIT[unit] ?? Number.NaN);
  return micros <= MAX_DURATION ? micros : undefined;
}

/** Parses `now`, a relative time such as `now-2h`, or an RFC 3339 timestamp. */
export function parseTimeExpression(text: unknown): TimeExpression | undefined {
  if (typeof text !== "string") return undefined;
  if (text === "now") return { offset: 0 };
  const distance = /^now[+-]/.test(text) ? readDuration(text.slice(4)) : undefined;
  if (distance !== undefined) return { offset: text[3] === "-" ? -distance : distance };
  const at = parseInstant(text);
  return at === undefined ? undefined : { at };
}

/** Resolves an absolute time, or one that is relative to now. */
export function resolveTime(time: TimeExpression | null | undefined, nowMilliseconds: number): Micros | undefined {
  if (!time) return undefined;
  return clampInstant("at" in time ? time.at : nowMilliseconds * 1000 + time.offset);
}
