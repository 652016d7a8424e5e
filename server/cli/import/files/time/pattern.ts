/**
 * Compiles a `--time-format` pattern, in the notation of Java and date-fns (`yy/MM/dd HH:mm`) or of strftime
 * (`%y/%m/%d`).
 */
import { badInput, quoted } from "../../../../core/errors.js";
import { MONTH_NAME, WEEK_DAY, ZONE } from "./parts.js";

const TOKENS: readonly (readonly [RegExp, string])[] = [
  [/^(yyyy|YYYY|%Y)$/, "(?<year>\\d{4})"],
  [/^(yy|YY|%y)$/, "(?<year>\\d\\d)"],
  [/^(MMMM?|%[bB])$/, `(?<month>${MONTH_NAME})`],
  [/^(MM?|%m)$/, "(?<month>\\d\\d?)"],
  [/^(dd?|DD?|%[de])$/, "(?<day>\\d\\d?)"],
  [/^(HH?|hh?|%[HI])$/, "(?<hour>\\d\\d?)"],
  [/^(mm?|%M)$/, "(?<minute>\\d\\d?)"],
  [/^(ss?|%S)$/, "(?<second>\\d\\d?)"],
  [/^(S+|%[fLN])$/, "(?<fraction>\\d{1,9})"],
  [/^(a|A|%p)$/, "(?<meridiem>[ap])m"],
  [/^(Z+|X+|x+|z+|%[zZ])$/, ZONE],
  [/^(E+|%[aA])$/, WEEK_DAY],
  [/^\s+$/, "\\s+"],
];

/**
 * Returns the source of a regular expression whose named groups are the members of `TimeParts`. For example, `dd.MM`
 * becomes `(?<day>\d\d?)\.(?<month>\d\d?)`.
 */
export function compilePattern(pattern: string): string {
  const invalid = (reason: string): Error => badInput(`The time format ${quoted(pattern)} ${reason}.`);
  const strftime = pattern.includes("%");
  const expanded = pattern.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S");
  const tokens = expanded.match(strftime ? /%.|\s+|./gs : /'[^']*'|([a-zA-Z])\1*|\s+|./gs) ?? [];
  const source = tokens
    .map((token) => {
      const isField = strftime ? token.startsWith("%") : /^[a-zA-Z]/.test(token) && token !== "T";
      const known = isField || token.trim() === "" ? TOKENS.find(([letters]) => letters.test(token)) : undefined;
      if (known) return known[1];
      if (isField)
        throw invalid(`has ${quoted(token)}, which is not a known placeholder. Put literal letters in single quotes`);
      return token.replace(/^'(.*)'$/s, "$1").replace(/[^\w\s]/g, "\\$&");
    })
    .join("");
  const groups: string[] = source.match(/(?<=\(\?<)\w+/g) ?? [];
  const repeatedGroup = groups.find((group, index) => groups.indexOf(group) !== index);
  if (repeatedGroup) throw invalid(`gives the ${repeatedGroup} twice. MM is the month, and mm the minute`);
  if (!groups.includes("month") || !groups.includes("day")) throw invalid("needs a month (MM) and a day (dd)");
  return source;
}
