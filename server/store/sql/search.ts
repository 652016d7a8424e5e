import { DEFAULT_LIMITS } from "../../core/limits.js";
import { maxReadableBytes } from "../../core/response-budget.js";
import { printableSql } from "./oversized.js";
import type { Bind } from "./statement.js";

/** A record's values as JSON text. A bucket's search index is a trigram index on exactly this expression. */
export const SEARCHED_TEXT_SQL = "(jsonb_path_query_array(fields, '$.*')::text)";

/** The leaves are collected in an array, because the time of `jsonb_path_query` grows with the square of its rows. */
const LEAVES_PATH = 'strict $.** ? (@.type() == "string" || @.type() == "number" || @.type() == "boolean")';

/**
 * Returns the condition that some visible value contains the text. Its first half is fast and can use the search index,
 * but also matches JSON punctuation and hidden values. Its second half is exact. `visible` is a condition on the
 * field's name, which is in the column `key`.
 *
 * A record that is too large to print is skipped, because it would make every search of its time range fail. That test
 * costs no more than the first half by PostgreSQL's estimate, so PostgreSQL keeps it in front.
 */
export function searchSql(text: string, visible: string, bind: Bind): string {
  const asJson = JSON.stringify(text).slice(1, -1);
  // PostgreSQL needs no LATERAL here, but without it Citus loses track of which table `fields` belongs to.
  return `(${printableSql("fields", maxReadableBytes(DEFAULT_LIMITS))} AND ${SEARCHED_TEXT_SQL} ~ ${bind(caseInsensitiveRegex(asJson), "text")} AND EXISTS (
    SELECT FROM LATERAL jsonb_each(fields), jsonb_array_elements(jsonb_path_query_array(value, '${LEAVES_PATH}')) AS leaf
    WHERE ${visible} AND leaf #>> '{}' ~ ${bind(caseInsensitiveRegex(text), "text")}))`;
}

/** Returns a regular expression that lists the cases of each letter, because ILIKE depends on the database's locale. */
export function caseInsensitiveRegex(text: string): string {
  let expression = "";
  for (const char of text) {
    const upper = char.toUpperCase();
    const forms = new Set([char, char.toLowerCase(), upper, upper.toLowerCase(), ...(upper === "Σ" ? ["ς"] : [])]);
    const letters = [...forms].filter((form) => [...form].length === 1);
    expression += letters.length > 1 ? `[${letters.join("")}]` : char.replace(/[\\^$.|?*+()[\]{}]/, "\\$&");
  }
  return expression;
}
