/**
 * Finds an instant at which some time conditions are true and others are false, or proves that there is none.
 *
 * The dates in the conditions divide time into periods, and no date condition changes within a period. The other
 * conditions repeat every week, and change only at known times of the day. It is therefore enough to try each of those
 * times in the first week of each period.
 *
 * For example, take these conditions while the present is in 2029:
 *
 *   global:date > "2030-01-01Z" AND global:week-day = "Friday" AND global:time-of-day > "09:00Z"
 *
 * 1. Periods start now, on 1 January and on 2 January. The date condition is true only in the last of them.
 * 2. The candidates are 00:00, 09:00 and 09:00:00.001 on each of the seven days from 2 January.
 * 3. The first one that satisfies all three conditions is Friday, 4 January, at 09:00:00.001. It is rounded up to
 *    10:00, which satisfies them too and reads better in an example.
 */

import { DAY_MS, parseDate, parseDateTime, parseTimeOfDay } from "../../../core/calendar.js";
import { evaluateGlobalCheck } from "../../access/global.js";
import type { Check, Subject } from "../../access/grant.js";
import { type Budget, spend } from "./budget.js";

/** A time condition, and whether it must be true or false. */
interface TimeConstraint {
  check: Check;
  positive: boolean;
}

/** The evaluator takes a subject, but no time condition looks at it. */
const NO_SUBJECT: Subject = { name: "", groups: [], environmentId: "" };
const WEEK_MS = 7 * DAY_MS;
/** An hour, a minute, a second and a millisecond. A result is rounded up to the largest unit that keeps it valid. */
const ROUNDING_UNITS_MS = [3_600_000, 60_000, 1000, 1];

/** Whether a time condition is true at an instant, given in epoch milliseconds. */
export function matchesAt(check: Check, instant: number): boolean {
  return evaluateGlobalCheck(check, NO_SUBJECT, instant) === true;
}

/** Returns an instant that satisfies every constraint, or undefined if there is none. It tries the future first. */
export function findInstant(constraints: readonly TimeConstraint[], now: number, budget: Budget): number | undefined {
  const satisfiesAll = (subset: readonly TimeConstraint[], instant: number): boolean => {
    spend(budget, 20 * subset.length);
    return subset.every(({ check, positive }) => matchesAt(check, instant) === positive);
  };
  const dateConstraints = constraints.filter(({ check }) => dateBreakpoints(check).length > 0);
  const breakpoints = sortedUnique([now, ...dateConstraints.flatMap(({ check }) => dateBreakpoints(check))]);
  // Each period is cut to one week. The first is the week before the earliest breakpoint.
  const periods = [(breakpoints[0] ?? now) - WEEK_MS, ...breakpoints].map((start, index) => ({
    start,
    end: Math.min(breakpoints[index] ?? Number.POSITIVE_INFINITY, start + WEEK_MS),
  }));
  const futurePeriods = periods.filter(({ start }) => start >= now);
  const pastPeriods = periods.filter(({ start }) => start < now).reverse();
  // The day of the week changes at midnight in UTC, which is time 0.
  const timesOfDay = [0, ...constraints.flatMap(({ check }) => dailyBreakpoints(check))];

  for (const { start, end } of [...futurePeriods, ...pastPeriods]) {
    if (!satisfiesAll(dateConstraints, start)) continue;
    const candidates = sortedUnique([start, ...timesOfDay.flatMap((time) => occurrencesInWeek(time, start))]);
    const found = candidates.find((instant) => instant < end && satisfiesAll(constraints, instant));
    if (found === undefined) continue;
    const rounded = ROUNDING_UNITS_MS.map((unit) => Math.ceil(found / unit) * unit);
    return rounded.find((instant) => satisfiesAll(constraints, instant));
  }
  return undefined;
}

/** The instants at which the result of a `global:date` or `global:date-time` condition can change. */
function dateBreakpoints(check: Check): number[] {
  const isWholeDay = check.attribute === "global:date";
  const start = isWholeDay ? parseDate(comparedValue(check)) : parseDateTime(comparedValue(check));
  return start === undefined ? [] : [start, start + (isWholeDay ? DAY_MS : 1)];
}

/** The times at which the result of a `global:time-of-day` condition can change, in milliseconds from UTC midnight. */
function dailyBreakpoints(check: Check): number[] {
  const time = parseTimeOfDay(comparedValue(check));
  return time ? [0, time.sinceMidnight, time.sinceMidnight + 1].map((localTime) => localTime - time.offset) : [];
}

/** The seven instants with this time of day in the week that begins at `start`. */
function occurrencesInWeek(timeOfDay: number, start: number): number[] {
  const first = start + ((((timeOfDay - start) % DAY_MS) + DAY_MS) % DAY_MS);
  return Array.from({ length: 7 }, (_, day) => first + day * DAY_MS);
}

function comparedValue({ test }: Check): string {
  if ("value" in test) return test.value;
  return "values" in test ? (test.values[0] ?? "") : "";
}

function sortedUnique(numbers: readonly number[]): number[] {
  return [...new Set(numbers)].sort((a, b) => a - b);
}
