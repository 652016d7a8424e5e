/** Advice for those who write DQL as they would write SQL, KQL, SPL or a programming language. */
import type { Token } from "./lexer.js";

export const LIST_HINT = "The operator `in` takes a subquery. For a list, write `in(x, {a, b})`.";

const TOKEN_HINTS: readonly [RegExp, string][] = [
  [/^=$/, "To compare, write `==`."],
  [/^['“”]/, 'A string is written in `"`.'],
  [/^&$/, "Write `and` in place of `&&`."],
  [/^(!|not)$/i, "To negate a condition, write `not` before the whole of it."],
  [/^#$/, "A comment starts with `//`."],
  [/^;$/, "A query ends without `;`."],
  [/^by$/i, "Groups are written as in `summarize count(), by: {a, b}`."],
  [/^as$/i, "A column is named as in `name = expression`."],
  [/^is$/i, "Use `==`, `isNull(x)` or `isNotNull(x)`."],
  [/^(contains|like|startsWith|endsWith|matchesPhrase|matchesValue)$/i, 'It is a function, as in `$&(x, "text")`.'],
  [/^(fetch|timeseries)$/i, "Only one query can be given. To combine two, use `append […]`."],
];

/** Returns a sentence to append to the error for an unexpected token, or an empty string. */
export function tokenHint(token: Token, previous: Token | undefined): string {
  if (token.text === "|" && previous?.text === "|" && previous.end === token.start)
    return " Write `or` in place of `||`.";
  const rule = TOKEN_HINTS.find(([pattern]) => pattern.test(token.text));
  return rule ? ` ${rule[1].replace("$&", () => token.text)}` : "";
}

/** The commands of other query languages, each with its counterpart in DQL. */
export const FOREIGN_COMMANDS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    filter: ["where"],
    fields: ["select", "project", "table"],
    fieldsAdd: ["extend", "eval"],
    fieldsRename: ["rename"],
    summarize: ["stats", "count"],
    makeTimeseries: ["timechart"],
    limit: ["head", "take"],
    dedup: ["distinct"],
  }).flatMap(([command, names]) => names.map((name) => [name, command])),
);
