import type { Bind } from "./statement.js";

/** A record's values as JSON text. A bucket's search index is a trigram index on this very expression. */
export const SEARCHED_TEXT = "(jsonb_path_query_array(fields, '$.*')::text)";

/**
 * Whether some visible value holds the text. The first test is quick and can use the index, but also finds JSON's own
 * punctuation and hidden values; the second is exact. `visible` tests a field's name, `key`.
 */
export function searchSql(text: string, visible: string, bind: Bind): string {
  const asJson = JSON.stringify(text).slice(1, -1);
  // PostgreSQL needs no LATERAL here, but without it Citus loses track of which table `fields` belongs to.
  return `(${SEARCHED_TEXT} ~ ${bind(inAnyCase(asJson), "text")} AND EXISTS (
    SELECT FROM LATERAL jsonb_each(fields), jsonb_path_query(value, 'strict $.**') AS leaf
    WHERE ${visible} AND jsonb_typeof(leaf) IN ('string', 'number', 'boolean') AND leaf #>> '{}' ~ ${bind(inAnyCase(text), "text")}))`;
}

/** A regular expression that spells out each letter's cases, because ILIKE depends on the database's locale. */
function inAnyCase(text: string): string {
  let expression = "";
  for (const char of text) {
    const upper = char.toUpperCase();
    const forms = new Set([char, char.toLowerCase(), upper, upper.toLowerCase(), ...(upper === "Σ" ? ["ς"] : [])]);
    const letters = [...forms].filter((form) => [...form].length === 1);
    expression += letters.length > 1 ? `[${letters.join("")}]` : char.replace(/[\\^$.|?*+()[\]{}]/, "\\$&");
  }
  return expression;
}
