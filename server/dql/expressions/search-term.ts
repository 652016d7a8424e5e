/**
 * The operator `~`, which looks for a term in a value of any type and ignores case. In a string, the term must start
 * and end at the edges of tokens, which are runs of letters and digits. `*` stands for any part of one token. So
 * `"world"` and `"w*d"` are found in `Hello World`, and neither is found in `HelloWorld`.
 */
import { RE2JS } from "re2js";
import { formatIp } from "../values/ip-text.js";
import { IpAddress, isArray, isNumber, isRecord, Uid, type Value } from "../values/value.js";

const TOKEN_CHARACTERS = "\\pL\\pN";

export function compileSearchTerm(term: string): (value: Value) => boolean {
  const lowerTerm = term.toLowerCase();
  const parts = lowerTerm.split(/\*+/);
  const edge = `[^${TOKEN_CHARACTERS}]`;
  const before = /^[\p{L}\p{N}]/u.test(lowerTerm) ? `(?:^|${edge})` : "";
  const after = /[\p{L}\p{N}]$/u.test(lowerTerm) ? `(?:$|${edge})` : "";
  // RE2 takes time linear in the text. Most texts lack one of the parts, and never get to it.
  const pattern = RE2JS.compile(before + parts.map((part) => RE2JS.quote(part)).join(`[${TOKEN_CHARACTERS}]*`) + after);
  const matches = (value: Value): boolean => {
    if (typeof value === "string") {
      const text = value.toLowerCase();
      return parts.every((part) => text.includes(part)) && pattern.test(text);
    }
    if (isNumber(value)) return String(value) === lowerTerm;
    if (value instanceof IpAddress) return formatIp(value) === lowerTerm;
    if (value instanceof Uid) return value.text === lowerTerm;
    if (isArray(value)) return value.some(matches);
    return isRecord(value) && [...value].some(([name, member]) => matches(name) || matches(member));
  };
  return matches;
}
