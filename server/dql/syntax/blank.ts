import { tokenize } from "./lexer.js";

/**
 * Replaces each string and number with `?` and drops the comments, so that a query can be logged without the values
 * that it looks for. Text that cannot be read is blanked too. Durations stay, since they only describe a range of time.
 */
export function blankLiterals(query: string): string {
  let blanked = "";
  let previousEnd = 0;
  for (const { kind, text, start, end } of tokenize(query)) {
    if (kind === "comment") continue;
    if (start > previousEnd) blanked += " ";
    blanked += kind === "string" || kind === "number" || kind === "invalid" ? "?" : text;
    previousEnd = end;
  }
  return blanked.trim();
}
