/** Parses dates and times of day that carry a zone offset. Each parser returns undefined for malformed text. */

export const DAY_MS = 86_400_000;

/** The names of the days, in the order of `Date.prototype.getUTCDay`. */
export const WEEK_DAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"] as const;

const ZONE = "(Z|[+-]\\d\\d:\\d\\d)";
const CLOCK = "([01]\\d|2[0-3]):([0-5]\\d)(?::([0-5]\\d(?:\\.\\d{1,9})?))?";
const DATE = new RegExp(`^(\\d{4}-\\d\\d-\\d\\d)${ZONE}$`);
const TIME_OF_DAY = new RegExp(`^${CLOCK}${ZONE}$`);

/** Parses a date such as `2026-05-03+01:00` to the start of that day in that zone, in epoch milliseconds. */
export function parseDate(text: string): number | undefined {
  const [, day, zone] = DATE.exec(text) ?? [];
  if (!day || !zone) return undefined;
  const midnight = Date.parse(`${day}T00:00:00Z`);
  const offset = parseZoneOffset(zone);
  // Date.parse rolls 30 February over into March.
  if (Number.isNaN(midnight) || offset === undefined || !new Date(midnight).toISOString().startsWith(day))
    return undefined;
  return midnight - offset;
}

/** Parses a time such as `09:00+01:00` to the time since midnight and the zone's offset, both in milliseconds. */
export function parseTimeOfDay(text: string): { sinceMidnight: number; offset: number } | undefined {
  const [, hours, minutes, seconds = "0", zone] = TIME_OF_DAY.exec(text) ?? [];
  const offset = zone === undefined ? undefined : parseZoneOffset(zone);
  if (offset === undefined) return undefined;
  return {
    sinceMidnight: (Number(hours) * 60 + Number(minutes)) * 60_000 + Math.round(Number(seconds) * 1000),
    offset,
  };
}

/** Parses a date and time such as `2026-05-03T05:00:00+01:00` to epoch milliseconds. */
export function parseDateTime(text: string): number | undefined {
  const midnight = parseDate(`${text.slice(0, 10)}Z`);
  const time = text[10] === "T" ? parseTimeOfDay(text.slice(11)) : undefined;
  return midnight === undefined || !time ? undefined : midnight + time.sinceMidnight - time.offset;
}

function parseZoneOffset(zone: string): number | undefined {
  if (zone === "Z") return 0;
  const minutes = Number(zone.slice(4));
  const totalMinutes = Number(zone.slice(1, 3)) * 60 + minutes;
  if (minutes > 59 || totalMinutes > 18 * 60) return undefined;
  return (zone[0] === "-" ? -totalMinutes : totalMinutes) * 60_000;
}
