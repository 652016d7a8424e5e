/** Reads a record's time as Grail's ingest routes do: a time that cannot be read costs the time, not the record. */
import { MAX_TIMESTAMP, type Micros, parseInstant } from "../../core/time.js";
import { microsFromEpoch } from "../timestamp.js";

/** A time that lies further ahead than this is replaced by the time of arrival. */
const MAX_CLOCK_SKEW: Micros = 10 * 60e6;
/** A smaller number, such as the date 20261218, is not a count since the epoch. This is March 1973 in seconds. */
const MIN_EPOCH_NUMBER = 1e8;

const EPOCH_TEXT = /^\d{9,19}(\.\d+)?$/;
/** RFC 3339 as loggers write it: perhaps with a decimal comma, and with a short zone or none. */
const ISO_TIME = /^(\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(?:[Zz]|UTC|([+-]\d\d):?(\d\d)?)?$/;
const RFC_3164_TIME = /^([A-Z][a-z]{2}) {1,2}(\d\d?) (\d\d:\d\d:\d\d(?:\.\d+)?)$/;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** Returns undefined if the value is no time, or lies too far after `now`. A time without a zone is in UTC. */
export function readSenderTime(value: unknown, now: Micros): Micros | undefined {
  const time = typeof value === "string" ? readText(value, now) : readNumber(value);
  return time !== undefined && time >= 0 && time <= Math.min(now + MAX_CLOCK_SKEW, MAX_TIMESTAMP) ? time : undefined;
}

function readNumber(value: unknown): Micros | undefined {
  return typeof value === "number" && value >= MIN_EPOCH_NUMBER ? microsFromEpoch(value) : undefined;
}

function readText(text: string, now: Micros): Micros | undefined {
  const exact = parseInstant(text);
  if (exact !== undefined) return exact;
  if (EPOCH_TEXT.test(text)) return microsFromEpoch(text.includes(".") ? Number(text) : BigInt(text));
  const iso = ISO_TIME.exec(text);
  if (!iso) return readSyslogTime(text, now);
  const [, dateAndTime, fraction = "0", zoneHours = "+00", zoneMinutes = "00"] = iso;
  return parseInstant(`${dateAndTime}.${fraction}${zoneHours}:${zoneMinutes}`);
}

/** RFC 3164 leaves out the year, so this takes the year that puts the time closest to `now`. */
function readSyslogTime(text: string, now: Micros): Micros | undefined {
  const [, monthName = "", day = "", clock] = RFC_3164_TIME.exec(text) ?? [];
  const month = MONTHS.indexOf(monthName) + 1;
  if (month === 0) return undefined;
  const thisYear = new Date(now / 1000).getUTCFullYear();
  const monthAndDay = `${String(month).padStart(2, "0")}-${day.padStart(2, "0")}`;
  return [thisYear - 1, thisYear, thisYear + 1]
    .flatMap((year) => parseInstant(`${year}-${monthAndDay}T${clock}Z`) ?? [])
    .sort((a, b) => Math.abs(a - now) - Math.abs(b - now))[0];
}
