/** Compiles a search to DuckDB. It matches the same values as server/store/sql/search.ts does in rows. */
import { caseInsensitiveRegex } from "../sql/search.js";
import { type DuckDbParameters, someElementSql } from "./expression.js";
import { printedNumberSql } from "./field-sql.js";
import type { TestCases } from "./test-cases.js";

/** Finds the strings, numbers and booleans in printed JSON. It also finds the names in objects, which end in a colon. */
const TOKEN_REGEX_SQL = String.raw`'"(?:[^"\\]|\\.)*":?|[-0-9.]+|true|false'`;

/** Returns the test that a value, or any value inside it, contains the text. Its `json` case also accepts strings. */
export function searchCases(text: string, parameters: DuckDbParameters): TestCases & { json(printed: string): string } {
  const regex = caseInsensitiveRegex(text);
  const regexInMemory = new RegExp(regex, "u");
  const matchesRegex = (value: string): string => `regexp_matches(${value}, ${parameters.bind(regex)})`;
  const asJson = JSON.stringify(text).slice(1, -1);
  const leaf = `CASE WHEN starts_with(token, '"') THEN token ->> '$' ELSE token END`;
  const tokenMatches = `CASE WHEN NOT ends_with(token, ':') THEN ${matchesRegex(leaf)} END`;
  return {
    string: (value) => containsSql(value, text, parameters),
    number: /^[-0-9.]+$/.test(text) ? (value) => containsSql(printedNumberSql(value), text, parameters) : undefined,
    json: (printed) => {
      const someLeafMatches = someElementSql(
        `regexp_extract_all(${printed}, ${TOKEN_REGEX_SQL})`,
        "token",
        tokenMatches,
      );
      return `(CASE WHEN ${containsSql(printed, asJson, parameters)} THEN ${someLeafMatches} END)`;
    },
    matchesString: (value) => regexInMemory.test(value),
  };
}

/** Returns the condition that a string contains the text, in any letter case. */
function containsSql(value: string, text: string, parameters: DuckDbParameters): string {
  const regex = `regexp_matches(${value}, ${parameters.bind(caseInsensitiveRegex(text))})`;
  if (/\P{ASCII}/u.test(text)) return regex;
  if (!/[a-z]/i.test(text)) return `contains(${value}, ${parameters.bind(text)})`;
  // `lower` is several times faster than the regular expression. But it also turns "İ" and the kelvin sign into ASCII
  // letters, so its matches are checked.
  return `(CASE WHEN contains(lower(${value}), ${parameters.bind(text.toLowerCase())}) THEN ${regex} END)`;
}
