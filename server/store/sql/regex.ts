/**
 * Compiles a RegexTest for rows. It uses JSON paths, which read strings in place and never print a value. For example,
 * the expression `^a` at the depth `value` becomes:
 *
 *   (fields -> $1) @? 'strict $ ? (@ like_regex "^a" flag "s")'
 */
import type { RegexTest } from "../../query/regex-test.js";
import { caseInsensitiveRegex, SEARCHED_TEXT_SQL } from "./search.js";
import { type Bind, orSql } from "./statement.js";

/** `root` is the path of what is tested within the jsonb expression `value`. */
export function regexSql({ source, depth, number }: RegexTest, value: string, bind: Bind, root = "$"): string {
  const likeRegex = `like_regex ${JSON.stringify(source)} flag "s"`;
  const paths = {
    value: [`${root} ? (@ ${likeRegex})`],
    elements: [`${root} ? (@ ${likeRegex})`, `${root}[*] ? (@ ${likeRegex})`],
    nested: [
      `${root}.** ? (@ ${likeRegex}${number === undefined ? "" : ` || @ == ${number}`})`,
      `${root}.** ? (@.type() == "object").keyvalue() ? (@.key ${likeRegex})`,
    ],
  }[depth];
  return orSql(paths.map((path) => `${value} @? ${bind(`strict ${path}`, "jsonpath")}`));
}

/** A trigram index cannot find a shorter text. */
const MIN_INDEXED_LENGTH = 3;

/** Returns a condition that every matching record meets, and that a bucket's search index can answer. */
export function searchIndexSql({ requiredText }: RegexTest, bind: Bind): string {
  if (requiredText.length < MIN_INDEXED_LENGTH) return "TRUE";
  return `${SEARCHED_TEXT_SQL} ~ ${bind(caseInsensitiveRegex(requiredText), "text")}`;
}
