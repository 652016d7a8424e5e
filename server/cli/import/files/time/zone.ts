import { DAY_MS } from "../../../../core/calendar.js";
import { badInput, quoted } from "../../../../core/errors.js";
import { ZONE_NAMES } from "./written.js";

/** The instants, earliest first, at which a zone's clocks show a time. All are in milliseconds. */
export type Zone = (wallClock: number) => number[];

/** Milliseconds ahead of UTC; null for an abbreviation that several zones share. */
export function offsetOf(zone: string): number | null | undefined {
  const name = zone.trim().toUpperCase();
  const hours = ZONE_NAMES[name];
  if (hours !== undefined) return hours === null ? null : hours * 3_600_000;
  const [, sign, hour, minute = "0"] = /^(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?$/.exec(name) ?? [];
  if (!sign || Number(hour) > 18) return undefined;
  return (sign === "-" ? -60_000 : 60_000) * (Number(hour) * 60 + Number(minute));
}

/** `name` is an IANA name, an offset or `local`. */
export function findZone(name: string): Zone {
  // CET and its like are also IANA names, whose summer time a user who passes them expects.
  const fixed = /^(CET|EET|WET)$/i.test(name) ? undefined : offsetOf(name);
  if (typeof fixed === "number") return (wallClock) => [wallClock - fixed];
  const offsetAt = fixed === null ? undefined : offsetsOf(name);
  if (!offsetAt) {
    throw badInput(`${quoted(name)} names no single time zone. Give one such as Europe/Vienna, +02:00, UTC or local.`);
  }
  // Asking Intl is slow, and the offsets around one day serve all of its records.
  const around = new Map<number, [before: number, after: number]>();
  return (wallClock) => {
    const day = Math.floor(wallClock / DAY_MS);
    if (around.size > 10_000) around.clear();
    const [before, after] = around.get(day) ?? [offsetAt((day - 1) * DAY_MS), offsetAt((day + 2) * DAY_MS)];
    around.set(day, [before, after]);
    if (before === after) return [wallClock - before];
    const valid = [before, after].filter((offset) => offsetAt(wallClock - offset) === offset);
    // A time that the clocks skipped was written by one that had not been put forward yet.
    return (valid.length > 0 ? valid : [before]).map((offset) => wallClock - offset);
  };
}

function offsetsOf(name: string): ((instant: number) => number) | undefined {
  try {
    const timeZone = name === "local" ? undefined : name;
    const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
    return (instant) => offsetOf(/GMT([+-]\d\d:\d\d)?/.exec(format.format(instant))?.[0] ?? "") ?? 0;
  } catch {
    return undefined;
  }
}
