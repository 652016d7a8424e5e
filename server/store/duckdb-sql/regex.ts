/** Compiles a RegexTest for segments. It matches the same values as server/store/sql/regex.ts does in rows. */
import { matchesRegexTest, type RegexTest } from "../../query/regex-test.js";
import { anySql, type DuckDbParameters, FALSE, someElementSql } from "./expression.js";
import { parsedNumberSql } from "./field-sql.js";
import type { TestCases } from "./test-cases.js";

/** Finds the strings and numbers in printed JSON. The names in objects count as strings. */
const TOKEN_REGEX_SQL = String.raw`'"(?:[^"\\]|\\.)*"|[-0-9.]+'`;
/** JavaScript backtracks, so it tests the catalogue's strings only against an expression with few repetitions. */
const MAX_REPETITIONS_IN_MEMORY = 2;

/** At the depth `nested`, the `json` case also accepts a printed string. */
export function regexCases(test: RegexTest, parameters: DuckDbParameters): TestCases {
  const { source, asciiSource, depth, number } = test;
  const matches = (text: string, regex = source): string =>
    `regexp_matches(${text}, ${parameters.bind(`(?s)${regex}`)})`;
  const columnMatches = (text: string): string =>
    asciiSource === undefined
      ? matches(text)
      : `(CASE WHEN strlen(${text}) = length(${text}) THEN ${matches(text, asciiSource)} ELSE ${matches(text)} END)`;
  const ifHasRequiredText = (text: string, condition: string): string =>
    `(CASE WHEN ${hasRequiredTextSql(test, text, parameters)} THEN ${condition} END)`;
  const isNumber = (value: string): string =>
    number === undefined ? FALSE : `(${value} = ${parameters.bind(number)})`;
  const isMatchingString = `(CASE WHEN starts_with(item, '"') THEN ${matches("item ->> '$'")} END)`;
  const someItemMatches = (printed: string): string =>
    depth === "nested"
      ? someElementSql(
          `regexp_extract_all(${printed}, ${TOKEN_REGEX_SQL})`,
          "item",
          anySql([isMatchingString, isNumber(parsedNumberSql("item"))]),
        )
      : someElementSql(
          `json_extract(CASE WHEN starts_with(${printed}, '[') THEN ${printed} END, '$[*]')`,
          "item",
          isMatchingString,
        );
  const isCheapInMemory = source.split("*").length - 1 <= MAX_REPETITIONS_IN_MEMORY;
  return {
    string: (text) => ifHasRequiredText(text, columnMatches(text)),
    number: isNumber,
    json: depth === "value" ? undefined : (printed) => ifHasRequiredText(printed, someItemMatches(printed)),
    matchesString: isCheapInMemory ? (text) => matchesRegexTest(test, text) : undefined,
  };
}

export function hasRequiredTextSql({ requiredText }: RegexTest, text: string, parameters: DuckDbParameters): string {
  if (requiredText === "") return `(${text} IS NOT NULL)`;
  const folded = /[a-z]/i.test(requiredText) ? `lower(${text})` : text;
  return `contains(${folded}, ${parameters.bind(requiredText.toLowerCase())})`;
}
