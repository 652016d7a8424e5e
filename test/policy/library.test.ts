import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import * as library from "../../server/policy/library.js";
import { ROOT } from "../support/process.js";

const { decide, diff, format, lint, parse, PolicyError } = library;

const examples = [...readFileSync(join(ROOT, "docs/policies/library.md"), "utf8").matchAll(/```js\n(.*?)```/gs)];

test.each([0, 1, 2])(
  "example %i of the manual gives what its comments say, imported by the package's name",
  (index) => {
    expect(examples).toHaveLength(3);
    const code = examples[index]![1]!.replace(/^(.*); \/\/ (.*)$/gm, "same($1, $2);");
    expect(code).toContain("same(");
    const input = `import { deepStrictEqual as same } from "node:assert";\n${code}`;
    const run = spawnSync(process.execPath, ["--input-type=module"], { cwd: ROOT, input, encoding: "utf8" });
    expect([run.status, run.stderr]).toEqual([0, ""]);
  },
);

test("exports these and no more, with types that name no inner module", () => {
  expect(Object.keys(library).sort()).toEqual(["PolicyError", "decide", "diff", "format", "lint", "parse"]);
  expect(readFileSync(join(ROOT, "dist/server/policy/library.d.ts"), "utf8")).not.toMatch(/^import|import\(/m);
});

test("a text with an error is never evaluated", () => {
  const bad = "ALLOW storage:buckets:read;\nALLOW storage:logs:read WHERE storage:colour = 'red';";
  const bounded = { policy: "ALLOW storage:logs:read;", boundaries: ["storage:host.name =="] };
  const uses = [
    () => parse(bad),
    () => diff("", bad),
    () => decide(bad, { table: "logs" }),
    () => decide([bounded], { table: "logs" }),
  ];
  for (const use of uses) expect(use).toThrow(PolicyError);
  expect(() => diff("", bad)).toThrow(/^new, line 2: /);
});

test("lints and formats boundaries", () => {
  expect(lint('storage:host.name = "a";', { kind: "boundary" })).toEqual([]);
  expect(format("storage:host.name='a';", { kind: "boundary" })).toBe('storage:host.name = "a";\n');
});

test("a refusal names the DENYs that hold", () => {
  const all = "ALLOW storage:buckets:read, storage:logs:read;";
  const guard = { name: "guard", policy: 'DENY storage:buckets:read WHERE storage:bucket-name = "secret";' };
  expect(decide([all, guard], { table: "logs", bucket: "secret" })).toMatchObject({
    allowed: false,
    statements: [{ policy: "guard", effect: "DENY" }],
  });
  expect(decide([all, guard], { table: "logs" }).allowed).toBe(true);
  expect(decide([all, "DENY storage:logs:read;"], { table: "logs" }).allowed).toBe(false);
  expect(decide("ALLOW storage:logs:read;", { table: "logs" })).toEqual({ allowed: false, statements: [] });
});

test("decides by time, subject and boundary", () => {
  const policy = 'ALLOW storage:entities:read WHERE storage:dt.security_context = "${global:userId}";';
  const ask = (name, time) =>
    decide([{ policy, boundaries: ['global:week-day = "Monday";'] }], {
      table: "entities",
      record: { "dt.security_context": "on-call" },
      subject: { name },
      time,
    }).allowed;
  expect([ask("on-call", "2029-01-01"), ask("on-call", "2029-01-02"), ask("other", "2029-01-01")]).toEqual([
    true,
    false,
    false,
  ]);
  expect(() => ask("on-call", "soon")).toThrow(/time "soon"/);
});

test("writing is granted through either permission, and denied through either", () => {
  const attributes = { "storage:table-name": "logs" };
  for (const permission of ["storage:logs:write", "pail:records:write"]) {
    const ask = (policy) => decide(policy, { permission, attributes }).allowed;
    expect(["ALLOW storage:logs:write;", "ALLOW pail:records:write;"].map(ask)).toEqual([true, true]);
    expect(ask("ALLOW pail:records:write; DENY storage:logs:write;")).toBe(false);
  }
});

test("refuses a question that has no answer", () => {
  for (const request of [{}, undefined, { table: 1 }, { permission: undefined }])
    expect(() => decide("", request as never)).toThrow(/needs a table or a permission/);
  expect(() => decide("", { table: "log" })).toThrow(/no table/);
  expect(() => decide("", { table: "logs", bucket: "default_spans" })).toThrow(/does not belong/);
  expect(() => decide("", { permission: "storage:logs:read" })).toThrow(/two permissions/);
  expect(() => decide([{ policy: "", parameters: { a: "b" } }], { table: "logs" })).toThrow(/unused/);
});
