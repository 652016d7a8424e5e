import { TIME_ATTRIBUTES } from "../../core/calendar.js";
import { evaluateGlobalCheck } from "./global.js";
import type { Access, Check } from "./grant.js";

const timeChecks = new WeakMap<Access, readonly Check[]>();

/** Which of the time conditions hold. Whatever is worked out from the access is right while this is unchanged. */
export function momentOf(access: Access, now: number): string {
  let checks = timeChecks.get(access);
  if (!checks) {
    const all = [...access.grants.values()].flatMap((grants) => grants.flatMap((grant) => grant.clauses.flat()));
    checks = [...new Set(all.filter((check) => TIME_ATTRIBUTES.has(check.attribute)))];
    timeChecks.set(access, checks);
  }
  let moment = "";
  for (const check of checks) moment += evaluateGlobalCheck(check, access.subject, now) ? "1" : "0";
  return moment;
}
