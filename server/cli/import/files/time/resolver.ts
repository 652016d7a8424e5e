/**
 * Turns the parts of a time into an instant, by supplying what the text leaves open:
 *
 *   01/02/2026        the order of day and month: from --time-format, or from another date such as 13/02/2026
 *   Dec 10 06:55:46   the year: from --year, and then from the record before
 *   2026-05-03 05:00  the zone: from --time-zone, or else UTC
 *
 * If that would take a guess, it throws AmbiguousTimeError. dates.ts defines "wall clock" and "instant".
 */
import { DAY_MS } from "../../../../core/calendar.js";
import { PailError, quoted } from "../../../../core/errors.js";
import { type AddNote, BadRecordError, type ReadOptions } from "../entry.js";
import * as dates from "./dates.js";
import type { TimeParts } from "./parts.js";
import { findZone, parseZoneOffset } from "./zone.js";

/** Log lines may be this far out of order. A larger step back in a repeated hour means that the clocks went back. */
const OUT_OF_ORDER_TOLERANCE_MS = 5 * 60_000;

/** The file's times can be read in several ways. Skipping the record would not help: the user must pass an option. */
export class AmbiguousTimeError extends PailError {
  constructor(message: string, line: number) {
    super("BAD_USER_INPUT", message, { line });
  }
}

/** Returns RFC 3339, or undefined for a time that does not exist. Call it in file order: it remembers the last time. */
export type TimeResolver = (parts: TimeParts, line: number) => string | undefined;

export function createTimeResolver(sample: readonly TimeParts[], options: ReadOptions, note: AddNote): TimeResolver {
  const { timeFormat = "", timeZone, year } = options;
  const zone = findZone(timeZone ?? "UTC");
  let orders = Object.hasOwn(dates.DATE_ORDERS, timeFormat)
    ? [timeFormat as dates.DateOrder]
    : plausibleOrders(sample, note);
  let previous: number | undefined;

  function resolveDateOrder(parts: TimeParts, line: number): number | undefined {
    orders ??= plausibleOrders([parts], note) ?? [];
    const readings = orders.map((order) => ({ order, time: dates.toWallClock(dates.applyDateOrder(parts, order)) }));
    if (readings.every(({ time }) => time === readings[0]?.time)) return readings[0]?.time;
    const choices = readings.map(({ order, time }) => {
      const meaning = time === undefined ? dates.DATE_ORDERS[order] : dates.toRfc3339(time).slice(0, 10);
      return `--time-format ${order} (${meaning})`;
    });
    const date = [parts.dateNumber1, parts.dateNumber2, parts.dateNumber3].join(parts.separator);
    throw new AmbiguousTimeError(`The date ${date} is ambiguous. Pass ${choices.join(" or ")}.`, line);
  }

  function resolveYear(parts: TimeParts, line: number): number | undefined {
    if (year === undefined) {
      const date = `${parts.month} ${parts.day}`;
      throw new AmbiguousTimeError(
        `The date ${quoted(date)} has no year. Pass --year, such as --year ${new Date().getUTCFullYear()} or --year latest.`,
        line,
      );
    }
    const inYears = (years: number[]): number[] => years.flatMap((each) => dates.toWallClock(parts, each) ?? []);
    if (year === "latest") {
      const now = new Date().getUTCFullYear();
      return inYears([now + 1, now, now - 1]).find((time) => time < Date.now() + DAY_MS);
    }
    if (previous === undefined) return inYears([year])[0];
    // A log may continue into the next year, and its lines may be slightly out of order. So take the earliest year that
    // puts this line less than 31 days before the previous one.
    const last = new Date(previous).getUTCFullYear();
    const earliest = previous - 31 * DAY_MS;
    return inYears([last - 1, last, last + 1]).find((time) => time > earliest);
  }

  function resolveWallClock(parts: TimeParts, line: number): number | undefined {
    if (parts.dateNumber1) return resolveDateOrder(parts, line);
    return parts.year ? dates.toWallClock(parts) : resolveYear(parts, line);
  }

  function resolveZone(wallClock: number, parts: TimeParts, line: number): number | undefined {
    const offset = parts.zone === undefined ? null : parseZoneOffset(parts.zone);
    if (offset === undefined) return undefined;
    if (offset !== null) return wallClock - offset;
    // The text has no zone, or an abbreviation that several zones share.
    if (timeZone === undefined && parts.zone) {
      const message = `Several time zones are called ${parts.zone.trim()}. Pass --time-zone, such as Asia/Kolkata.`;
      throw new AmbiguousTimeError(message, line);
    }
    if (timeZone === undefined)
      note("zone", "Times without a zone were read as UTC. To use another zone, pass --time-zone.");
    const [first, second] = zone(wallClock);
    if (first === undefined || second === undefined) return first;
    note(
      "fold",
      `The time on line ${line} occurred twice, because the clocks went back. The time of the previous record decided which one was used.`,
    );
    return previous !== undefined && previous > first + OUT_OF_ORDER_TOLERANCE_MS ? second : first;
  }

  return (parts, line) => {
    if (parts.epoch && timeFormat === "excel") {
      const wallClock = dates.fromSerialDay(parts);
      const instant = wallClock === undefined ? undefined : resolveZone(wallClock, parts, line);
      return instant === undefined ? undefined : new Date(instant).toISOString();
    }
    if (parts.epoch) return dates.fromEpoch(parts.epoch, timeFormat.startsWith("epoch-") ? timeFormat : undefined);
    const wallClock = resolveWallClock(parts, line);
    const instant = wallClock === undefined ? undefined : resolveZone(wallClock, parts, line);
    previous = instant ?? previous;
    return instant === undefined ? undefined : dates.toRfc3339(instant, parts.fraction);
  };
}

/**
 * Returns the orders of day, month and year under which the most dates are valid. A single 13/02/2026 decides the order
 * for a whole file. Returns undefined if no date in the sample needs an order.
 */
function plausibleOrders(sample: readonly TimeParts[], note: AddNote): dates.DateOrder[] | undefined {
  const unordered = sample.filter((parts) => parts.dateNumber1);
  if (!unordered[0]) return undefined;
  const candidates = dates.usualOrders(unordered[0]);
  const counts = candidates.map(
    (order) => unordered.filter((parts) => dates.toWallClock(dates.applyDateOrder(parts, order)) !== undefined).length,
  );
  const best = candidates.filter((_, index) => counts[index] === Math.max(...counts));
  if (best[0] && best.length === 1 && candidates.length > 1) {
    note(
      "order",
      `Dates were read ${dates.DATE_ORDERS[best[0]]}, because no other order fits. To set the order, pass --time-format.`,
    );
  }
  return best;
}

export function unreadableTimeError(value: unknown, field: string): BadRecordError {
  const text = typeof value === "string" ? value : JSON.stringify(value);
  const format = /^\d{5}([.,]\d+)?$/.test(text)
    ? "--time-format excel (for a spreadsheet's day numbers)"
    : "--time-format";
  return new BadRecordError(
    `${quoted(text)} in ${quoted(field)} cannot be read as a time. See ${format}, --time-field and --ignore-time.`,
  );
}
