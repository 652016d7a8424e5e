const LONGEST = 200;

/** Any text as a code span, in which nothing is Markdown. A long one is cut short. */
export function code(text: string): string {
  const line = (text.length > LONGEST ? `${text.slice(0, LONGEST).toWellFormed()}…` : text).replace(/[\r\n]+/g, " ");
  const longest = (line.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  const fence = "`".repeat(longest + 1);
  return longest > 0 || line === "" ? `${fence} ${line} ${fence}` : `${fence}${line}${fence}`;
}

/** "a", "a or b", "a, b or c". */
export function series(items: readonly string[], joiner: "and" | "or"): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} ${joiner} ${items.at(-1)}`;
}

export function paragraphs(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}
