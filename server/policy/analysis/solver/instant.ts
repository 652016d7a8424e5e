/** Finds an instant at which some time conditions hold and others do not, or proves that there is none. */

import { DAY_MS, parseDate, parseDateTime, parseTimeOfDay } from "../../../core/calendar.js";
import { evaluateGlobalCheck } from "../../access/global.js";
import type { Check, Subject } from "../../access/grant.js";
import { type Budget, spend } from "./budget.js";

interface TimeDemand {
  check: Check;
  holds: boolean;
}

const NOBODY: Subject = { name: "", groups: [], environmentId: "" };
const WEEK_MS = 7 * DAY_MS;
const ROUND_UNITS = [3_600_000, 60_000, 1000, 1];

export function matchesAt(check: Check, instant: number): boolean {
  return evaluateGlobalCheck(check, NOBODY, instant) === true;
}

/**
 * Dates cut time into periods. Within one, the other conditions repeat weekly and change only at known moments of
 * the day, so trying each such moment of its first week is complete. The future is tried first.
 */
export function findInstant(demands: readonly TimeDemand[], now: number, budget: Budget): number | undefined {
  const meets = (chosen: readonly TimeDemand[], instant: number): boolean => {
    spend(budget, 20 * chosen.length);
    return chosen.every(({ check, holds }) => matchesAt(check, instant) === holds);
  };
  const dated = demands.filter(({ check }) => cutsOf(check).length > 0);
  const cuts = ascending([now, ...dated.flatMap(({ check }) => cutsOf(check))]);
  const periods = [(cuts[0] ?? now) - WEEK_MS, ...cuts].map((start, index) => ({
    start,
    end: Math.min(cuts[index] ?? Number.POSITIVE_INFINITY, start + WEEK_MS),
  }));
  const moments = [0, ...demands.flatMap(({ check }) => dailyMomentsOf(check))];
  const past = periods.filter(({ start }) => start < now).reverse();
  for (const { start, end } of [...periods.slice(past.length), ...past]) {
    if (!meets(dated, start)) continue;
    const firsts = moments.map((moment) => start + ((((moment - start) % DAY_MS) + DAY_MS) % DAY_MS));
    const changes = firsts.flatMap((first) => Array.from({ length: 7 }, (_, day) => first + day * DAY_MS));
    const found = ascending([start, ...changes]).find((instant) => instant < end && meets(demands, instant));
    if (found === undefined) continue;
    return ROUND_UNITS.map((unit) => Math.ceil(found / unit) * unit).find((instant) => meets(demands, instant));
  }
  return undefined;
}

/** The instants from which a date condition may have another answer. */
function cutsOf(check: Check): number[] {
  const isDay = check.attribute === "global:date";
  const start = isDay ? parseDate(textOf(check)) : parseDateTime(textOf(check));
  return start === undefined ? [] : [start, start + (isDay ? DAY_MS : 1)];
}

/** The same within a day, in milliseconds from midnight in UTC. */
function dailyMomentsOf(check: Check): number[] {
  const time = parseTimeOfDay(textOf(check));
  return time ? [0, time.sinceMidnight, time.sinceMidnight + 1].map((moment) => moment - time.offset) : [];
}

function textOf({ test }: Check): string {
  return ("value" in test ? test.value : "values" in test ? test.values[0] : undefined) ?? "";
}

function ascending(numbers: readonly number[]): number[] {
  return [...new Set(numbers)].sort((a, b) => a - b);
}
