import { DEFAULT_LIMITS } from "../../core/limits.js";
import { maxReadableBytes } from "../../core/response-budget.js";
import { printableSql } from "./oversized.js";
import type { Bind } from "./statement.js";

/** A record's values as JSON text. A bucket's search index is a trigram index on exactly this expression. */
export const SEARCHED_TEXT_SQL = "(jsonb_path_query_array(fields, '$.*')::text)";

/** The leaves are collected in an array, because the time of `jsonb_path_query` grows with the square of its rows. */
const LEAVES_PATH = 'strict $.** ? (@.type() == "string" || @.type() == "number" || @.type() == "boolean")';

/** What a search needs to know if some fields are hidden from the reader. */
export interface HiddenFieldsSql {
  /** The condition that the field whose name is in the column `key` is visible. */
  isVisibleKey: string;
  /** A jsonb expression for the record's visible fields. */
  visibleFields: string;
  /** Whether every bucket that is searched has a finished search index. */
  isIndexed: boolean;
}

/**
 * Returns the condition that some visible value contains the text. It has two tests. The rough test is fast and can use
 * the search index, but also matches JSON punctuation and hidden values. The exact test looks at each visible value.
 *
 * The rough test prints the whole record, and a record that is too large to print would make every search of its time
 * range fail. So a record is skipped if its visible fields are too large. If only its hidden fields make it so, it must
 * still be found, and it goes straight to the exact test. That exception would keep PostgreSQL from using a search
 * index, but an indexed bucket does not need it: PostgreSQL printed each of its records to build the index.
 */
export function searchSql(text: string, bind: Bind, hidden?: HiddenFieldsSql): string {
  const asJson = JSON.stringify(text).slice(1, -1);
  const roughPattern = bind(caseInsensitiveRegex(asJson), "text");
  // PostgreSQL needs no LATERAL here, but without it Citus loses track of which table `fields` belongs to.
  const exactTest = `EXISTS (
    SELECT FROM LATERAL jsonb_each(fields), jsonb_array_elements(jsonb_path_query_array(value, '${LEAVES_PATH}')) AS leaf
    WHERE ${hidden?.isVisibleKey ?? "TRUE"} AND leaf #>> '{}' ~ ${bind(caseInsensitiveRegex(text), "text")})`;
  const maxBytes = maxReadableBytes(DEFAULT_LIMITS);
  const isPrintable = printableSql("fields", maxBytes);
  // The size test costs no more than the rough test by PostgreSQL's estimate, so PostgreSQL keeps it in front.
  if (!hidden) return `(${isPrintable} AND ${SEARCHED_TEXT_SQL} ~ ${roughPattern} AND ${exactTest})`;

  // The text that is searched for stands in for an unprintable record, which therefore passes the rough test.
  const roughText = hidden.isIndexed
    ? SEARCHED_TEXT_SQL
    : `CASE WHEN ${isPrintable} THEN ${SEARCHED_TEXT_SQL} ELSE ${bind(asJson, "text")} END`;
  const areVisibleFieldsPrintable = printableSql(hidden.visibleFields, maxBytes, "fields");
  return `(${roughText} ~ ${roughPattern} AND ${areVisibleFieldsPrintable} AND ${exactTest})`;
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
