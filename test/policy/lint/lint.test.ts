import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fixBoundary, fixPolicy } from "../../../server/policy/lint/fix.js";
import { type LintOptions, lintBoundary, lintPolicy } from "../../../server/policy/lint/lint.js";
import { hasErrors } from "../../../server/policy/syntax/finding.js";
import { parsePolicy } from "../../../server/policy/syntax/parser.js";
import { boundaryText, meaning, mutated, policyText, SEEDED } from "../syntax/texts.js";

const codesOf = (text: string, options?: LintOptions) => lintPolicy(text, options).findings.map(({ code }) => code);

describe("switching rules off", () => {
  const lines = (text: string) =>
    lintPolicy(text).findings.map(({ span }) => text.slice(0, span.start).split("\n").length);

  test("a comment covers one statement: the next, or the one it stands in or trails", () => {
    const off = "// pail-ignore unlisted-permission, duplicate: new in our tenant";
    expect(lines(`${off}\nALLOW x:y:a;\nALLOW x:y:b;`)).toEqual([3]);
    expect(lines(`ALLOW x:y:a; ${off}\nALLOW x:y:b;`)).toEqual([2]);
    expect(lines(`ALLOW x:y:a,\n${off}\nx:y:c;\nALLOW x:y:b;`)).toEqual([4]);
    expect(lines("ALLOW x:y:a;\n// pail-ignore-file unlisted-permission -- new\nALLOW x:y:b;")).toEqual([]);
  });

  test("a comment covers one condition of a boundary", () => {
    const { findings } = lintBoundary('// pail-ignore unlisted-condition\nx:a = "1"\nx:b = "1"');
    expect(findings.map(({ message }) => message)).toEqual([expect.stringContaining("x:b")]);
  });

  test("a setting changes a severity or drops the finding", () => {
    expect(
      lintPolicy("ALLOW x:y:a", { severities: { "unlisted-permission": "error", "missing-semicolon": "off" } })
        .findings,
    ).toMatchObject([{ code: "unlisted-permission", severity: "error" }]);
  });

  test("neither touches an error", () => {
    const text = "// pail-ignore unknown-permission\nALLOW storage:x:read;";
    expect(codesOf(text, { severities: { "unknown-permission": "off" } })).toEqual([
      "invalid-suppression",
      "unknown-permission",
    ]);
  });

  test("nor does a flood of warnings", () => {
    const many = Array.from({ length: 2000 }, (_, index) => `x:y:z${index}`).join(", ");
    expect(codesOf(`ALLOW ${many}, storage:x:read;`)).toContain("unknown-permission");
  });
});

test("the limit on a text counts bytes", () => {
  const padded = (char: string, count: number) => `//${char.repeat(count)}`;
  expect(codesOf(padded("a", 1024 * 1024 - 2))).toEqual([]);
  expect(codesOf(padded("é", 512 * 1024))).toEqual(["text-too-long"]);
  expect(codesOf(padded("a", 9), { maxBytes: 10 })).toEqual(["text-too-long"]);
});

describe("bulk fixes", () => {
  test("mend what has one reading", () => {
    expect(
      fixPolicy("# logs\nALLOW storage:logs:read WHERE storage: host.name IN web AND storage:log.source == “a”"),
    ).toBe('// logs\nALLOW storage:logs:read WHERE storage:host.name IN ("web") AND storage:log.source = "a";');
  });

  test.each([
    "ALLOW storage:log:read;",
    "ALLOW storage:*:read;",
    "DENY storage:logs:read; ALLOW storage:spans:read; DENY storage:logs:read;; storage:events:read;",
    "ALLOW storage:logs:read;\nDENY storage:spans:read\nstorage:events:read;",
    'ALLOW storage:logs:read WHERE storage:host.name = "a" OR storage:host.name = "b*";',
    'ALLOW storage:logs:read WHERE storage:dt.security_context = "a"; storage:spans:read;',
    "ALLOW storage:logs:read WHERE storage:host.name = team a;",
    'ALLOW storage:logs:read; WHERE storage:host.name = "a";',
  ])("leave %j to a person", (text) => {
    expect(fixPolicy(text)).toBe(text);
  });

  test("remove a duplicate without touching the comment before it", () => {
    expect(fixPolicy("ALLOW slo:slos:read; // one \nALLOW slo:slos:read; \n")).toBe("ALLOW slo:slos:read; // one \n");
  });

  test("keep a policy's meaning and comments, and leave no safe fix", () => {
    fc.assert(
      fc.property(fc.oneof(policyText, mutated(policyText)), (text) => {
        const fixed = fixPolicy(text);
        expect(fixPolicy(fixed)).toBe(fixed);
        if (hasErrors(lintPolicy(text).findings) || /bindParam:(?!p\})/.test(text)) return;
        expect(hasErrors(lintPolicy(fixed).findings)).toBe(false);
        expect(meaning(fixed)).toEqual(meaning(text));
        const comments = (source: string) => parsePolicy(source).comments.map((comment) => comment.text);
        expect(comments(fixed)).toEqual(comments(text));
      }),
      SEEDED,
    );
  });

  test("keep a boundary's meaning", () => {
    fc.assert(
      fc.property(boundaryText, (text) => {
        const fixed = fixBoundary(text);
        expect(hasErrors(lintBoundary(fixed).findings)).toBe(false);
        expect(meaning("ALLOW storage:logs:read;", fixed)).toEqual(meaning("ALLOW storage:logs:read;", text));
      }),
      SEEDED,
    );
  });
});
