/** The formats that the values of some attributes must have, such as dates and days of the week. */
import { parseDate, parseDateTime, parseTimeOfDay, WEEK_DAYS } from "../../core/calendar.js";

interface ValueFormat {
  accepts(value: string): boolean;
  /** Describes the format for an error message. It completes the sentence "The value must be …". */
  expected: string;
}

function oneOf(values: readonly string[]): ValueFormat {
  return {
    accepts: (value) => values.includes(value),
    expected: `one of ${values.map((value) => `"${value}"`).join(", ")}`,
  };
}

export const QUERY_CONSUMPTIONS = ["INCLUDED", "ON_DEMAND"] as const;

/** The attributes whose values have a fixed format. Any other attribute accepts every string. */
export const VALUE_FORMATS: ReadonlyMap<string, ValueFormat> = new Map([
  [
    "global:date",
    {
      accepts: (value) => parseDate(value) !== undefined,
      expected: 'a date with a zone, such as "2026-05-03Z" or "2026-05-03+01:00"',
    },
  ],
  [
    "global:date-time",
    {
      accepts: (value) => parseDateTime(value) !== undefined,
      expected: 'a date and time with a zone, such as "2026-05-03T05:00:00+01:00"',
    },
  ],
  [
    "global:time-of-day",
    { accepts: (value) => parseTimeOfDay(value) !== undefined, expected: 'a time with a zone, such as "09:00+01:00"' },
  ],
  ["global:week-day", oneOf(WEEK_DAYS)],
  ["storage:query-consumption", oneOf(QUERY_CONSUMPTIONS)],
]);

/** The variables that a `${global:…}` placeholder can name. */
export const GLOBAL_VARIABLES = ["userId", "userGroup", "levelId"] as const;
