/** A difference that brute force finds must be reported, and a reported one must be real. */

import fc from "fast-check";
import { expect, test } from "vitest";
import { buildAccess } from "../../../server/policy/access/bind.js";
import { decidePermission } from "../../../server/policy/access/decide.js";
import { isVisible, recordScope } from "../../../server/policy/access/scope.js";
import { groupAccess, userAccess } from "../../../server/policy/analysis/access-model.js";
import { ComparedStorage } from "../../../server/policy/analysis/diff/compared-storage.js";
import { diffEnvironments, diffPolicies } from "../../../server/policy/analysis/diff/diff.js";
import { accessMatrix } from "../../../server/policy/analysis/matrix.js";
import { prove } from "../../../server/policy/analysis/prove.js";
import { parsePolicy } from "../../../server/policy/syntax/parser.js";
import { seeded } from "../../support/seeded.js";
import {
  arbitraries,
  BUILT_IN,
  everyDecision,
  expand,
  gainsSome,
  loadTestWorkspace,
  NAMES,
  NOW,
  possibleBuckets,
  RECORDS,
  TIMES,
} from "./worlds.js";

const runs = (count) => seeded(6, count);
const named = (text) => ({ name: "policy", syntax: parsePolicy(expand(text)) });
const accessOf = (text, subject = {}, parameters = {}) =>
  buildAccess({ name: "user", groups: [], environmentId: "pail", ...subject }, [{ policy: named(text), parameters }]);
const BUCKETS = [...BUILT_IN, ...possibleBuckets(NAMES)];
const OTHERS = ["", "ALLOW @buckets;", "ALLOW @logs, @events;", "ALLOW @buckets, @logs, @events, @write;"];

function grants(text, example) {
  const { table, bucket: name, record, ageDays = 0, needs = [], permission, attributes } = example;
  const access = accessOf(`${text}\n${needs.join("\n")}`, example.subject, example.parameters);
  const now = Date.parse(example.time);
  if (!record) {
    const written = {
      logs: "logs",
      metrics: "metrics",
      events: "events",
      bizevents: "events",
      "security.events": "events",
    }[table];
    const permissions = permission.endsWith("write") ? [`storage:${written}:write`, "pail:records:write"] : permission;
    const names = { "storage:bucket-name": name ?? undefined, "storage:table-name": table };
    return decidePermission(access, permissions, { ...names, ...attributes }, now).allowed;
  }
  const bucket = { name, table, retentionDays: 35, includedQueryDays: /^(default|dt)_/.test(name) ? null : 7 };
  const scope = recordScope(access, { buckets: [bucket], fieldsets: [] }, table, now);
  return isVisible(scope, { bucket: name, fields: record, timestamp: now - ageDays * 86_400_000 });
}

function checkExamples([before, after], { gained, lost }) {
  for (const example of gained) expect([grants(before, example), grants(after, example)]).toEqual([false, true]);
  for (const example of lost) expect([grants(before, example), grants(after, example)]).toEqual([true, false]);
}

test.each([true, false])("two policies (alone: %s)", (alone) => {
  const verdicts = new Set();
  const property = fc.property(arbitraries().change, (texts: any) => {
    const result = diffPolicies(named(texts[0]), named(texts[1]), { now: NOW, alone });
    verdicts.add(result.verdict);
    checkExamples(texts, result);
    if (alone) expect([...result.gained, ...result.lost].filter(({ needs }) => needs)).toEqual([]);
    if (result.verdict === "incomparable") return;
    for (const other of alone ? [""] : OTHERS) {
      for (const groups of [[], ["two"]]) {
        const [before, after] = texts.map((text) => everyDecision(accessOf(text + other, { groups }), BUCKETS));
        if (gainsSome(before, after)) expect(result.verdict).toBe("wider");
        if (gainsSome(after, before)) expect(result.verdict).toBe("narrower");
      }
    }
  });
  fc.assert(property, runs(alone ? 120 : 60));
  expect([...verdicts].sort()).toEqual(["equal", "incomparable", "narrower", "wider"]);
});

