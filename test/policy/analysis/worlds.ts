/** Generates random policies over a small set of names, and lists every request over those names for brute force. */

import fc from "fast-check";
import { expect } from "vitest";
import { decidePermission } from "../../../server/policy/access/decide.js";
import { isVisible, recordScope, visibleFields } from "../../../server/policy/access/scope.js";
import { loadWorkspace, workspaceErrors } from "../../../server/workspace/pail-yaml/load-workspace.js";

/** A Monday. */
export const NOW = Date.parse("2029-01-01T12:00:00Z");
const DAY = 86_400_000;

const ABBREVIATIONS = {
  logs: "storage:logs:read",
  events: "storage:events:read",
  buckets: "storage:buckets:read",
  fieldsets: "storage:fieldsets:read",
  write: "pail:records:write",
  bucket: "storage:bucket-name",
  table: "storage:table-name",
  fieldset: "storage:fieldset-name",
  cost: "storage:query-consumption",
  ctx: "storage:dt.security_context",
  ns: "storage:k8s.namespace.name",
};

/** Expands the abbreviations that keep the tests' policies short, such as `@logs` for `storage:logs:read`. */
export const expand = (text) => text.replace(/@(\w+)/g, (_, name) => ABBREVIATIONS[name]);

export function loadTestWorkspace(content, files) {
  const workspace = loadWorkspace(JSON.stringify(content), (path) => expand(files[path]));
  expect(workspaceErrors(workspace)).toEqual([]);
  return workspace;
}

const pick = fc.constantFrom;

function condition(attribute, operators, values, patterns = values) {
  const list = (items) => fc.subarray(items, { minLength: 1, maxLength: 2 }).map((some) => `("${some.join('", "')}")`);
  const valueFor = (operator) =>
    operator === "MATCH"
      ? list(patterns)
      : operator.endsWith("IN")
        ? list(values)
        : pick(...values).map((v) => `"${v}"`);
  return pick(...operators).chain((operator) => valueFor(operator).map((value) => `${attribute} ${operator} ${value}`));
}

const POSITIVE = ["=", "IN", "STARTSWITH", "MATCH"];
const ANY = [...POSITIVE, "!=", "NOT IN", "NOT STARTSWITH"];

export function arbitraries(placeholders: string[] = []) {
  const bucket = condition("@bucket", ANY, ["aaa", "aab", "aa", "default_logs", ...placeholders], ["a*b", "*a", "*_*"]);
  const table = condition("@table", ["=", "!=", "IN"], ["logs", "events"]);
  const context = condition(
    "@ctx",
    POSITIVE,
    ["a", "ab", "b", ...placeholders],
    ["a", "b", "a*", "*b", "a*b", "*", ...placeholders],
  );
  const global = pick(
    'global:week-day = "Monday"',
    'global:time-of-day > "13:00+02:00"',
    'global:date < "2029-01-02Z"',
    'global:userGroup = "two"',
  );
  const statement = (permission, conditions, denies = 1) =>
    fc
      .tuple(
        pick(...Array(5).fill("ALLOW"), ...Array(denies).fill("DENY")),
        fc.array(fc.oneof(...conditions), { maxLength: 2 }),
      )
      .map(([effect, all]) => `${effect} ${permission}${all.length > 0 ? ` WHERE ${all.join(" AND ")}` : ""};`);
  const buckets = statement(
    "@buckets",
    [bucket, bucket, table, pick('@cost = "INCLUDED"', '@cost = "ON_DEMAND"'), global],
    2,
  );
  const logs = statement("@logs", [context, context, bucket, pick('@ns = "a"'), global], 0);
  const any = fc.oneof(
    { weight: 4, arbitrary: buckets },
    { weight: 5, arbitrary: logs },
    statement("@events", [context], 2),
    statement("@fieldsets", [condition("@fieldset", ["=", "!="], ["f", "g"]), bucket]),
    statement("@write", [bucket, table]),
    statement("storage:logs:write", [global]),
  );
  /** Two policies that share most of their statements, as before and after a change. */
  const change = fc
    .tuple(
      buckets,
      logs,
      fc.array(any, { maxLength: 3 }),
      fc.array(any, { maxLength: 2 }),
      fc.array(any, { maxLength: 2 }),
    )
    .map(([one, two, rest, removed, added]) => [removed, added].map((own) => [one, two, ...rest, ...own].join("\n")));
  /** The same policy with other operators, which differs in little or nothing. */
  const respelt = change.map(([text]) => [
    text,
    text!
      .replace(/(@ctx|@bucket) (?:= ("[^"]*")|IN \(([^)]*)\))/g, "$1 MATCH ($2$3)")
      .replace(/(@ctx|@bucket) STARTSWITH "([^"]*)"/g, '$1 MATCH ("$2*")'),
  ]);
  return {
    change: fc.oneof({ weight: 2, arbitrary: change }, respelt),
    boundary: fc.array(fc.oneof(context, bucket, global), { minLength: 1, maxLength: 3 }).map((all) => all.join(";")),
  };
}

export const NAMES = ["aaa", "aab", "aa_b", "zza", "zzz"];
export const TIMES = [NOW, NOW - DAY / 4 + DAY, NOW + DAY, NOW + 7 * DAY, NOW + 7 * DAY - DAY / 4];
export const RECORDS = [undefined, "a", "ab", "b", "aa", "bb", "z", ["a"], ["a", "b"], ["ab"], ["z"]].flatMap(
  (context) => [{}, { "k8s.namespace.name": "a" }].map((rest) => ({ ...rest, "dt.security_context": context })),
);

export const BUILT_IN = ["logs", "events"].map((table) => ({ name: `default_${table}`, table, retentionDays: 35 }));
export const possibleBuckets = (names) =>
  names.flatMap((name) =>
    ["logs", "events"].map((table) => ({ name, table, retentionDays: 35, includedQueryDays: 7 })),
  );

/** Returns the evaluator's decision for every request, always in the same order, so that two lists can be compared. */
export function everyDecision(access, buckets, fieldsets = []) {
  const decisions: boolean[] = [];
  for (const bucket of buckets) {
    const storage = { buckets: [bucket], fieldsets };
    const names = { "storage:bucket-name": bucket.name, "storage:table-name": bucket.table };
    for (const now of TIMES) {
      const scope = recordScope(access, storage, bucket.table, now);
      for (const fields of RECORDS) {
        for (const age of [0, 5, 20])
          decisions.push(isVisible(scope, { bucket: bucket.name, fields, timestamp: now - age * DAY }));
        const shown = visibleFields(scope, { bucket: bucket.name, fields: { ...fields, x: 1, "x.y": 1, z: 1 } }) ?? {};
        decisions.push("x" in shown, "x.y" in shown, "z" in shown);
      }
      decisions.push(
        decidePermission(access, [`storage:${bucket.table}:write`, "pail:records:write"], names, now).allowed,
      );
    }
  }
  return decisions;
}

export const gainsSome = (before, after) => after.some((granted, index) => granted && !before[index]);
