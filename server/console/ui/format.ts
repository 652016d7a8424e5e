/** Formats numbers and times. Times are shown in the browser's time zone, with the year first. */

/** It keeps two decimals or three significant digits, whichever says more, so that a small number does not become 0. */
const ROUNDED = new Intl.NumberFormat("en", {
  maximumFractionDigits: 2,
  maximumSignificantDigits: 3,
  roundingPriority: "morePrecision",
});
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export const TIME_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

export function formatNumber(value: number): string {
  return ROUNDED.format(value);
}

export function formatCompact(value: number): string {
  return COMPACT.format(value);
}

export function plural(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatBytes(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), units.length - 1);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${units[power]}`;
}

const DURATION_UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1000],
  ["ms", 1],
  ["µs", 1e-3],
] as const;

export function formatDuration(milliseconds: number): string {
  const [unit, size] = DURATION_UNITS.find(([, each]) => Math.abs(milliseconds) >= each) ?? ["ns", 1e-6];
  return `${Number((milliseconds / size).toPrecision(4))} ${unit}`;
}

const LENGTH_BY_PRECISION = { minute: 16, second: 19, millisecond: 23 };

/** Returns a local time such as `2026-05-03 14:07:09`. */
export function formatTime(time: number | string, precision: keyof typeof LENGTH_BY_PRECISION = "second"): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return String(time);
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, LENGTH_BY_PRECISION[precision]).replace("T", " ");
}

/** Returns a string as it is, nothing for an absent value, and any other value as JSON. */
export function cellText(value: unknown): string {
  if (value === undefined || value === null) return "";
  return typeof value === "string" ? value : JSON.stringify(value);
}
