/** Random policy texts, sound and broken, and a way to say what is underlined. */

import fc from "fast-check";
import { buildAccess } from "../../../server/policy/access/bind.js";
import { applyEdits } from "../../../server/policy/lint/fix.js";
import type { Finding } from "../../../server/policy/syntax/finding.js";
import { parseBoundary, parsePolicy } from "../../../server/policy/syntax/parser.js";
import { seeded } from "../../support/seeded.js";

export const SEEDED = seeded(7, 250);

/** The text with each finding's span in ⟦ and ⟧. */
export function underlined(text: string, findings: readonly Finding[]) {
  const marks = findings.flatMap(({ span }) => [
    { span: { start: span.start, end: span.start }, text: "⟦" },
    { span: { start: span.end, end: span.end }, text: "⟧" },
  ]);
  return applyEdits(text, marks);
}

export const unmarked = (marked: string) => marked.replace(/[⟦⟧]/g, "");

const cased = (word: string) => fc.constantFrom(word, word.toLowerCase());
const strings = ['"a"', "'a'", '"b*"', '"dt.x.y"', '"dt."', '"x;y // z"', "'say \"hi\"'", '"q\\"\\\\"', '"😀é"', '""'];
const value = fc.constantFrom(...strings, '"dt.${bindParam:p}"', '"${global:userId}"', `"${"long".repeat(14)}"`);
const separated = (item: fc.Arbitrary<string[]>, separator: fc.Arbitrary<string>) =>
  fc.array(fc.tuple(separator, item), { minLength: 1, maxLength: 3 }).map((items) => items.flat(2).slice(1));
const list = separated(
  value.map((text) => [text]),
  fc.constant(","),
).map((items) => ["(", ...items, ")"]);
const attribute = fc.constantFrom("storage:bucket-name", "storage: bucket-name", "storage:dt.security_context");
const condition = fc
  .oneof(
    fc.tuple(attribute, fc.oneof(fc.constant("="), cased("STARTSWITH")), value),
    fc.tuple(attribute, fc.oneof(cased("IN"), cased("MATCH")), list),
    fc.tuple(fc.constant(["storage:bucket-name", "not", "IN"]), list),
  )
  .map((parts) => parts.flat());
const permission = fc.constantFrom(["storage:logs:read"], ["storage:spans:read"], ["storage:metrics:read"]);
const effect = fc.oneof(cased("ALLOW"), cased("ALLOW"), cased("DENY"));
const where = fc.oneof(fc.constant(["null"]), separated(condition, cased("AND")), separated(condition, cased("AND")));
const statement = fc
  .oneof(
    fc.tuple(effect, separated(permission, fc.constantFrom(",", ";")), fc.constantFrom([";"], [";"], [])),
    fc.tuple(effect, separated(permission, fc.constant(",")), cased("WHERE"), where, fc.constantFrom([";"], [])),
  )
  .map((parts) => parts.flat());
const gap = fc.oneof(
  { weight: 12, arbitrary: fc.constant(" ") },
  { weight: 3, arbitrary: fc.constantFrom("\n", "\r\n", "\n\n\n", "\t", "\u00a0", "\n  ") },
  fc.constantFrom(" // one\n", '\n// "two"; \n', "//3\n\n//4\n"),
);

function written(tokens: fc.Arbitrary<string[]>) {
  return fc
    .tuple(tokens, fc.array(gap, { minLength: 23, maxLength: 23 }))
    .map(([all, gaps]) => [...all, ""].map((token, index) => gaps[index % gaps.length] + token).join(""));
}

/** Free of errors, but with every tolerated form. */
export const policyText = written(fc.array(statement, { maxLength: 5 }).map((statements) => statements.flat()));
export const boundaryText = written(
  fc.array(fc.tuple(condition, fc.constantFrom(";", "\n")), { maxLength: 4 }).map((conditions) => conditions.flat(2)),
);

const DEBRIS = [
  ..."\"'“”’(),;\\#*=!<[{}:\n\r\0\ud83d\u200b\ufeff",
  ...["OR", "NOT", "ALLOW", "WHERE", "AND", "null", "IN", "STARTS WITH", "==", "&&", "--", "//", "/*", "x", "a:b:c"],
  ...["${", "$${", "%{", "${x}", "%{ if a }", "${global:userGroup}", "// pail-ignore ", "global:date <"],
];

/** Cuts and insertions at random places. */
export function mutated(texts: fc.Arbitrary<string>, debris: readonly string[] = []) {
  const change = fc.tuple(fc.nat(10_000), fc.constantFrom(0, 0, 1, 1, 5), fc.constantFrom("", ...DEBRIS, ...debris));
  return fc.tuple(texts, fc.array(change, { minLength: 1, maxLength: 4 })).map(([text, changes]) =>
    changes.reduce((current, [place, cut, added]) => {
      const at = place % (current.length + 1);
      return current.slice(0, at) + added + current.slice(at + cut);
    }, text),
  );
}

const sorted = (items: readonly unknown[]) => [...new Set(items.map((item) => JSON.stringify(item)))].sort();

/** What the evaluator makes of a text, without order and repeats. */
export function meaning(policy: string, boundary?: string) {
  const { grants } = buildAccess({ name: "dev", groups: ["team"], environmentId: "env" }, [
    {
      policy: { name: "policy", syntax: parsePolicy(policy) },
      boundaries: boundary === undefined ? [] : [{ name: "boundary", syntax: parseBoundary(boundary) }],
      parameters: { p: "v.w" },
    },
  ]);
  const plain = (item: any) =>
    item.values || item.patterns ? [item.negated, sorted(item.values ?? item.patterns), item.kind] : item;
  return sorted(
    [...grants.values()]
      .flat()
      .map(({ effect, permission, clauses }) => [
        effect,
        permission,
        sorted(clauses.map((clause) => sorted(clause.map(({ attribute, test }) => [attribute, plain(test)])))),
      ]),
  );
}
