import { parseDate, parseDateTime, parseTimeOfDay, WEEK_DAYS } from "../../core/calendar.js";

interface ValueForm {
  accepts(value: string): boolean;
  /** Completes "must be …". */
  expected: string;
}

function oneOf(values: readonly string[]): ValueForm {
  return {
    accepts: (value) => values.includes(value),
    expected: `one of ${values.map((value) => `"${value}"`).join(", ")}`,
  };
}

export const QUERY_CONSUMPTIONS = ["INCLUDED", "ON_DEMAND"] as const;

/** The attributes for which any other value is an error. */
export const VALUE_FORMS: ReadonlyMap<string, ValueForm> = new Map([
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

/** The names that `${global:…}` takes. */
export const GLOBAL_VARIABLES = ["userId", "userGroup", "levelId"] as const;
