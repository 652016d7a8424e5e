import { TIME_ATTRIBUTES } from "../catalog/catalog.js";
import { evaluateGlobalCheck } from "./global.js";
import type { Access, Check } from "./grant.js";

/** The time conditions of each Access, which are collected only once because the key is computed for every request. */
const timeChecks = new WeakMap<Access, readonly Check[]>();

/**
 * Returns a cache key with one digit for each time condition in the Access: "10" means that the first is true now and
 * the second is false. Anything computed from the Access stays valid for as long as this key stays the same.
 */
export function timeConditionsKey(access: Access, now: number): string {
  let checks = timeChecks.get(access);
  if (!checks) {
    const all = [...access.grants.values()].flatMap((grants) => grants.flatMap((grant) => grant.clauses.flat()));
    checks = [...new Set(all.filter((check) => TIME_ATTRIBUTES.has(check.attribute)))];
    timeChecks.set(access, checks);
  }
  let key = "";
  for (const check of checks) key += evaluateGlobalCheck(check, access.subject, now) ? "1" : "0";
  return key;
}
