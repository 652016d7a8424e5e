import { DAY_MS } from "../../../../core/calendar.js";
import { badInput, quoted } from "../../../../core/errors.js";
import { ZONE_NAMES } from "./parts.js";

/**
 * Maps a wall clock to the instants at which the zone's clocks show it, earliest first. There are two in the hour that
 * repeats when summer time ends. All values are in milliseconds.
 */
export type Zone = (wallClock: number) => number[];

/**
 * Parses an offset or a zone abbreviation into milliseconds ahead of UTC. Returns null for an abbreviation that several
 * zones share, and undefined for anything else that it cannot read.
 */
export function parseZoneOffset(zone: string): number | null | undefined {
  const name = zone.trim().toUpperCase();
  const hours = ZONE_NAMES[name];
  if (hours !== undefined) return hours === null ? null : hours * 3_600_000;
  const [, sign, hour, minute = "0"] = /^(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?$/.exec(name) ?? [];
  if (!sign || Number(hour) > 18) return undefined;
  return (sign === "-" ? -60_000 : 60_000) * (Number(hour) * 60 + Number(minute));
}

/** `name` is an IANA name, an offset or `local`. */
export function findZone(name: string): Zone {
  // CET, EET and WET are also IANA zones with summer time, which is what a user who passes them expects.
  const fixedOffset = /^(CET|EET|WET)$/i.test(name) ? undefined : parseZoneOffset(name);
  if (typeof fixedOffset === "number") return (wallClock) => [wallClock - fixedOffset];
  const offsetAt = fixedOffset === null ? undefined : createOffsetLookup(name);
  if (!offsetAt) {
    throw badInput(`${quoted(name)} names no single time zone. Give one such as Europe/Vienna, +02:00, UTC or local.`);
  }
  // Intl is slow, so the offsets before and after each day are cached for all records of that day.
  const offsetsByDay = new Map<number, [before: number, after: number]>();
  return (wallClock) => {
    const day = Math.floor(wallClock / DAY_MS);
    if (offsetsByDay.size > 10_000) offsetsByDay.clear();
    const [before, after] = offsetsByDay.get(day) ?? [offsetAt((day - 1) * DAY_MS), offsetAt((day + 2) * DAY_MS)];
    offsetsByDay.set(day, [before, after]);
    if (before === after) return [wallClock - before];
    const valid = [before, after].filter((offset) => offsetAt(wallClock - offset) === offset);
    // A time in the hour that summer time skips must come from a clock that had not been put forward yet.
    return (valid.length > 0 ? valid : [before]).map((offset) => wallClock - offset);
  };
}

/** Returns a function that gives a zone's offset at an instant, or undefined if Intl does not know the zone. */
function createOffsetLookup(name: string): ((instant: number) => number) | undefined {
  try {
    const timeZone = name === "local" ? undefined : name;
    const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
    return (instant) => parseZoneOffset(/GMT([+-]\d\d:\d\d)?/.exec(format.format(instant))?.[0] ?? "") ?? 0;
  } catch {
    return undefined;
  }
}
