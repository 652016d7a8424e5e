import { DAY_MS, parseDate, parseDateTime, parseTimeOfDay, WEEK_DAYS } from "../../core/calendar.js";
import type { Check, Subject } from "./grant.js";
import { matchesTest } from "./match.js";

/**
 * Evaluates a `global:` condition, which is about the user, the environment or the time rather than the object that is
 * requested. Returns undefined if Pail has no value for the attribute, or cannot parse the condition's value.
 */
export function evaluateGlobalCheck({ attribute, test }: Check, subject: Subject, now: number): boolean | undefined {
  switch (attribute) {
    case "global:userGroup":
      return matchesTest(test, new Set(subject.groups));
    case "global:environmentId":
      return matchesTest(test, subject.environmentId);
    case "global:week-day":
      return matchesTest(test, WEEK_DAYS[new Date(now).getUTCDay()]);
    case "global:date": {
      if (test.kind === "prefix" || test.kind === "match") return undefined;
      const dayStart = parseDate(test.kind === "in" ? (test.values[0] ?? "") : test.value);
      if (dayStart === undefined) return undefined;
      if (test.kind === "in") return now >= dayStart && now < dayStart + DAY_MS;
      return test.kind === "before" ? now < dayStart : now >= dayStart + DAY_MS;
    }
    case "global:date-time": {
      const instant = "value" in test ? parseDateTime(test.value) : undefined;
      if (instant === undefined) return undefined;
      return test.kind === "before" ? now < instant : now > instant;
    }
    case "global:time-of-day": {
      const time = "value" in test ? parseTimeOfDay(test.value) : undefined;
      if (!time) return undefined;
      const localTimeOfDay = (((now + time.offset) % DAY_MS) + DAY_MS) % DAY_MS;
      return test.kind === "before" ? localTimeOfDay < time.sinceMidnight : localTimeOfDay > time.sinceMidnight;
    }
    default:
      return undefined;
  }
}
