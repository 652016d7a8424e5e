import fc from "fast-check";
import { expect, test } from "vitest";
import { matchesPattern } from "../../../server/policy/access/match.js";
import { OutOfBudget } from "../../../server/policy/analysis/solver/budget.js";
import { and, isPresent, matching, not, or } from "../../../server/policy/analysis/solver/formula.js";
import { findInstant, matchesAt } from "../../../server/policy/analysis/solver/instant.js";
import { createSolver } from "../../../server/policy/analysis/solver/solve.js";
import { findText } from "../../../server/policy/analysis/solver/text.js";
import { seeded } from "../../support/seeded.js";

const plenty = () => ({ steps: 1e8 });
const globs = (...texts) => texts.map((text) => text.split(/\*+/));

function allTexts(alphabet, length) {
  if (length === 0) return [""];
  return ["", ...allTexts(alphabet, length - 1).flatMap((rest) => [...alphabet].map((first) => first + rest))];
}

test.each([false, true])("finds a text exactly when brute force does (bucket name: %s)", (isBucket) => {
  const texts = allTexts("ab_z", 6).filter((text) => !isBucket || /^[a-z].{2}/.test(text));
  const glob = fc.string({ unit: fc.constantFrom(..."ab_**"), maxLength: 4 });
  const property = fc.property(fc.array(glob, { maxLength: 3 }), fc.array(glob, { maxLength: 5 }), (yes, no) => {
    const [required, forbidden] = [globs(...yes), globs(...no)];
    const isSolution = (text) =>
      required.every((one) => matchesPattern(one, text)) && !forbidden.some((one) => matchesPattern(one, text));
    const found = findText(required, forbidden, isBucket, plenty());
    if (found === undefined) return !texts.some(isSolution);
    return isSolution(found) && (!isBucket || /^[a-z][a-z0-9_-]{2,99}$/.test(found));
  });
  fc.assert(property, seeded(6, 2500));
});

test("finds a text exactly when brute force does, if some patterns ignore letter case", () => {
  const texts = allTexts("aAbBz", 4);
  const entry = fc.tuple(fc.string({ unit: fc.constantFrom(..."aAb*"), maxLength: 3 }), fc.boolean());
  const property = fc.property(fc.array(entry, { maxLength: 2 }), fc.array(entry, { maxLength: 4 }), (yes, no) => {
    const [required, forbidden] = [yes, no].map((entries) => globs(...entries.map(([glob]) => glob)));
    const caseless = new Set([...required, ...forbidden].filter((_, index) => [...yes, ...no][index][1]));
    const expressions = (patterns) =>
      patterns.map((pattern) => new RegExp(`^${pattern.join(".*")}$`, caseless.has(pattern) ? "i" : ""));
    const [mustMatch, mustNotMatch] = [expressions(required), expressions(forbidden)];
    const isSolution = (text) =>
      mustMatch.every((one) => one.test(text)) && !mustNotMatch.some((one) => one.test(text));
    const found = findText(required, forbidden, false, plenty(), caseless);
    return found === undefined ? !texts.some(isSolution) : isSolution(found);
  });
  fc.assert(property, seeded(7, 1500));
});

test("knows the alphabet and the length of a bucket's name", () => {
  const starts = globs(...[..."abcdefghijklmnopqrstuvwxyz"].map((letter) => `${letter}*`));
  expect(findText([], starts, true, plenty())).toBeUndefined();
  expect(findText([], starts.slice(0, -1), true, plenty())).toMatch(/^z..$/);
  expect(findText([], starts, false, plenty())).toBeDefined();
  expect(findText(globs(`${"a".repeat(100)}*`), [], true, plenty())).toHaveLength(100);
  expect(findText(globs(`${"a".repeat(100)}*b`), [], true, plenty())).toBeUndefined();
});

test("finds an instant exactly when brute force does", () => {
  const zone = fc.constantFrom("Z", "+13:30", "-11:00");
  const order = fc.constantFrom("before", "after");
  const day = fc.constantFrom("2026-05-01", "2026-05-02", "2026-05-06");
  const clock = fc.constantFrom("00:00", "09:30", "23:30");
  const check = fc.oneof(
    fc.tuple(order, day, zone).map(([kind, d, z]) => ["date", { kind, value: d + z }]),
    fc.tuple(day, zone).map(([d, z]) => ["date", { kind: "in", values: [d + z], negated: false }]),
    fc.tuple(order, day, clock, zone).map(([kind, d, c, z]) => ["date-time", { kind, value: `${d}T${c}:00${z}` }]),
    fc.tuple(order, clock, zone).map(([kind, c, z]) => ["time-of-day", { kind, value: c + z }]),
    fc.subarray(["Friday", "Saturday", "Monday"]).map((values) => ["week-day", { kind: "in", values, negated: false }]),
  );
  const constraint = fc.record({
    check: check.map(([name, test]) => ({ attribute: `global:${name}`, test })),
    positive: fc.boolean(),
  });
  const halfHours = Array.from({ length: 48 * 24 }, (_, index) => Date.parse("2026-04-22T00:00Z") + index * 1_800_000);
  const instants = halfHours.flatMap((instant) => [instant, instant + 1]);
  const now = fc.constantFrom(0, Date.parse("2026-05-03T07:07:07Z"), 2e12);
  const property = fc.property(fc.array(constraint, { minLength: 2, maxLength: 5 }), now, (constraints: any, at) => {
    const isSolution = (instant) => constraints.every(({ check, positive }) => matchesAt(check, instant) === positive);
    const found = findInstant(constraints, at, plenty());
    return found === undefined ? !instants.some(isSolution) : isSolution(found);
  });
  fc.assert(property, seeded(6, 200));
});

test("solves a formula exactly when its truth table has a true row", () => {
  const flags = [..."abcdef"].map((name) => isPresent({ name, sort: "flag" }));
  const clause = fc.array(fc.tuple(fc.nat(5), fc.boolean()), { minLength: 2, maxLength: 3 });
  const property = fc.property(fc.array(clause, { minLength: 10, maxLength: 30, size: "max" }), (clauses) => {
    const isTrue = (value) => clauses.every((parts) => parts.some(([index, positive]) => value(index) === positive));
    const literal = ([index, positive]) => (positive ? flags[index]! : not(flags[index]!));
    const model = createSolver(0, plenty())(and(clauses.map((parts) => or(parts.map(literal)))));
    if (model) return isTrue((index) => model.get("abcdef"[index]!) === true);
    return !Array.from({ length: 64 }).some((_, row) => isTrue((index) => ((row >> index) & 1) === 1));
  });
  fc.assert(property, seeded(6, 500));
});

test("stops when its budget is spent", () => {
  const text = { name: "text", sort: "text" } as const;
  const inAnyOrder = [..."abcdefghijklmnopqrstuvwxyz"].map((letter) => matching(text, ["", letter, ""]));
  expect(() => createSolver(0, { steps: 100_000 })(and(inAnyOrder))).toThrow(OutOfBudget);
});
