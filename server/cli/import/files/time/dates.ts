/**
 * Calendar arithmetic for the parts of a date and for epoch numbers.
 *
 * A "wall clock" is a local date and time whose zone has not been applied yet. It is held as the milliseconds since
 * 1970 that it would be in UTC. An "instant" is a real point in time, in the same unit.
 */
import { DAY_MS } from "../../../../core/calendar.js";
import { MONTHS, type TimeParts } from "./parts.js";

export const DATE_ORDERS = { dmy: "day first", mdy: "month first", ymd: "year first" } as const;
export type DateOrder = keyof typeof DATE_ORDERS;

/** For each unit, how many of a number's last digits are fractions of a second. */
export const EPOCH_UNITS: Readonly<Record<string, number>> = {
  "epoch-s": 0,
  "epoch-ms": 3,
  "epoch-us": 6,
  "epoch-ns": 9,
};

/** Returns the orders that are common for this separator and length of year. A date with dots always has the day first. */
export function usualOrders({ separator, dateNumber3 }: TimeParts): DateOrder[] {
  if (separator === ".") return ["dmy"];
  return dateNumber3?.length === 4 ? ["dmy", "mdy"] : ["ymd", "dmy", "mdy"];
}

/** Assigns the three numbers of a date such as 01/02/03 to the year, the month and the day. */
export function applyDateOrder(timeParts: TimeParts, order: DateOrder): TimeParts {
  const parts = [timeParts.dateNumber1, timeParts.dateNumber2, timeParts.dateNumber3];
  const part = (letter: string): string | undefined => parts[order.indexOf(letter)];
  return { ...timeParts, year: part("y"), month: part("m"), day: part("d") };
}

function monthNumber({ month = "" }: TimeParts): number {
  return Number(month) || MONTHS.indexOf(month.slice(0, 3).toLowerCase()) + 1;
}

/** Returns the wall clock, to the second, or undefined if there is no such date or time. */
export function toWallClock(timeParts: TimeParts, year = fullYear(timeParts.year ?? "")): number | undefined {
  const [month, day] = [monthNumber(timeParts), Number(timeParts.day)];
  const [minute, second] = [Number(timeParts.minute ?? 0), Number(timeParts.second ?? 0)];
  let hour = Number(timeParts.hour ?? 0);
  if (timeParts.meridiem && hour > 12) return undefined;
  if (timeParts.meridiem) hour = (hour % 12) + (timeParts.meridiem.toLowerCase() === "p" ? 12 : 0);
  const midnight = Date.UTC(year, month - 1, day);
  // 24:00:00 is valid as the end of a day, and second 60 is valid as a leap second.
  const isValidTime = minute < 60 && second <= 60 && (hour < 24 || hour * 3600 + minute * 60 + second === 86_400);
  if (!isValidTime || year < 1000 || year > 9998 || month < 1 || month > 12) return undefined;
  if (new Date(midnight).getUTCDate() !== day) return undefined;
  return midnight + ((hour * 60 + minute) * 60 + second) * 1000;
}

/** Expands a two-digit year as POSIX does: 69 to 99 are in the 1900s, and 00 to 68 are in the 2000s. */
function fullYear(year: string): number {
  return Number(year) + (year.length > 2 ? 0 : Number(year) < 69 ? 2000 : 1900);
}

/**
 * Converts an epoch number to RFC 3339. It works on the digits, because a double cannot hold nanoseconds exactly.
 * Without a unit, up to 11 digits are seconds, up to 14 are milliseconds, and so on.
 */
export function fromEpoch(text: string, unit?: string): string | undefined {
  const [whole = "", rest = ""] = text.split(".");
  const fractionDigits = unit ? (EPOCH_UNITS[unit] ?? 0) : Math.max(0, Math.ceil((whole.length - 11) / 3) * 3);
  const digits = whole.padStart(fractionDigits + 1, "0");
  const seconds = Number(digits.slice(0, digits.length - fractionDigits));
  const limit = unit ? Date.UTC(9999, 0) : Date.UTC(2200, 0);
  return seconds * 1000 < limit
    ? toRfc3339(seconds * 1000, digits.slice(digits.length - fractionDigits) + rest)
    : undefined;
}

/** Converts a spreadsheet's count of days since 30 December 1899 to a wall clock, to the millisecond. */
export function fromSerialDay({ epoch, hour = "0", minute = "0", second = "0" }: TimeParts): number | undefined {
  const days = Number(epoch) + ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) / 86_400;
  return days > 60 && days < 1_000_000 ? Date.UTC(1899, 11, 30) + Math.round(days * DAY_MS) : undefined;
}

export function toRfc3339(instant: number, fraction = ""): string {
  const digits = fraction.slice(0, 6).padEnd(6, "0");
  return `${new Date(instant).toISOString().slice(0, 20)}${digits.endsWith("000") ? digits.slice(0, 3) : digits}Z`;
}
