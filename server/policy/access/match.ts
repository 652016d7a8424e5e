/** Matches values against the tests and wildcard patterns of conditions. */

import type { Pattern, ValueTest } from "./grant.js";

/** Whether the pattern matches the whole text. Taking the first occurrence of each run avoids any backtracking. */
export function matchesPattern(pattern: Pattern, text: string): boolean {
  const first = pattern[0] ?? "";
  if (pattern.length === 1) return text === first;
  const last = pattern.at(-1) ?? "";
  const end = text.length - last.length;
  if (end < first.length || !text.startsWith(first) || !text.endsWith(last)) return false;
  let position = first.length;
  for (let index = 1; index < pattern.length - 1; index++) {
    const run = pattern[index] ?? "";
    const found = text.indexOf(run, position);
    position = found + run.length;
    if (found < 0 || position > end) return false;
  }
  return true;
}

/** Like `matchesPattern`, but the letters A to Z match in either case. */
export function matchesPatternIgnoringCase(pattern: Pattern, text: string): boolean {
  return matchesPattern(pattern.map(toAsciiLowerCase), toAsciiLowerCase(text));
}

export function toAsciiLowerCase(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Whether a test looks inside an array. MATCH does, and so does STARTSWITH on an entity's security context. */
export function testsElements(test: ValueTest): boolean {
  return test.kind === "match" || (test.kind === "prefix" && test.anyElement === true);
}

/**
 * Whether a value matches a test. A number or a missing value matches no test, not even a negated one, and neither
 * does an array unless the test looks at its elements.
 *
 * A Set stands for several names of one thing, such as a policy's id and its name. One of the names must match a
 * positive test, and all of them must match a negated one.
 */
export function matchesTest(test: ValueTest, value: unknown): boolean {
  if (typeof value === "string") return matchesString(test, value);
  if (Array.isArray(value))
    return testsElements(test) && value.some((item) => typeof item === "string" && matchesString(test, item));
  if (!(value instanceof Set)) return false;
  const names: string[] = [...value];
  const matchesName = (name: string): boolean => matchesString(test, name);
  return "negated" in test && test.negated ? names.every(matchesName) : names.some(matchesName);
}

function matchesString(test: ValueTest, text: string): boolean {
  switch (test.kind) {
    case "in":
      return test.values.includes(text) !== test.negated;
    case "prefix":
      return text.startsWith(test.prefix) !== test.negated;
    case "match":
      return test.patterns.some((pattern) =>
        test.ignoresCase ? matchesPatternIgnoringCase(pattern, text) : matchesPattern(pattern, text),
      );
    case "before":
    case "after":
      return false;
  }
}
