/** Matches times in the formats of Java's SimpleDateFormat, such as `dd/MMM/yyyy:HH:mm:ss Z`. */
import { notSupported } from "../errors.js";
import { timestampOrNull } from "../functions/conversion.js";
import { invalidArgument } from "../functions/parameters.js";
import { DAY_NAMES, MONTH_NAMES, splitTimeFormat, wallClockDate } from "../functions/time-format.js";
import { NANOS_PER_UNIT, type TimeZone } from "../values/time.js";
import type { Value } from "../values/value.js";
import { type PatternInput, shortToken, type Token } from "./input.js";

const SHORT_MONTHS = MONTH_NAMES.map((name) => name.slice(0, 3).toLowerCase());
/** The hours by which the zones of RFC 822 and those of Europe are ahead of UTC. */
const ZONE_HOURS = new Map(
  Object.entries({
    EST: -5,
    EDT: -4,
    CST: -6,
    CDT: -5,
    MST: -7,
    MDT: -6,
    PST: -8,
    PDT: -7,
    WET: 0,
    WEST: 1,
    CET: 1,
    CEST: 2,
    EET: 2,
    EEST: 3,
  }),
);
const OFFSET = `(?:UTC|GMT)?[+-]\\d\\d(?::?\\d\\d)?|Z|UTC|GMT|${[...ZONE_HOURS.keys()].join("|")}`;
/** A year of two digits is in the 21st century if it is below this number, and otherwise in the 20th. */
const CENTURY_PIVOT = 32;

/** Returns the name of the part that a letter stands for, and the regular expression that matches it. */
function partOf(letter: string, count: number): [string, string] {
  const names = (all: string[]): string => all.map((name) => `${name.slice(0, 3)}(?:${name.slice(3)})?`).join("|");
  if (letter === "y") return ["year", count === 1 ? "\\d{1,4}" : count === 2 ? "\\d{2}" : "\\d{4}"];
  if (letter === "M") return ["month", count >= 3 ? names(MONTH_NAMES) : "\\d{1,2}"];
  if (letter === "d") return ["day", " ?\\d{1,2}"];
  if (letter === "H" || letter === "h") return ["hour", "\\d{1,2}"];
  if (letter === "m") return ["minute", "\\d{1,2}"];
  if (letter === "s") return ["second", "\\d{1,2}"];
  if (letter === "S" && count === 1) return ["milliseconds", "\\d{1,9}"];
  if (letter === "S" || letter === "f") return ["fraction", "\\d{1,9}"];
  if (letter === "a") return ["half", "AM|PM"];
  if (letter === "E") return ["weekday", names(DAY_NAMES)];
  if ("ZzX".includes(letter)) return ["offset", OFFSET];
  throw notSupported("time format", letter.repeat(count));
}

function expressionFor(format: string): RegExp {
  const seen = new Set<string>();
  const sources = splitTimeFormat(format).map((part) => {
    if (typeof part === "string") return part.replace(/[^\w\s]/g, "\\$&");
    const [name, source] = partOf(part.letter, part.count);
    if (seen.has(name)) throw invalidArgument(`The time format has the ${name} twice.`);
    seen.add(name);
    return `(?<${name}>${source})`;
  });
  if (seen.size === 0) throw invalidArgument("The time format has no part of a date or a time.");
  return new RegExp(sources.join(""), "iy");
}

function timestampOf(parts: Record<string, string | undefined>, zone: TimeZone, currentYear: number): Value {
  const { year, month = "1", day = "1", hour = "0", minute = "0", second = "0", fraction, half, offset } = parts;
  const century = year && year.length <= 2 ? (Number(year) < CENTURY_PIVOT ? 2000 : 1900) : 0;
  const fullYear = year === undefined ? currentYear : century + Number(year);
  const monthIndex = month.length > 2 ? SHORT_MONTHS.indexOf(month.slice(0, 3).toLowerCase()) : Number(month) - 1;
  const hours = half ? (Number(hour) % 12) + (half.toUpperCase() === "PM" ? 12 : 0) : Number(hour);
  const midnight = Date.UTC(fullYear, monthIndex, Number(day));
  const isDate =
    fullYear >= 100 &&
    monthIndex >= 0 &&
    monthIndex < 12 &&
    Number(day) >= 1 &&
    midnight < Date.UTC(fullYear, monthIndex + 1);
  if (!isDate || Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return null;
  const [, sign, offsetHours = ZONE_HOURS.get(offset?.toUpperCase() ?? "") ?? 0, offsetMinutes = 0] =
    (offset && /([+-])(\d\d):?(\d\d)?/.exec(offset)) || [];
  const shift = (sign === "-" ? -1 : 1) * (Number(offsetHours) * 60 + Number(offsetMinutes));
  const millis =
    midnight + ((hours * 60 + Number(minute) - shift) * 60 + Number(second)) * 1000 + Number(parts.milliseconds ?? 0);
  const nanos = BigInt(millis) * NANOS_PER_UNIT.ms + (fraction ? BigInt(fraction.padEnd(9, "0")) : 0n);
  return timestampOrNull(offset ? nanos : zone.fromWallClock(nanos));
}

/** A format without a year gives a time in the year of `now`. */
export function timestampToken(input: PatternInput, format: string, zone: TimeZone, now: bigint): Token {
  if (format === "s" || format === "S")
    return shortToken(input, "timestamp", /\d{1,19}/y, ([digits]) =>
      timestampOrNull(BigInt(digits) * NANOS_PER_UNIT[format === "s" ? "s" : "ms"]),
    );
  if (/^s\.(?:S+|f)$/.test(format))
    return shortToken(input, "timestamp", /(\d{1,19})\.(\d{1,9})/y, ([, seconds = "", fraction = ""]) =>
      timestampOrNull(BigInt(seconds + fraction.padEnd(9, "0"))),
    );
  const currentYear = wallClockDate(now, zone).getUTCFullYear();
  return shortToken(input, "timestamp", expressionFor(format), ({ groups = {} }) =>
    timestampOf(groups, zone, currentYear),
  );
}
