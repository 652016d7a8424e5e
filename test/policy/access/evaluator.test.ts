import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { checkBinding, narrowAccess, unrestrictedPermissions } from "../../../server/policy/access/bind.js";
import { alwaysAllowed, decidePermission } from "../../../server/policy/access/decide.js";
import { explain } from "../../../server/policy/access/explain.js";
import { matchesPattern } from "../../../server/policy/access/match.js";
import { isVisible, recordScope } from "../../../server/policy/access/scope.js";
import { accessOf, bindingOf } from "../../support/access.js";
import * as random from "../../support/arbitraries.js";
import { seeded } from "../../support/seeded.js";

const storage = { buckets: random.BUCKETS, fieldsets: random.FIELDSETS };
const NOW = Date.parse("2026-05-04T10:00:00Z");

test("a pattern matches exactly what the equivalent regular expression matches", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "b", "\n"), maxLength: 6 });
  fc.assert(
    fc.property(
      fc.array(
        text.map((run) => run.slice(0, 2)),
        { minLength: 1, maxLength: 4 },
      ),
      text,
      (runs, value) => {
        expect(matchesPattern(runs, value)).toBe(new RegExp(`^${runs.join(".*")}$`, "s").test(value));
      },
    ),
    seeded(1, 3000),
  );
});

test("a scope, the two plain decisions and the explanation agree", () => {
  let visible = 0;
  fc.assert(
    fc.property(random.bindings, fc.array(random.record, { minLength: 5 }), (bindings, records) => {
      const access = accessOf(bindings);
      for (const { bucket, fields } of records) {
        const included = random.BUCKETS.find(({ name }) => name === bucket)?.includedQueryDays;
        const consumption = new Set(included ? ["ON_DEMAND", "INCLUDED"] : ["ON_DEMAND"]);
        const named = Object.entries({
          ...fields,
          "bucket-name": bucket,
          "table-name": "logs",
          "query-consumption": consumption,
        });
        const attributes = Object.fromEntries(named.map(([name, value]) => [`storage:${name}`, value]));
        const expected = ["storage:buckets:read", "storage:logs:read"].every(
          (permission) => decidePermission(access, permission, attributes, NOW).allowed,
        );
        expect(isVisible(recordScope(access, storage, "logs", NOW), { bucket, fields })).toBe(expected);
        const explanation = explain(access, storage, { table: "logs", bucket, record: fields }, NOW);
        expect(explanation.allowed).toBe(expected);
        if (expected) visible++;
      }
    }),
    seeded(2, 300),
  );
  expect(visible).toBeGreaterThan(100);
});

test("an explanation's suggestions grant what was missing, unless a DENY stands in the way", () => {
  fc.assert(
    fc.property(random.bindings, random.record, (bindings, { bucket, fields }) => {
      fc.pre(!bindings.some(({ statements }) => statements.includes("DENY")));
      const question = { table: "logs", bucket, record: fields };
      const suggestions = explain(accessOf(bindings), storage, question, NOW).levels.flatMap(
        ({ suggestion }) => suggestion ?? [],
      );
      const after = explain(accessOf([...bindings, ...suggestions]), storage, question, NOW);
      expect(after.allowed).toBe(true);
      expect(after.levels.at(-1)?.verdict).toBe("ALLOWED");
    }),
    seeded(3, 200),
  );
});

describe("time conditions", () => {
  test.each([
    ['global:date = "2026-05-03+01:00"', "2026-05-02T22:59:59.999Z", "2026-05-02T23:00:00Z"],
    ['global:date = "2026-05-03+01:00"', "2026-05-03T23:00:00Z", "2026-05-03T22:59:59.999Z"],
    ['global:date < "2026-05-03Z"', "2026-05-03T00:00:00Z", "2026-05-02T23:59:59.999Z"],
    ['global:date > "2026-05-03Z"', "2026-05-03T23:59:59.999Z", "2026-05-04T00:00:00Z"],
    ['global:date-time < "2026-05-03T05:00:00+01:00"', "2026-05-03T04:00:00Z", "2026-05-03T03:59:59.999Z"],
    ['global:date-time > "2026-05-03T05:00:00+01:00"', "2026-05-03T04:00:00Z", "2026-05-03T04:00:00.001Z"],
    ['global:time-of-day > "09:00+01:00"', "2026-05-03T23:30:00Z", "2026-05-03T22:30:00Z"],
    ['global:time-of-day < "09:00-05:00"', "2026-05-03T14:00:00Z", "2026-05-03T13:59:00Z"],
    ['global:week-day IN ("Monday")', "2026-05-03T23:59:59Z", "2026-05-04T00:00:00Z"],
    ['global:week-day != "Monday"', "2026-05-04T00:00:00Z", "2026-05-03T23:59:59Z"],
  ])("%s fails at %s and holds at %s, with one cached Access", (condition, fails, holds) => {
    const access = accessOf([`ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE ${condition};`]);
    const readable = (time: string) => recordScope(access, storage, "logs", Date.parse(time)).buckets.length;
    expect([fails, holds, fails].map(readable)).toEqual([0, 4, 0]);
  });
});

