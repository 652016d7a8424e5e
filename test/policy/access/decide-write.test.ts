/** Conditions on the fields of a write, in the evaluator, the prover, the linter and the library. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { buildAccess } from "../../../server/policy/access/bind.js";
import { decidePermission } from "../../../server/policy/access/decide.js";
import { ReadDecider } from "../../../server/policy/access/decide-read.js";
import { WriteDecider } from "../../../server/policy/access/decide-write.js";
import { decideRequest } from "../../../server/policy/analysis/decide-request.js";
import { diffPolicies } from "../../../server/policy/analysis/diff/diff.js";
import { prove } from "../../../server/policy/analysis/prove.js";
import { lintPolicy } from "../../../server/policy/lint/lint.js";
import { parsePolicy } from "../../../server/policy/syntax/parser.js";
import { seeded } from "../../support/seeded.js";
import { BUILT_IN, expand, gainsSome, NOW } from "../analysis/worlds.js";

const WRITE = "pail:records:write";
const DESTINATION = { "storage:table-name": "logs", "storage:bucket-name": "default_logs" };
const named = (text) => ({ name: "policy", syntax: parsePolicy(expand(text)) });
const accessOf = (text) => buildAccess({ name: "user", groups: [], environmentId: "pail" }, [{ policy: named(text) }]);

const VALUES = [undefined, 7, "a", "ab", "b", "z", [], ["a"], ["a", "b"], ["ab", "z"], ["a", 7]];
const RECORDS = VALUES.flatMap((context) =>
  VALUES.map((namespace) => ({ "dt.security_context": context, "k8s.namespace.name": namespace })),
);
const decisions = (text) => {
  const decider = new WriteDecider(accessOf(text), [WRITE], DESTINATION, NOW);
  return RECORDS.map((record) => decider.mayWrite(record));
};

const condition = fc
  .tuple(
    fc.constantFrom("@ctx", "@ns"),
    fc.constantFrom('= "a"', 'IN ("a", "b")', 'STARTSWITH "a"', 'MATCH ("*b")', 'MATCH ("a")', 'MATCH ("b")'),
  )
  .map((parts) => parts.join(" "));
const statement = fc
  .tuple(fc.constantFrom("ALLOW", "ALLOW", "ALLOW", "DENY"), fc.array(condition, { maxLength: 2 }))
  .map(([effect, all]) => `${effect} @write${all.length > 0 ? ` WHERE ${all.join(" AND ")}` : ""};`);
const policy = fc.array(statement, { minLength: 1, maxLength: 4 }).map((all) => all.join("\n"));

test("a record may be written exactly when every combination of its elements may be", () => {
  const elements = (value) =>
    (Array.isArray(value) && value.length > 0 ? value : [value]).map((item) =>
      typeof item === "string" ? item : undefined,
    );
  const property = fc.property(policy, (text) => {
    const access = accessOf(text);
    const expected = RECORDS.map((record) =>
      elements(record["dt.security_context"]).every((context) =>
        elements(record["k8s.namespace.name"]).every((namespace) => {
          const attributes = { "storage:dt.security_context": context, "storage:k8s.namespace.name": namespace };
          return decidePermission(access, WRITE, attributes, NOW).allowed;
        }),
      ),
    );
    expect(decisions(text)).toEqual(expected);
  });
  fc.assert(property, seeded(3, 100));
});

test("a diff finds every change in what may be written, and its examples are real", () => {
  const property = fc.property(policy, policy, (before, after) => {
    const { verdict, gained } = diffPolicies(named(before), named(after), { now: NOW, alone: true });
    expect(verdict).not.toBe("unknown");
    if (gainsSome(decisions(before), decisions(after))) expect(gained).not.toEqual([]);
    for (const { attributes } of gained) {
      const request = { permission: WRITE, attributes: { ...DESTINATION, ...attributes } };
      const isAllowed = (text) => decideRequest(new ReadDecider(accessOf(text)), request, NOW).allowed;
      expect([isAllowed(before), isAllowed(after)]).toEqual([false, true]);
    }
  });
  fc.assert(property, seeded(4, 60));
});

test("assertions, the library and the linter know the conditions", () => {
  const text = 'ALLOW @write WHERE @ctx MATCH ("shop");';
  const access = accessOf(text);
  const cannotWrite = (context) => {
    const attributes = { "storage:dt.security_context": context };
    const storage = { buckets: BUILT_IN, fieldsets: [] };
    return prove(access, storage, { expect: "cannot", permission: WRITE, attributes }, NOW).result;
  };
  expect(["payments", "shop"].map(cannotWrite)).toEqual(["passed", "failed"]);
  const decide = (context) =>
    decideRequest(
      new ReadDecider(access),
      { permission: WRITE, attributes: { "storage:dt.security_context": context } },
      NOW,
    );
  expect([["shop"], ["shop", "payments"]].map(decide)).toMatchObject([
    { allowed: true, grants: [{ effect: "ALLOW" }] },
    { allowed: false, grants: [] },
  ]);
  expect(lintPolicy(expand('ALLOW @write WHERE @ctx = "shop";')).findings).toEqual([]);
});
