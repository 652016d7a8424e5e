import { DATE_ORDERS, EPOCH_UNITS } from "./dates.js";
import { matchValue, type TimeParts } from "./parts.js";
import { compilePattern } from "./pattern.js";
import { matchRawLine, matchRawValue } from "./raw-parts.js";

export interface TimeMatcher {
  /** Matches a field's value, all of which must be a time. */
  value(text: string): TimeParts | undefined;
  /** Finds a time near the start of a log line. in-line.ts searches further for the common formats. */
  line(text: string): TimeParts | undefined;
}

/** Whether a `--time-format` describes the whole time, and not just the order of day, month and year. */
export function isPatternOrUnit(format: string | undefined): format is string {
  return format !== undefined && !Object.hasOwn(DATE_ORDERS, format);
}

/** Creates the matcher for a `--time-format`, or for the common formats if there is none. Throws if it is malformed. */
export function timeMatcher(format: string | undefined, raw = false): TimeMatcher {
  if (!isPatternOrUnit(format)) return { value: raw ? matchRawValue : matchValue, line: matchRawLine };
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
