/**
 * Compiles a RegexTest for rows. Regular expressions are slow in PostgreSQL, so a cheaper test for the required text comes
 * first. Arrays and objects are tested with JSON paths, which read their strings in place and never print them.
 */
import { DEFAULT_LIMITS } from "../../core/limits.js";
import { maxReadableBytes } from "../../core/response-budget.js";
import type { RegexTest } from "../../query/regex-test.js";
import { printableSql } from "./oversized.js";
import { caseInsensitiveRegex, SEARCHED_TEXT_SQL } from "./search.js";
import { andSql, type Bind, orSql } from "./statement.js";

/** `value` is a field's jsonb expression. */
export function regexSql(test: RegexTest, value: string, bind: Bind): string {
  const { source, depth, requiredText } = test;
  // In the collation "C", `lower` changes only ASCII letters.
  const text = `(${value} #>> '{}' COLLATE "C")`;
  const stringMatches = andSql([
    ...(requiredText === "" ? [] : [`strpos(lower(${text}), ${bind(requiredText.toLowerCase(), "text")}) > 0`]),
    `${text} ~ ${bind(source, "text")}`,
  ]);
  const otherMatches = {
    value: () => "FALSE",
    elements: () => pathSql(value, `$[*] ? (@ ${likeRegex(source)})`, bind),
    nested: () => nestedSql(test, value, "$", bind),
  }[depth]();
  return `(CASE WHEN jsonb_typeof(${value}) = 'string' THEN ${stringMatches} ELSE ${otherMatches} END)`;
}

/** `fields` is a jsonb expression for the fields to test, which must be a part of the row's own. */
export function anyFieldSql(test: RegexTest, fields: string, bind: Bind): string {
  const isPrintable = printableSql("fields", maxReadableBytes(DEFAULT_LIMITS));
  const mayMatch = `CASE WHEN ${isPrintable} THEN ${hasRequiredTextSql(test, bind)} ELSE TRUE END`;
  return `CASE WHEN ${mayMatch} THEN ${nestedSql(test, `(${fields})`, "$.*", bind)} END`;
}

/** `root` is the path of what is tested within `value`. */
function nestedSql({ source, number }: RegexTest, value: string, root: string, bind: Bind): string {
  return orSql([
    pathSql(value, `${root}.** ? (@ ${likeRegex(source)}${number === undefined ? "" : ` || @ == ${number}`})`, bind),
    pathSql(value, `${root}.** ? (@.type() == "object").keyvalue() ? (@.key ${likeRegex(source)})`, bind),
  ]);
}

function likeRegex(source: string): string {
  return `like_regex ${JSON.stringify(source)} flag "s"`;
}

function pathSql(value: string, path: string, bind: Bind): string {
  return `${value} @? ${bind(`strict ${path}`, "jsonpath")}`;
}

/** A trigram index cannot find a shorter text. */
const MIN_SEARCHED_LENGTH = 3;

/** Returns a condition that every matching row meets, and that a bucket's search index can answer. */
export function hasRequiredTextSql({ requiredText }: RegexTest, bind: Bind): string {
  if (requiredText.length < MIN_SEARCHED_LENGTH) return "TRUE";
  return `${SEARCHED_TEXT_SQL} ~ ${bind(caseInsensitiveRegex(requiredText), "text")}`;
}
