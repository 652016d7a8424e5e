const MAX_CODE_LENGTH = 200;

/** Wraps any text in a code span, so that none of it is rendered as Markdown. Long text is truncated. */
export function inlineCode(text: string): string {
  const line = (text.length > MAX_CODE_LENGTH ? `${text.slice(0, MAX_CODE_LENGTH).toWellFormed()}…` : text).replace(
    /[\r\n]+/g,
    " ",
  );
  const longestBacktickRun = (line.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  const fence = "`".repeat(longestBacktickRun + 1);
  return longestBacktickRun > 0 || line === "" ? `${fence} ${line} ${fence}` : `${fence}${line}${fence}`;
}

/** Joins items as an English list: "a", "a or b", "a, b or c". */
export function joinAsList(items: readonly string[], joiner: "and" | "or"): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} ${joiner} ${items.at(-1)}`;
}

/** Joins the parts as Markdown paragraphs, leaving out those that are false or empty. */
export function paragraphs(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}
