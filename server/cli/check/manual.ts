/** The entries of the manual, for output that is read far from this machine. */
import { existsSync, readFileSync } from "node:fs";
import { MANUAL } from "./report.js";

/** Each code's entry in Markdown. None where Pail is installed without its manual, as in the container image. */
export function manualEntries(): Map<string, string> {
  const page = new URL(MANUAL);
  const text = existsSync(page) ? readFileSync(page, "utf8").replaceAll("\r\n", "\n") : "";
  return new Map(
    text.split(/^(?=#{2,3} )/m).flatMap((section) => {
      const [, code, body] = /^### (\S+)\n(.*)$/s.exec(section) ?? [];
      // A link to another page would lead nowhere.
      return code && body ? [[code, body.trim().replace(/\[([^\]\n]+)\]\((?!https?:)[^)\s]+\)/g, "$1")]] : [];
    }),
  );
}
