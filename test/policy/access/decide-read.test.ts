import fc from "fast-check";
import { expect, test } from "vitest";
import { indexGrants } from "../../../server/policy/access/grant-index.js";
import { decideTable } from "../../../server/policy/access/levels.js";
import { matches } from "../../../server/policy/access/predicate.js";
import { requireTable } from "../../../server/policy/catalog/tables.js";
import { decide } from "../../../server/policy/library.js";
import { accessOf } from "../../support/access.js";
import * as random from "../../support/arbitraries.js";
import { seeded } from "../../support/seeded.js";

test("the index finds the grants that trying each one finds", () => {
  const records = fc.sample(random.fields, seeded(1, 100));
  let recordsWithSeveralMatches = 0;
  fc.assert(
    fc.property(random.bindings, (bindings) => {
      const { grants } = decideTable(accessOf(bindings), requireTable("logs"), "alpha", Date.now());
      const findMatchingGrants = indexGrants(grants);
      const positions = (found: unknown[]) => found.map((one) => grants.findIndex(({ grant }) => grant === one)).join();
      const expected = records.map((fields) => grants.filter(({ predicate }) => matches(predicate, fields)));
      expect(records.map(findMatchingGrants).map(positions)).toEqual(
        expected.map((found) => positions(found.map(({ grant }) => grant))),
      );
      recordsWithSeveralMatches += expected.filter((found) => found.length > 1).length;
    }),
    seeded(2, 300),
  );
  expect(recordsWithSeveralMatches).toBeGreaterThan(100);
});

test("what `decide` keeps follows the time, the subject and the caller's changes", () => {
  const allowed = (policies: any, request = {}) => decide(policies, { table: "logs", ...request }).allowed;
  const until = 'ALLOW storage:buckets:read, storage:logs:read WHERE global:date < "2030-01-01Z";';
  expect(["2029-01-01", "2031-01-01", "2029-01-01"].map((time) => allowed(until, { time }))).toEqual([
    true,
    false,
    true,
  ]);

  const policies = ['ALLOW storage:buckets:read, storage:logs:read WHERE global:userGroup = "a";'];
  const subject = { groups: ["a"] };
  expect(allowed(policies, { subject })).toBe(true);
  subject.groups[0] = "b";
  expect(allowed(policies, { subject })).toBe(false);
  expect(allowed(policies, { subject: { groups: ["a"] }, bucket: "other" })).toBe(true);
  policies.push("DENY storage:logs:read;");
  expect(allowed(policies, { subject: { groups: ["a"] } })).toBe(false);
});