describe("filling", () => {
  const reads = (statement: string, context: unknown, subject: object) =>
    decidePermission(
      accessOf([`ALLOW storage:logs:read WHERE storage:dt.security_context ${statement};`], subject),
      "storage:logs:read",
      { "storage:dt.security_context": context },
      NOW,
    ).allowed;

  test("global values are literal, also in MATCH", () => {
    expect(reads('MATCH ("${global:userId}")', "anything", { name: "*" })).toBe(false);
    expect(reads('MATCH ("${global:userId}-*")', "*-x", { name: "*" })).toBe(true);
    expect(reads('IN ("${global:userGroup}")', "b", { groups: ["a", "b"] })).toBe(true);
    expect(reads('IN ("${global:userGroup}")', "b", { groups: ["a,b"] })).toBe(false);
    expect(reads('= "${global:levelId}"', "env", {})).toBe(true);
  });

  test("the older dt. spelling names the system bucket", () => {
    const allowed = (test: string) =>
      decidePermission(
        accessOf([`ALLOW storage:buckets:read WHERE storage:bucket-name ${test};`]),
        "storage:buckets:read",
        { "storage:bucket-name": "dt_system_events" },
        NOW,
      ).allowed;
    expect(['STARTSWITH "dt."', '= "dt.system.events"', 'MATCH ("dt.*")', 'NOT STARTSWITH "dt."'].map(allowed)).toEqual(
      [true, true, true, false],
    );
  });

  test.each([
    ['storage:host.name = "${bindParam:a}"', {}, /"a" is missing/],
    ['storage:host.name = "${bindParam:a}"', { a: "x", b: "y" }, /"b" is unused/],
    ['storage:host.name = "${bindParam:constructor}"', {}, /is missing/],
    ['storage:host.name = "${bindParam:a}"', { a: ["x"] }, /is a list/],
    ['storage:host.name STARTSWITH "${bindParam:a}"', { a: "" }, /is empty/],
    ['storage:host.name IN ("${bindParam:a}")', { a: "x,,y" }, /empty element/],
    ['global:date < "${bindParam:a}"', { a: "tomorrow" }, /must be a date/],
  ])("%s refuses %j", (condition, parameters, message) => {
    expect(() =>
      checkBinding(bindingOf({ statements: `ALLOW storage:logs:read WHERE ${condition};`, parameters })),
    ).toThrow(message);
  });
});

test("a condition with no value fails in an ALLOW and holds in a DENY", () => {
  const allowed = (text: string) => decidePermission(accessOf([text]), "iam:bindings:read", {}, NOW).allowed;
  expect(allowed('ALLOW iam:bindings:read WHERE iam:levelType = "account";')).toBe(false);
  expect(allowed('ALLOW iam:bindings:read; DENY iam:bindings:read WHERE iam:levelType = "account";')).toBe(false);
  expect(allowed("ALLOW iam:bindings:read;")).toBe(true);
});

test("a permission that depends on the time is not always allowed", () => {
  const always = (text: string) => alwaysAllowed(accessOf([text]), "iam:policies:write");
  expect(always('ALLOW iam:policies:write WHERE global:userGroup = "readers";')).toBe(true);
  expect(always('ALLOW iam:policies:write WHERE global:date < "2999-01-01Z";')).toBe(false);
  expect(always('ALLOW iam:policies:write; DENY iam:policies:write WHERE global:date > "2999-01-01Z";')).toBe(false);
});

test("narrowing keeps every DENY", () => {
  const access = narrowAccess(accessOf(["ALLOW storage:logs:write; DENY pail:records:write;"]), ["storage:logs:write"]);
  expect(decidePermission(access, ["storage:logs:write", "pail:records:write"], {}, NOW).allowed).toBe(false);
});

test("a binding names the permissions that one of its boundaries leaves unrestricted", () => {
  const statements = "ALLOW storage:logs:read, storage:entities:read; DENY storage:spans:read;";
  const open = (...boundaries: string[]) => unrestrictedPermissions(bindingOf({ statements, boundaries }));
  expect(open()).toEqual([]);
  expect(open('storage:dt.security_context = "a";')).toEqual([]);
  expect(open('storage:dt.security_context = "a";', 'storage:host.name = "a";')).toEqual(["storage:entities:read"]);
});
