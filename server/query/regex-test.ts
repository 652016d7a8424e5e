/** A test of text against a regular expression. The DQL planner writes these tests, and no API accepts one. */

export interface RegexTest {
  kind: "regex";
  /**
   * JavaScript, PostgreSQL and RE2 must all read it alike. So it has only literals, classes with explicit ranges,
   * `(?:…)`, `|`, `*`, `^`, `$` and `.`, which also matches a line break. It may match anywhere in a string.
   */
  source: string;
  /** A much shorter expression that means the same for a string of ASCII characters. */
  asciiSource?: string;
  /**
   * Which strings are tested: only the value itself, also the elements of an array, or also all that is nested in the
   * value, including the names of members.
   */
  depth: "value" | "elements" | "nested";
  /** At the depth `nested`, this number matches too. */
  number?: number;
  /**
   * A text that every matching value contains if the case of ASCII letters is ignored. It lets the store rule out most
   * values cheaply. It is printable ASCII without `"` and `\`, so that it also occurs in the value's JSON.
   */
  requiredText: string;
}

export function matchesRegexTest({ source, depth, number, requiredText }: RegexTest, value: unknown): boolean {
  const matchesString = (each: unknown): boolean =>
    typeof each === "string" &&
    each.toLowerCase().includes(requiredText.toLowerCase()) &&
    new RegExp(source, "su").test(each);
  const matchesNested = (each: unknown): boolean => {
    if (typeof each !== "object" || each === null) return each === number || matchesString(each);
    return (Array.isArray(each) ? each : Object.entries(each).flat()).some(matchesNested);
  };
  if (depth === "nested") return matchesNested(value);
  return depth === "elements" && Array.isArray(value) ? value.some(matchesString) : matchesString(value);
}
