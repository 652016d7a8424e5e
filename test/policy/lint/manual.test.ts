/**
 * Runs the examples in docs/lint-rules.md. An entry must start with its severity in bold, followed by ", safe fix" or
 * ", suggested fix" if it has one. Its "Avoid:" example must get a finding with the entry's code. Its "Prefer:" example
 * must get no such finding, and no other error or warning.
 */
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { LINT_CODES } from "../../../server/policy/lint/codes.js";
import { formatPolicy } from "../../../server/policy/syntax/format.js";
import { lintAccount } from "../../../server/workspace/lint/lint-account.js";
import { lintFile } from "../../../server/workspace/lint/lint-file.js";
import { WORKSPACE_CODES } from "../../../server/workspace/pail-yaml/load-context.js";
import { accountOf, lintAll } from "../../workspace/lint-all.js";

const page = (name: string) => readFileSync(new URL(`../../../docs/${name}`, import.meta.url), "utf8");
const FILES = { "grail-policy": "team.policy", "grail-boundary": "team.boundary", hcl: "main.tf", yaml: "pail.yaml" };
const examplesIn = (text: string) =>
  [...text.matchAll(/(?:`(\S+)`:\n\n)?```(grail-policy|grail-boundary|hcl|yaml)\n(.*?)```/gs)].map(
    ([, name, language, code]) => [name ?? FILES[language as keyof typeof FILES], code] as [string, string],
  );
const serious = (findings: { severity: string }[]) => findings.filter(({ severity }) => /error|warning/.test(severity));

const manual = page("lint-rules.md");
const entries = manual.split(/^## /m).flatMap((section) => {
  const [intro, ...rest] = section.split(/^### /m);
  const workspace = intro!.startsWith("Across files") ? Object.fromEntries(examplesIn(intro!)) : undefined;
  return rest.map((body) => ({
    code: body.split("\n")[0]!,
    body,
    workspace,
    isAccount: intro!.startsWith("Accounts"),
  }));
});

test("the manual has one entry for each code", () => {
  expect(entries.map(({ code }) => code).sort()).toEqual([...LINT_CODES.keys()].sort());
  expect(WORKSPACE_CODES.filter((code) => !LINT_CODES.has(code))).toEqual([]);
  expect(entries.filter(({ body }) => !body.includes("Avoid:")).map(({ code }) => code)).toEqual([
    "text-too-long",
    "too-many-statements",
    "too-many-conditions",
    "unreadable-file",
  ]);
});

describe.each(entries)("$code", ({ code, body, workspace, isAccount }) => {
  const [avoid, prefer] = examplesIn(body);
  const lint = async ([name, text]: [string, string]) => {
    if (isAccount) return [...lintAccount(accountOf({ [name]: text })).values()].flat();
    return workspace
      ? Object.values(await lintAll({ ...workspace, [name]: text })).flat()
      : (await lintFile(name, text)).findings;
  };

  test("has the severity, the examples and the fix that it says", async () => {
    const [, severity, fix] = /\*\*(\w+)\*\*(?:, (\w+) fix)?/.exec(body)!;
    expect(severity!.toLowerCase()).toBe(LINT_CODES.get(code)!.severity);
    if (!avoid || !prefer) return;
    const found = (await lint(avoid)).find((finding) => finding.code === code);
    expect(found).toBeDefined();
    if (fix) expect(found!.fix?.safe).toBe(fix === "safe");
    const after = await lint(prefer);
    expect([...serious(after), ...after.filter((finding) => finding.code === code)]).toEqual([]);
  });
});

test("the language's examples are free of findings", async () => {
  const examples = [...examplesIn(page("concepts/policy-language.md")), examplesIn(manual)[0]!];
  expect(examples).toHaveLength(4);
  for (const [name, text] of examples) expect((await lintFile(name, text)).findings).toEqual([]);
});

test("fmt does what its page shows", () => {
  const [before, after] = examplesIn(page("policies/check.md"));
  expect(formatPolicy(before![1])).toBe(after![1]);
});
