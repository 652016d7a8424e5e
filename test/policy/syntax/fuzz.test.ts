import fc from "fast-check";
import { expect, test } from "vitest";
import { LINT_CODES } from "../../../server/policy/lint/codes.js";
import { lintBoundary, lintPolicy } from "../../../server/policy/lint/lint.js";
import { hasErrors } from "../../../server/policy/syntax/finding.js";
import { boundaryText, mutated, policyText, SEEDED } from "./texts.js";

function expectSound(text: string, template: boolean) {
  for (const { findings } of [lintPolicy(text, { template }), lintBoundary(text, { template })]) {
    const spans = findings.flatMap(({ span, fix }) => [span, ...(fix?.edits.map((edit) => edit.span) ?? [])]);
    expect(spans.filter(({ start, end }) => !(start >= 0 && start <= end && end <= text.length))).toEqual([]);
    expect(findings.filter(({ code, severity }) => LINT_CODES.get(code)?.severity !== severity)).toEqual([]);
  }
}

test("any text gives findings inside it, and never throws", () => {
  const texts = fc.oneof(mutated(policyText), mutated(boundaryText), fc.string({ unit: "binary" }));
  fc.assert(fc.property(texts, fc.boolean(), expectSound), SEEDED);
});

test("so does every prefix of a policy", () => {
  for (const text of fc.sample(policyText, { ...SEEDED, numRuns: 6 }))
    for (let end = 0; end <= text.length; end++) expectSound(text.slice(0, end), end % 2 === 0);
});

test("a text without errors has nothing that the tree leaves out", () => {
  fc.assert(
    fc.property(mutated(fc.oneof(policyText, boundaryText)), (text) => {
      for (const { syntax, findings } of [lintPolicy(text), lintBoundary(text)]) {
        if (hasErrors(findings)) continue;
        const statements = syntax.kind === "policy" ? syntax.statements : [];
        const conditions =
          syntax.kind === "policy" ? statements.flatMap((statement) => statement.conditions) : syntax.conditions;
        const names = [...statements.flatMap((statement) => statement.permissions), ...conditions];
        const values = conditions.flatMap((condition) => condition.values);
        expect(syntax.tokens.filter((token) => token.kind === "word" && !token.keyword)).toHaveLength(names.length);
        expect(syntax.tokens.filter((token) => token.kind === "string")).toHaveLength(values.length);
        expect(conditions.filter((condition) => !condition.operator || condition.values.length === 0)).toEqual([]);
        expect(values.flatMap((value) => value.parts).filter((part) => part.kind === "unknown")).toEqual([]);
      }
    }),
    SEEDED,
  );
});

// At this size, a deep recursion overflows the stack and quadratic work runs into the test's time limit.
test.each([
  ["", "("],
  ["ALLOW a:b:c WHERE x:y ", "NOT "],
  ["ALLOW a:b:c WHERE ", "("],
  ["", '"${'],
  ["", "${\n"],
  ["", "a: "],
  ["", "/*"],
  ["", '"a”\\'],
  ["ALLOW a:b:c WHERE ", 'x:y = "1" OR '],
  ["ALLOW a:b:c WHERE x:y IN (", '"1" '],
  ["ALLOW ", "storage:lo:read "],
  ["", "// pail-ignore x\nALLOW a:b:c\n"],
])("refuses %j followed by a flood of %j", (head, piece) => {
  const text = head + piece.repeat(200_000 / piece.length);
  for (const template of [false, true]) {
    const { findings } = lintPolicy(text, { template });
    expect(hasErrors(findings)).toBe(true);
    expect(findings.length).toBeLessThan(3000);
  }
});
