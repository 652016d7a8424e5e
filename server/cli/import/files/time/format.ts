import { EPOCH_UNITS, ORDERS } from "./dates.js";
import { compilePattern } from "./pattern.js";
import { matchLine, matchValue, type Written } from "./written.js";

export interface TimeMatcher {
  value(text: string): Written | undefined;
  line(text: string): Written | undefined;
}

/** How times are recognised under a `--time-format`. Throws for a malformed one. */
export function timeMatcher(format: string | undefined): TimeMatcher {
  if (format === undefined || Object.hasOwn(ORDERS, format)) return { value: matchValue, line: matchLine };
  const isNumber = format === "excel" || Object.hasOwn(EPOCH_UNITS, format);
  const source = isNumber ? "(?<epoch>\\d+(?:\\.\\d+)?)" : compilePattern(format);
  // A spreadsheet may have the day in one column and the time in the next.
  const clock = format === "excel" ? "(?: (?<hour>\\d\\d?):(?<minute>\\d\\d)(?::(?<second>\\d\\d))?)?" : "";
  const whole = new RegExp(`^${source}${clock}$`, "i");
  const inLine = new RegExp(`${isNumber ? "^\\[?" : "(?<!\\d)"}${source}(?!\\d)`, "i");
  return {
    value: (text) => whole.exec(isNumber ? text.replace(",", ".") : text)?.groups,
    line: (text) => inLine.exec(text.slice(0, 200))?.groups,
  };
}
