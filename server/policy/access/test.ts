import type { Pattern, Test } from "./grant.js";

/** Whether a pattern fits the whole text. Taking each run at its first place needs no backtracking. */
export function fits(pattern: Pattern, text: string): boolean {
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

/**
 * Whether a value passes a test. Only MATCH looks into an array, and a number or a missing value passes nothing.
 * A Set holds several names for one thing, such as a policy's id and its name.
 */
export function passes(test: Test, value: unknown): boolean {
  if (typeof value === "string") return matchesString(test, value);
  if (Array.isArray(value))
    return test.kind === "match" && value.some((item) => typeof item === "string" && matchesString(test, item));
  if (!(value instanceof Set)) return false;
  const names: string[] = [...value];
  const passesName = (name: string): boolean => matchesString(test, name);
  return "negated" in test && test.negated ? names.every(passesName) : names.some(passesName);
}

function matchesString(test: Test, text: string): boolean {
  switch (test.kind) {
    case "in":
      return test.values.includes(text) !== test.negated;
    case "prefix":
      return text.startsWith(test.prefix) !== test.negated;
    case "match":
      return test.patterns.some((pattern) => fits(pattern, text));
    case "before":
    case "after":
      return false;
  }
}
