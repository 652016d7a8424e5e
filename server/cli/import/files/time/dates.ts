/** The arithmetic of written dates and epoch numbers. */
import { DAY_MS } from "../../../../core/calendar.js";
import { MONTHS, type Written } from "./written.js";

export const ORDERS = { dmy: "day first", mdy: "month first", ymd: "year first" } as const;
export type Order = keyof typeof ORDERS;

/** The number of digits that each unit has after the seconds. */
export const EPOCH_UNITS: Readonly<Record<string, number>> = {
  "epoch-s": 0,
  "epoch-ms": 3,
  "epoch-us": 6,
  "epoch-ns": 9,
};

/** The orders in which people write such a date. With dots, the day comes first everywhere. */
export function usualOrders({ separator, c }: Written): Order[] {
  if (separator === ".") return ["dmy"];
  return c?.length === 4 ? ["dmy", "mdy"] : ["ymd", "dmy", "mdy"];
}

export function inOrder(written: Written, order: Order): Written {
  const parts = [written.a, written.b, written.c];
  const part = (letter: string): string | undefined => parts[order.indexOf(letter)];
  return { ...written, year: part("y"), month: part("m"), day: part("d") };
}

function monthOf({ month = "" }: Written): number {
  return Number(month) || MONTHS.indexOf(month.slice(0, 3).toLowerCase()) + 1;
}

/** The time, to the second, as if it were in UTC. Undefined if no calendar has it. */
export function wallClockOf(written: Written, year = fullYear(written.year ?? "")): number | undefined {
  const [month, day] = [monthOf(written), Number(written.day)];
  const [minute, second] = [Number(written.minute ?? 0), Number(written.second ?? 0)];
  let hour = Number(written.hour ?? 0);
  if (written.half && hour > 12) return undefined;
  if (written.half) hour = (hour % 12) + (written.half.toLowerCase() === "p" ? 12 : 0);
  const midnight = Date.UTC(year, month - 1, day);
  // 24:00 ends a day, and a leap second is the 61st.
  const onClock = minute < 60 && second <= 60 && (hour < 24 || hour * 3600 + minute * 60 + second === 86_400);
  if (!onClock || year < 1000 || year > 9998 || month < 1 || month > 12) return undefined;
  if (new Date(midnight).getUTCDate() !== day) return undefined;
  return midnight + ((hour * 60 + minute) * 60 + second) * 1000;
}

/** Two digits are read as POSIX reads them. */
function fullYear(year: string): number {
  return Number(year) + (year.length > 2 ? 0 : Number(year) < 69 ? 2000 : 1900);
}

/** Works on the digits, since nanoseconds do not fit a double. With no unit, the size of the number tells it. */
export function fromEpoch(text: string, unit?: string): string | undefined {
  const [whole = "", rest = ""] = text.split(".");
  const places = unit ? (EPOCH_UNITS[unit] ?? 0) : Math.max(0, Math.ceil((whole.length - 11) / 3) * 3);
  const digits = whole.padStart(places + 1, "0");
  const seconds = Number(digits.slice(0, digits.length - places));
  const limit = unit ? Date.UTC(9999, 0) : Date.UTC(2200, 0);
  return seconds * 1000 < limit ? toRfc3339(seconds * 1000, digits.slice(digits.length - places) + rest) : undefined;
}

/** A spreadsheet counts days from 30 December 1899. Gives a wall clock, to the millisecond. */
export function fromSerialDay({ epoch, hour = "0", minute = "0", second = "0" }: Written): number | undefined {
  const days = Number(epoch) + ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) / 86_400;
  return days > 60 && days < 1_000_000 ? Date.UTC(1899, 11, 30) + Math.round(days * DAY_MS) : undefined;
}

export function toRfc3339(instant: number, fraction = ""): string {
  const digits = fraction.slice(0, 6).padEnd(6, "0");
  return `${new Date(instant).toISOString().slice(0, 20)}${digits.endsWith("000") ? digits.slice(0, 3) : digits}Z`;
}
