/** Functions that test a string. */
import { isArray, type Value } from "../values/value.js";
import type { ScalarFunction } from "./definition.js";
import { ANY_VALUE, CASE_SENSITIVE, constantOption, invalidArgument, required, TEXT } from "./parameters.js";
import { findText, likeTest, phraseTest, type TextTest, wildcardTest } from "./text-search.js";

function partTest(
  name: string,
  part: string,
  what: string,
  test: (text: string, part: string) => boolean,
): ScalarFunction {
  return {
    name,
    description: `Tests whether a string ${what}. Case matters unless \`caseSensitive\` is false.`,
    parameters: [TEXT, required(part, "string"), CASE_SENSITIVE],
    returns: "boolean",
    call: ([text, other, caseSensitive]) =>
      caseSensitive === false
        ? test((text as string).toLowerCase(), (other as string).toLowerCase())
        : test(text as string, other as string),
  };
}

/** Applies the test to a string, or to each string of an array. */
function testStrings(value: Value | undefined, test: TextTest): boolean | null {
  if (typeof value === "string") return test(value);
  if (isArray(value)) return value.some((element) => typeof element === "string" && test(element));
  return value === null ? null : false;
}

/** Compiles again only when the pattern differs from the last one. */
function keepingLast(compile: (pattern: string) => TextTest): (pattern: string) => TextTest {
  let last: { pattern: string; test: TextTest } | undefined;
  return (pattern) => {
    if (last?.pattern !== pattern) last = { pattern, test: compile(pattern) };
    return last.test;
  };
}

function lowerAscii(text: string): string {
  return /[\u0080-\uffff]/.test(text) ? text.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : text.toLowerCase();
}

/** Each pattern with a wildcard reads the whole value, so their number is limited. */
const MAX_WILDCARD_PATTERNS = 256;

function valueTest(patterns: readonly Value[], caseSensitive: boolean, wildcard: string): TextTest {
  const fold = caseSensitive ? (text: string): string => text : lowerAscii;
  const texts = patterns
    .flatMap((pattern) => (isArray(pattern) ? pattern : [pattern]))
    .filter((pattern) => typeof pattern === "string")
    .map(fold);
  const exact = new Set(texts);
  const withWildcard = texts.filter((text) => text.includes(fold(wildcard)));
  if (withWildcard.length > MAX_WILDCARD_PATTERNS)
    throw invalidArgument(`\`matchesValue\` takes at most ${MAX_WILDCARD_PATTERNS} patterns with a wildcard.`);
  const tests = withWildcard.map((text) => wildcardTest(text, fold(wildcard)));
  return (text) => {
    const folded = fold(text);
    return exact.has(folded) || tests.some((test) => test(folded));
  };
}

export const MATCHING_FUNCTIONS: readonly ScalarFunction[] = [
  partTest("contains", "substring", "contains another", (text, part) => findText(text, part) >= 0),
  partTest("startsWith", "prefix", "starts with another", (text, part) => text.startsWith(part)),
  partTest("endsWith", "suffix", "ends with another", (text, part) => text.endsWith(part)),
  {
    name: "like",
    description:
      "Tests a whole string against a pattern, in which `%` stands for any run of characters and `_` for one.",
    parameters: [TEXT, required("pattern", "string")],
    returns: "boolean",
    prepare([, constant]) {
      const testFor = keepingLast(likeTest);
      if (typeof constant === "string") testFor(constant);
      return ([text, pattern]) => testFor(pattern as string)(text as string);
    },
  },
  {
    name: "matchesValue",
    description:
      "Tests whether a whole string, or any string of an array, fits one of the patterns. `*` stands for any run of characters. The case of ASCII letters is ignored unless `caseSensitive` is true.",
    parameters: [
      ANY_VALUE,
      { name: "value", repeated: true },
      constantOption("caseSensitive", "boolean"),
      constantOption("wildcard", "string"),
    ],
    returns: "boolean",
    prepare([, constant, caseSensitive, wildcard = "*"]) {
      if (typeof wildcard !== "string" || [...wildcard].length !== 1)
        throw invalidArgument("`wildcard` must be one character.");
      const compile = (patterns: Value | undefined): TextTest =>
        valueTest(patterns as Value[], caseSensitive === true, wildcard);
      const test = constant === undefined ? undefined : compile(constant);
      return ([value, patterns]) => testStrings(value, test ?? compile(patterns));
    },
  },
  {
    name: "matchesPhrase",
    description:
      "Tests whether a string, or any string of an array, contains a phrase as whole words. `*` stands for any run of characters within a word. Case is ignored unless `caseSensitive` is true.",
    parameters: [ANY_VALUE, required("phrase", "string"), constantOption("caseSensitive", "boolean")],
    returns: "boolean",
    prepare([, constant, caseSensitive]) {
      const testFor = keepingLast((phrase) => {
        if (caseSensitive) return phraseTest(phrase);
        const test = phraseTest(phrase.toLowerCase());
        return (text) => test(text.toLowerCase());
      });
      if (typeof constant === "string") testFor(constant);
      return ([value, phrase]) => testStrings(value, testFor(phrase as string));
    },
  },
];
