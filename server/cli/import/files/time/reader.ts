/** Turns written times into instants. It settles the order of a date, its year and its zone, or says that it cannot. */
import { DAY_MS } from "../../../../core/calendar.js";
import { PailError, quoted } from "../../../../core/errors.js";
import { BadRecord, type Note, type ReadOptions } from "../entry.js";
import * as dates from "./dates.js";
import type { Written } from "./written.js";
import { findZone, offsetOf } from "./zone.js";

/** How far a line may lie behind the one before it without the clocks having gone back. */
const DISORDER_MS = 5 * 60_000;

/** No record is at fault, so skipping does not help: a flag must settle it. */
export class AmbiguousTime extends PailError {
  constructor(message: string, line: number) {
    super("BAD_USER_INPUT", message, { line });
  }
}

/** Gives RFC 3339, or undefined for a time that does not exist. It expects the times in the order of the file. */
export type TimeReader = (written: Written, line: number) => string | undefined;

export function timeReader(sample: readonly Written[], options: ReadOptions, note: Note): TimeReader {
  const { timeFormat = "", timeZone, year } = options;
  const zone = findZone(timeZone ?? "UTC");
  let orders = Object.hasOwn(dates.ORDERS, timeFormat) ? [timeFormat as dates.Order] : fittingOrders(sample, note);
  let previous: number | undefined;

  function ordered(written: Written, line: number): number | undefined {
    orders ??= fittingOrders([written], note) ?? [];
    const readings = orders.map((order) => ({ order, time: dates.wallClockOf(dates.inOrder(written, order)) }));
    if (readings.every(({ time }) => time === readings[0]?.time)) return readings[0]?.time;
    const choices = readings.map(({ order, time }) => {
      const meaning = time === undefined ? dates.ORDERS[order] : dates.toRfc3339(time).slice(0, 10);
      return `--time-format ${order} (${meaning})`;
    });
    const date = [written.a, written.b, written.c].join(written.separator);
    throw new AmbiguousTime(`The date ${date} is ambiguous. Pass ${choices.join(" or ")}.`, line);
  }

  function withYear(written: Written, line: number): number | undefined {
    if (year === undefined) {
      const date = `${written.month} ${written.day}`;
      throw new AmbiguousTime(
        `The date ${quoted(date)} has no year. Pass --year, such as --year ${new Date().getUTCFullYear()} or --year latest.`,
        line,
      );
    }
    const inYears = (years: number[]): number[] => years.flatMap((each) => dates.wallClockOf(written, each) ?? []);
    if (year === "latest") {
      const now = new Date().getUTCFullYear();
      return inYears([now + 1, now, now - 1]).find((time) => time < Date.now() + DAY_MS);
    }
    if (previous === undefined) return inYears([year])[0];
    // A log runs on into the next year, and its lines may be a little out of order.
    const last = new Date(previous).getUTCFullYear();
    const earliest = previous - 31 * DAY_MS;
    return inYears([last - 1, last, last + 1]).find((time) => time > earliest);
  }

  function inZone(wallClock: number, written: Written, line: number): number | undefined {
    const offset = written.zone === undefined ? null : offsetOf(written.zone);
    if (offset !== null) return offset === undefined ? undefined : wallClock - offset;
    if (timeZone === undefined && written.zone) {
      const message = `Several time zones are called ${written.zone.trim()}. Pass --time-zone, such as Asia/Kolkata.`;
      throw new AmbiguousTime(message, line);
    }
    if (timeZone === undefined) note("zone", "Times without a zone were read as UTC. For another, pass --time-zone.");
    const [first, second] = zone(wallClock);
    if (first === undefined || second === undefined) return first;
    note("fold", `The time on line ${line} came twice, as the clocks went back. The record before it decided.`);
    return previous !== undefined && previous > first + DISORDER_MS ? second : first;
  }

  return (written, line) => {
    if (written.epoch && timeFormat === "excel") {
      const wallClock = dates.fromSerialDay(written);
      const instant = wallClock === undefined ? undefined : inZone(wallClock, written, line);
      return instant === undefined ? undefined : new Date(instant).toISOString();
    }
    if (written.epoch) return dates.fromEpoch(written.epoch, timeFormat.startsWith("epoch-") ? timeFormat : undefined);
    const wallClock = written.a
      ? ordered(written, line)
      : written.year
        ? dates.wallClockOf(written)
        : withYear(written, line);
    const instant = wallClock === undefined ? undefined : inZone(wallClock, written, line);
    previous = instant ?? previous;
    return instant === undefined ? undefined : dates.toRfc3339(instant, written.fraction);
  };
}

/** The orders under which most of these dates exist: one 13/02/2026 settles a whole file. */
function fittingOrders(sample: readonly Written[], note: Note): dates.Order[] | undefined {
  const unordered = sample.filter((written) => written.a);
  if (!unordered[0]) return undefined;
  const usual = dates.usualOrders(unordered[0]);
  const counts = usual.map(
    (order) => unordered.filter((written) => dates.wallClockOf(dates.inOrder(written, order)) !== undefined).length,
  );
  const fitting = usual.filter((_, index) => counts[index] === Math.max(...counts));
  if (fitting[0] && fitting.length === 1 && usual.length > 1) {
    note("order", `Dates were read ${dates.ORDERS[fitting[0]]}, as no other order fits. --time-format sets the order.`);
  }
  return fitting;
}

export function unreadableTime(value: unknown, field: string): BadRecord {
  const text = typeof value === "string" ? value : JSON.stringify(value);
  const format = /^\d{5}([.,]\d+)?$/.test(text) ? "--time-format excel for a spreadsheet's days" : "--time-format";
  return new BadRecord(
    `${quoted(text)} in ${quoted(field)} cannot be read as a time. See ${format}, --time-field and --ignore-time.`,
  );
}
