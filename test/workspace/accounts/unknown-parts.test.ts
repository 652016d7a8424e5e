/** A verdict on an account with unknown parts must hold whatever those parts turn out to be. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { diffAccounts } from "../../../server/workspace/analysis/account-diff.js";
import { accountMatrix } from "../../../server/workspace/analysis/account-matrix.js";
import { proveForSubject } from "../../../server/workspace/analysis/account-proof.js";
import { AccountSubjects } from "../../../server/workspace/analysis/subject.js";
import { seeded } from "../../support/seeded.js";
import { accountOf } from "../lint-all.js";

const now = Date.UTC(2026, 0, 1);
const READ = "ALLOW storage:buckets:read, storage:logs:read;";
const TEXTS = [
  READ,
  'ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:host.name = "a";',
  'ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:host.name = "${var.host}";',
  'ALLOW storage:buckets:read WHERE storage:bucket-name = "${var.bucket}"; ALLOW storage:spans:read;',
  'DENY storage:buckets:read WHERE storage:bucket-name = "${var.bucket}";',
  "DENY storage:spans:read;",
  "${var.policy}",
];
const BOUNDARIES = [
  'storage:host.name = "a";',
  'storage:host.name = "${var.host}";',
  'storage:host.name = "a"; storage:host.name = "${var.host}";',
];

type Bindings = [text: string, boundary?: string][];

function account(bindings: Bindings, values: Record<string, string> = {}) {
  const resources = bindings.map(
    (
      [text, boundary],
      index,
    ) => `resource "dynatrace_iam_policy" "p${index}" { statement_query = ${JSON.stringify(text)} }
${boundary ? `resource "dynatrace_iam_policy_boundary" "b${index}" { query = ${JSON.stringify(boundary)} }` : ""}`,
  );
  const blocks = bindings.map(
    ([, boundary], index) => `policy {
id = dynatrace_iam_policy.p${index}.id
boundaries = [${boundary ? `dynatrace_iam_policy_boundary.b${index}.id` : ""}]
}`,
  );
  return accountOf({
    "terraform.tfvars.json": JSON.stringify(values),
    "main.tf": `variable "host" {}\nvariable "bucket" {}\nvariable "policy" {}
resource "dynatrace_iam_group" "g" { name = "g" }
${resources.join("\n")}
resource "dynatrace_iam_policy_bindings_v2" "g" {
group = dynatrace_iam_group.g.id
account = "account"
${blocks.join("\n")}
}`,
  });
}

const verdict = (before, after) =>
  diffAccounts(before, after, { now, alone: true }).find(({ kind }) => kind === "group")!.verdict;
const cells = (account) => accountMatrix(account, { now, by: "group", declaredBucketsOnly: true }).rows[0]!.cells;
const proof = (account, assertion) =>
  proveForSubject(new AccountSubjects(account).get("group", "g", { kind: "account" }), assertion, now).result;

const bindings = fc.array(fc.tuple(fc.constantFrom(...TEXTS), fc.constantFrom(undefined, undefined, ...BOUNDARIES)), {
  minLength: 1,
  maxLength: 3,
});
const values = fc.record({
  host: fc.constantFrom("a", "b"),
  bucket: fc.constantFrom("default_logs", "default_spans"),
  policy: fc.constantFrom(READ, "DENY storage:logs:read;", "ALLOW storage:spans:read;"),
});

test("every verdict that is not unknown is also the verdict once the values are known", () => {
  fc.assert(
    fc.property(bindings, bindings, fc.boolean(), values, (old, added, keepsOld, values) => {
      const next = keepsOld ? [...old, ...added.slice(0, 1)] : added;
      const [partial, full] = [account(next), account(next, values)];
      const realCells = cells(full);
      for (const [index, { access, condition }] of cells(partial).entries())
        if (access !== "unknown") expect(realCells[index]!.access, condition).toBe(access);
      for (const assertion of [
        { expect: "cannot", table: "logs" },
        { expect: "can", table: "spans", all: true },
      ])
        expect([proof(full, assertion), "unknown"]).toContain(proof(partial, assertion));
      const claimed = verdict(account(old), partial);
      // An unknown policy that stays may already deny what the change takes away.
      const allowed = claimed === "narrower" ? ["narrower", "equal"] : [claimed];
      if (claimed !== "unknown") expect(allowed).toContain(verdict(account(old, values), full));
    }),
    seeded(13, 40),
  );
});

test("an unknown value leaves the verdicts that do not depend on it", () => {
  const host: Bindings[number] = [TEXTS[2]!];
  const byBucket = Object.fromEntries(cells(account([host])).map(({ bucket, access }) => [bucket, access]));
  expect(byBucket).toMatchObject({ default_logs: "unknown", default_spans: "none" });
  expect(proof(account([host]), { expect: "cannot", table: "spans" })).toBe("passed");
  expect(proof(account([host]), { expect: "cannot", table: "logs" })).toBe("unknown");
  expect(verdict(account([host]), account([host, ["ALLOW storage:spans:read;"]]))).toBe("wider");
});

test("an unknown policy that stays hides a gain, but not that nothing is gained", () => {
  const opaque: Bindings[number] = ["${var.policy}"];
  expect(verdict(account([opaque, [READ]]), account([opaque, [`${READ} // The same.`]]))).toBe("equal");
  expect(verdict(account([opaque, [READ]]), account([opaque, [TEXTS[1]!]]))).toBe("narrower");
  expect(verdict(account([opaque, [TEXTS[1]!]]), account([opaque, [READ]]))).toBe("unknown");
  expect(verdict(account([[READ]]), account([opaque, [READ]]))).toBe("unknown");
});