test("two policies with parameters, for every value of them", () => {
  const property = fc.property(
    arbitraries(["${bindParam:p}", "a${bindParam:p}", "${global:userId}"]).change,
    (texts: any) => {
      const result = diffPolicies(named(texts[0]), named(texts[1]), { now: NOW, alone: true });
      checkExamples(texts, result);
      if (result.verdict === "incomparable" || result.verdict === "unknown") return;
      for (const p of ["a", "b", "aa", "aaa", "a,b", "*"]) {
        const subject = { name: p === "a" ? "aab" : "a" };
        const [before, after] = texts.map((text) => everyDecision(accessOf(text, subject, { p }), BUCKETS));
        if (gainsSome(before, after)) expect(result.verdict).toBe("wider");
        if (gainsSome(after, before)) expect(result.verdict).toBe("narrower");
      }
    },
  );
  fc.assert(property, runs(60));
});

const { change, boundary } = arbitraries();
const twice = (arbitrary) =>
  fc.tuple(arbitrary, arbitrary, fc.nat(2)).map(([one, two, same]) => [one, same ? one : two]);
const fieldset = (name) =>
  fc.record({
    name: fc.constant(name),
    fields: fc.subarray(["x", "x.y", "z"], { minLength: 1 }),
    tables: fc.subarray(["events"]),
    buckets: fc.subarray(["aaa"]),
  });
const workspaces = fc
  .record({
    one: change,
    two: change.chain(([text]) => fc.subarray(text!.split("\n"), { maxLength: 2 })),
    boundary: twice(boundary),
    boundaries: twice(fc.subarray(["b.boundary"])),
    days: twice(fc.constantFrom(undefined, 3, 7, 35)),
    fieldsets: twice(fc.tuple(fieldset("f"), fieldset("g")).chain((both) => fc.subarray(both))),
    groups: twice(fc.subarray(["one", "two"], { minLength: 1 })),
  })
  .map((parts: any) =>
    [0, 1].map((side) => ({
      content: {
        buckets: [{ name: "aaa", table: "logs", includedQueryDays: parts.days[side] }],
        fieldsets: parts.fieldsets[side],
        groups: [
          { name: "one", bindings: [{ policy: "one.policy", boundaries: parts.boundaries[side] }] },
          { name: "two", bindings: [{ policy: "two.policy" }] },
        ],
        users: [{ name: "user", groups: parts.groups[side] }],
      },
      files: { "one.policy": parts.one[side], "two.policy": parts.two.join("\n"), "b.boundary": parts.boundary[side] },
    })),
  );

test("two workspaces, for a listed user and for any member of its groups", () => {
  const property = fc.property(workspaces, (sides) => {
    const both = sides.map(({ content, files }) => loadTestWorkspace(content, files));
    const { subjects } = diffEnvironments(both[0]!, both[1]!, { now: NOW, alone: false });
    expect(subjects.filter(({ verdict }) => verdict === "unknown")).toEqual([]);
    const check = (users, names) => {
      const [before, after] = both.map((side) => {
        const buckets = [...BUILT_IN, ...side.buckets, ...possibleBuckets(NAMES.slice(1))];
        return everyDecision(
          userAccess({ ...side, users: users ?? side.users }, "user"),
          buckets,
          side.fieldsets as any,
        );
      });
      const reported = (way) => subjects.some((subject) => names.includes(subject.name) && subject[way].length > 0);
      if (gainsSome(before, after)) expect(reported("gained")).toBe(true);
      if (gainsSome(after, before)) expect(reported("lost")).toBe(true);
    };
    check(undefined, ["user"]);
    for (const groups of [["one"], ["one", "two"]]) check([{ name: "user", groups }], groups);
  });
  fc.assert(property, runs(60));
});

