import { notSupported } from "../errors.js";
import { floorTo, NANOS_PER_UNIT, type TimeZone } from "../values/time.js";
import { Duration, Timeframe, Timestamp, type Value } from "../values/value.js";
import { durationOrNull, timestampOrNull, toLong, toTimestamp } from "./conversion.js";
import type { Arguments, FunctionContext, ScalarFunction } from "./definition.js";
import { bin } from "./mathematics.js";
import { constantOption, invalidArgument, NUMBER_TYPES, optional, required } from "./parameters.js";
import { dayOfYear, timeFormatter, timeZoneNamed, wallClockDate, weekOfYear } from "./time-format.js";

const TIMESTAMP = required("timestamp", "timestamp");
const TIME_ZONE = constantOption("timezone", "string");

function zoneOf(name: Value | undefined, context: FunctionContext): TimeZone {
  return typeof name === "string" ? timeZoneNamed(name) : context.timeZone;
}

function calendarField(name: string, what: string, read: (date: Date) => number): ScalarFunction {
  return {
    name,
    description: `Gives ${what}.`,
    parameters: [TIMESTAMP, TIME_ZONE],
    returns: "long",
    prepare([, zoneName], context) {
      const zone = zoneOf(zoneName, context);
      return ([time]) => BigInt(read(wallClockDate((time as Timestamp).nanos, zone)));
    },
  };
}

function toNanos(amount: Value | undefined, unit: bigint): bigint | null {
  if (typeof amount === "bigint") return amount * unit;
  const whole = toLong(amount as number);
  return whole === null ? null : whole * unit + BigInt(Math.round(((amount as number) % 1) * Number(unit)));
}

function unixConversions(suffix: string, unitName: string, unit: bigint): ScalarFunction[] {
  return [
    {
      name: `timestampFromUnix${suffix}`,
      description: `Converts ${unitName} since the epoch to a timestamp.`,
      parameters: [required(suffix.toLowerCase(), ...NUMBER_TYPES)],
      returns: "timestamp",
      call: ([amount]) => timestampOrNull(toNanos(amount, unit)),
    },
    {
      name: `unix${suffix}FromTimestamp`,
      description: `Converts a timestamp to ${unitName} since the epoch.`,
      parameters: [TIMESTAMP],
      returns: "long",
      call: ([time]) => floorTo((time as Timestamp).nanos, unit) / unit,
    },
  ];
}

function timestampOfFields(args: Arguments, zone: TimeZone): Value {
  const [year, month, day, hour, minute, second] = args
    .slice(0, 6)
    .map((field, index) => String(field).padStart(index === 0 ? 4 : 2, "0"));
  const [millis = 0n, micros = 0n, nanos = 0n] = args.slice(6, 9) as (bigint | undefined)[];
  const start = zone.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}`);
  return start === null
    ? null
    : timestampOrNull(start + millis * NANOS_PER_UNIT.ms + micros * NANOS_PER_UNIT.us + nanos);
}

export const TIME_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "now",
    description: "Gives the time at which the query started.",
    parameters: [],
    returns: "timestamp",
    call: (_, { now }) => new Timestamp(now),
  },
  {
    name: "formatTimestamp",
    description:
      "Writes a timestamp in a format of Java, such as `yyyy-MM-dd HH:mm:ss`. `interval` first rounds it down. Names are in English, and weeks follow ISO 8601.",
    parameters: [
      TIMESTAMP,
      constantOption("interval", "duration"),
      constantOption("format", "string"),
      TIME_ZONE,
      constantOption("locale", "string"),
    ],
    returns: "string",
    prepare([, interval, format, zoneName, locale], context) {
      if (typeof locale === "string" && !/^en(-[A-Z]{2})?$/i.test(locale)) throw notSupported("locale", locale);
      const timeZone = zoneOf(zoneName, context);
      const write = timeFormatter((format ?? "yyyy-MM-dd'T'HH:mm:ss.SSSSSSSSS") as string, timeZone);
      const zoned = { now: context.now, limits: context.limits, timeZone };
      return ([time]) => {
        const start = interval ? bin([time, interval], zoned) : time;
        return start instanceof Timestamp ? write(start.nanos) : null;
      };
    },
  },
  {
    name: "timestamp",
    description: "Makes a timestamp from a date and a time of day.",
    parameters: [
      ...["year", "month", "day", "hour", "minute", "second"].map((name) => required(name, "long")),
      ...["millis", "micros", "nanos"].map((name) => optional(name, "long")),
      TIME_ZONE,
    ],
    returns: "timestamp",
    prepare(constants, context) {
      const zone = zoneOf(constants[9], context);
      return (args) => timestampOfFields(args, zone);
    },
  },
  {
    name: "duration",
    description: "Makes a duration from an amount and a unit: `ns`, `us`, `ms`, `s`, `m`, `h`, `d` or `w`.",
    parameters: [required("value", ...NUMBER_TYPES), required("unit", "string")],
    returns: "duration",
    call([amount, unit]) {
      if (!Object.hasOwn(NANOS_PER_UNIT, unit as string))
        throw invalidArgument(`The unit of \`duration\` must be one of ${Object.keys(NANOS_PER_UNIT).join(", ")}.`);
      return durationOrNull(toNanos(amount, NANOS_PER_UNIT[unit as keyof typeof NANOS_PER_UNIT]));
    },
  },
  {
    name: "timeframe",
    description: "Makes a timeframe, which by default ends now. A duration counts from now.",
    parameters: [
      required("from", "timestamp", "duration", "string"),
      optional("to", "timestamp", "duration", "string"),
    ],
    returns: "timeframe",
    call([from = null, to = new Duration(0n)], context) {
      const [start, end] = [from, to].map((time) =>
        toTimestamp(time instanceof Duration ? context.now + time.nanos : time, context),
      );
      return start && end && start.nanos <= end.nanos ? new Timeframe(start.nanos, end.nanos) : null;
    },
  },
  ...(["start", "end"] as const).map(
    (side): ScalarFunction => ({
      name: side === "start" ? "getStart" : "getEnd",
      description: `Gives the ${side} of a timeframe.`,
      parameters: [required("timeframe", "timeframe")],
      returns: "timestamp",
      call: ([timeframe]) => new Timestamp((timeframe as Timeframe)[side]),
    }),
  ),
  calendarField("getYear", "the year", (date) => date.getUTCFullYear()),
  calendarField("getMonth", "the month, from 1 to 12", (date) => date.getUTCMonth() + 1),
  calendarField("getWeekOfYear", "the week of the year, as in ISO 8601", weekOfYear),
  calendarField("getDayOfYear", "the day of the year, from 1", dayOfYear),
  calendarField("getDayOfMonth", "the day of the month, from 1", (date) => date.getUTCDate()),
  calendarField(
    "getDayOfWeek",
    "the day of the week, from 1 for Monday to 7 for Sunday",
    (date) => date.getUTCDay() || 7,
  ),
  calendarField("getHour", "the hour, from 0 to 23", (date) => date.getUTCHours()),
  calendarField("getMinute", "the minute of the hour", (date) => date.getUTCMinutes()),
  calendarField("getSecond", "the second of the minute", (date) => date.getUTCSeconds()),
  ...unixConversions("Seconds", "seconds", NANOS_PER_UNIT.s),
  ...unixConversions("Millis", "milliseconds", NANOS_PER_UNIT.ms),
  ...unixConversions("Nanos", "nanoseconds", NANOS_PER_UNIT.ns),
];
