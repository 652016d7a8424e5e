import { DAY_MS, parseDate, parseDateTime, parseTimeOfDay, WEEK_DAYS } from "../../core/calendar.js";
import type { Check, Subject } from "./grant.js";
import { passes } from "./test.js";

/** Whether a `global:` condition holds at an instant; undefined for one that Pail has no value for. */
export function evaluateGlobalCheck({ attribute, test }: Check, subject: Subject, now: number): boolean | undefined {
  switch (attribute) {
    case "global:userGroup":
      return passes(test, new Set(subject.groups));
    case "global:environmentId":
      return passes(test, subject.environmentId);
    case "global:week-day":
      return passes(test, WEEK_DAYS[new Date(now).getUTCDay()]);
    case "global:date": {
      const start = parseDate(test.kind === "in" ? (test.values[0] ?? "") : "value" in test ? test.value : "");
      if (start === undefined) return undefined;
      if (test.kind === "in") return now >= start && now < start + DAY_MS;
      return test.kind === "before" ? now < start : now >= start + DAY_MS;
    }
    case "global:date-time": {
      const instant = "value" in test ? parseDateTime(test.value) : undefined;
      if (instant === undefined) return undefined;
      return test.kind === "before" ? now < instant : now > instant;
    }
    case "global:time-of-day": {
      const time = "value" in test ? parseTimeOfDay(test.value) : undefined;
      if (!time) return undefined;
      const local = (((now + time.offset) % DAY_MS) + DAY_MS) % DAY_MS;
      return test.kind === "before" ? local < time.sinceMidnight : local > time.sinceMidnight;
    }
    default:
      return undefined;
  }
}