/** The solver makes up names such as `aaa-other` for the buckets that do not exist yet, so some of these clash. */
const CROWD = ["aaa", "aab", "aac", "aad", "acb", "adb", "aa_b", "aa-other", "aaa-other", "other", "zza", "yya", "zzz"];

test("among many buckets, the few that stand for the rest give the verdict that all of them give", () => {
  const settings = fc.record({
    table: fc.constantFrom("logs", "events"),
    includedQueryDays: fc.constantFrom(undefined, 3),
  });
  const crowd = fc.tuple(...CROWD.map((name) => settings.map((chosen) => ({ name, ...chosen }))));
  let omitted = 0;
  const property = fc.property(change, crowd, fc.nat(2 * CROWD.length), (texts: any, buckets, changed) => {
    const [before, after] = [0, 1].map((side) =>
      loadTestWorkspace(
        {
          buckets: buckets.map((bucket, at) =>
            side === 1 && at === changed ? { ...bucket, includedQueryDays: 30 } : bucket,
          ),
          groups: [{ name: "one", bindings: [{ policy: "one.policy" }] }],
          users: [{ name: "user", groups: ["one"] }],
        },
        { "one.policy": texts[side] },
      ),
    );
    const storage = new ComparedStorage(before.storage, after.storage);
    const compare = () => diffEnvironments(before, after, { now: NOW, storage, only: { kind: "user", name: "user" } });
    const accesses = [before, after].map((side) => userAccess(side, "user"));
    omitted += CROWD.filter(storage.representatives(accesses).isOmitted).length;
    const { verdict, gained, lost } = compare();
    for (const { bucket, table } of [...gained, ...lost])
      expect(table).toBe(buckets.find(({ name }) => name === bucket)?.table ?? table);

    const [old, next] = [before, after].map((side, at) => everyDecision(accesses[at], side.buckets));
    if (gainsSome(old, next)) expect(gained).not.toEqual([]);
    if (gainsSome(next, old)) expect(lost).not.toEqual([]);
    storage.representatives = () => ({ before: storage.before, after: storage.after, isOmitted: () => false });
    expect(verdict).toBe(compare().verdict);
  });
  fc.assert(property, runs(60));
  expect(omitted).toBeGreaterThan(100);
});

test("the matrix and assertions agree with the evaluator", () => {
  const seen = new Set();
  const property = fc.property(
    workspaces,
    fc.constantFrom(...RECORDS),
    fc.constantFrom(...TIMES),
    ([side], record, at) => {
      const workspace = loadTestWorkspace(side!.content, side!.files);
      const { storage } = workspace;
      const access = groupAccess(workspace, "one");
      const { cells } = accessMatrix(workspace, NOW).rows[0]!;
      for (const bucket of [...BUILT_IN, ...workspace.buckets]) {
        const { name, table } = bucket;
        const result = (assertion) => prove(access, storage, { table, bucket: name, ...assertion }, NOW).result;
        const cell = cells.find((one) => one.bucket === name)!;
        seen.add(cell.access);
        expect(result({ expect: "cannot" })).toBe(cell.access === "none" ? "passed" : "failed");
        expect(result({ expect: "can", all: true })).toBe(cell.access === "all" ? "passed" : "failed");
        for (const now of TIMES) {
          const scope = recordScope(access, storage, table, now);
          const visible = RECORDS.map((fields) => isVisible(scope, { bucket: name, fields }));
          if (visible.includes(true)) expect(cell.access).not.toBe("none");
          if (visible.includes(false)) expect(cell.access).not.toBe("all");
        }
        const visible = isVisible(recordScope(access, storage, table, at), { bucket: name, fields: record });
        expect(result({ expect: "can", record, at })).toBe(visible ? "passed" : "failed");
      }
    },
  );
  fc.assert(property, runs(60));
  expect(seen.size).toBe(3);
});
