/** Reads the manual's entry for each lint rule, to embed in output whose readers cannot open a local file. */
import { existsSync, readFileSync } from "node:fs";
import { LINT_MANUAL_URL } from "./report.js";

/**
 * Returns the Markdown of each entry by lint code. It is empty if the manual is not installed, as in the container
 * image.
 */
export function manualEntries(): Map<string, string> {
  const page = new URL(LINT_MANUAL_URL);
  const text = existsSync(page) ? readFileSync(page, "utf8").replaceAll("\r\n", "\n") : "";
  return new Map(
    text.split(/^(?=#{2,3} )/m).flatMap((section) => {
      const [, code, body] = /^### (\S+)\n(.*)$/s.exec(section) ?? [];
      // Relative links would be broken outside the manual, so only their text is kept.
      return code && body ? [[code, body.trim().replace(/\[([^\]\n]+)\]\((?!https?:)[^)\s]+\)/g, "$1")]] : [];
    }),
  );
}
