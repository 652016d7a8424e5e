import { parseTimeExpression, resolveTime } from "../../core/time.js";
import { formatTime } from "../ui/format.js";

/** Each end is written as in the API: `now`, `now-15m`, or an RFC 3339 time. */
export interface TimeRange {
  from: string;
  to: string;
}

/** A range in epoch milliseconds. */
export interface ResolvedRange {
  from: number;
  to: number;
}

export const DEFAULT_RANGE: TimeRange = { from: "now-24h", to: "now" };

export const PRESETS: ReadonlyMap<string, string> = new Map([
  ["now-5m", "Last 5 minutes"],
  ["now-15m", "Last 15 minutes"],
  ["now-1h", "Last hour"],
  ["now-6h", "Last 6 hours"],
  ["now-24h", "Last 24 hours"],
  ["now-7d", "Last 7 days"],
  ["now-30d", "Last 30 days"],
  ["now-365d", "Last 365 days"],
]);

/** Returns undefined if an end is not a time, or if the range is empty. */
export function resolveRange(range: TimeRange, now: number): ResolvedRange | undefined {
  const [from, to] = [range.from, range.to].map((end) => resolveTime(parseTimeExpression(end), now));
  return from === undefined || to === undefined || from >= to ? undefined : { from: from / 1000, to: to / 1000 };
}

export function absoluteRange(from: number, to: number): TimeRange {
  const text = (time: number): string => new Date(Math.max(time, 0)).toISOString().replace(".000Z", "Z");
  return { from: text(from), to: text(to) };
}

export function describeRange({ from, to }: TimeRange): string {
  const preset = to === "now" && PRESETS.get(from);
  if (preset) return preset;
  const [start = "", end = ""] = [from, to].map((time) => (time.startsWith("now") ? time : formatTime(time)));
  const isOneDay = !from.startsWith("now") && start.slice(0, 10) === end.slice(0, 10);
  return `${start} to ${isOneDay ? end.slice(11) : end}`;
}

/** Doubles the length of a range, without reaching into the future. */
export function zoomOut({ from, to }: ResolvedRange, now: number): TimeRange {
  const length = to - from;
  if (to + length / 2 < now) return absoluteRange(from - length / 2, to + length / 2);
  return { from: absoluteRange(now - 2 * length, now).from, to: "now" };
}

const SECONDS = [0.001, 0.01, 0.1, 1, 2, 5, 10, 15, 30];
const MINUTES = [1, 2, 5, 10, 15, 30];
const HOURS = [1, 2, 3, 6, 12, 24, 48, 168, 720, 8760];
const INTERVALS = [
  ...SECONDS.map((seconds) => seconds * 1000),
  ...MINUTES.map((minutes) => minutes * 60_000),
  ...HOURS.map((hours) => hours * 3_600_000),
];
const MAX_BARS = 120;

/** Chooses a round length for the bars of a histogram, in milliseconds. */
export function barInterval({ from, to }: ResolvedRange): number {
  return INTERVALS.find((interval) => (to - from) / interval <= MAX_BARS) ?? Math.max(...INTERVALS);
}

/** Returns the start of each interval that overlaps the range. Like the server, it aligns them to the Unix epoch. */
export function intervalStarts({ from, to }: ResolvedRange, interval: number): number[] {
  const first = Math.floor(from / interval);
  return Array.from({ length: Math.ceil(to / interval) - first }, (_, index) => (first + index) * interval);
}
