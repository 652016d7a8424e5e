/**
 * Recognises times as the first release of Pail did, for `--raw`. It reads some times only in part, and must go on
 * doing so: an import that was begun with that release can be continued only if its records stay the same.
 */
import { EPOCH, type TimeParts, timeForms, wholeValuePatterns, ZONE } from "./parts.js";

const FRACTION = "(?:[.,:](?<fraction>\\d{1,9}))?";
const CLOCK = `(?<hour>\\d\\d?)[:.](?<minute>\\d\\d)(?:[:.](?<second>\\d\\d)${FRACTION})?(?:\\s?(?<meridiem>[ap])\\.?m\\b\\.?)?${ZONE}?`;
const COMPACT_CLOCK = `(?<hour>\\d\\d):?(?<minute>\\d\\d)(?::?(?<second>\\d\\d)${FRACTION})?${ZONE}?`;
const FORMS = timeForms(CLOCK, COMPACT_CLOCK);
const WHOLE_VALUE_PATTERNS = wholeValuePatterns(FORMS);
const LINE_START_PATTERNS = FORMS.map((form) => new RegExp(`^${form}(?!\\d)`, "i"));

/** What may precede the time in a line: a syslog priority, a log level, an access log's client, or a logfmt key. */
const LINE_PREFIXES = [
  /^(?:<\d+>(?:1 )?)?\[?/,
  /^\[?(?:trace|debug|info|notice|warn|warning|error|fatal)\]?:? +\[?/i,
  /^\S+ \S+ \S+ (?:\S+ )?\[/,
  /^(?:\w+=\S* )?(?:time|ts|t|timestamp)="?/,
];

export function matchRawValue(text: string): TimeParts | undefined {
  if (text.length > 100) return undefined;
  for (const form of WHOLE_VALUE_PATTERNS) {
    const groups = form.exec(text)?.groups;
    if (groups) return groups;
  }
  return EPOCH.exec(text)?.groups;
}

/**
 * Matches the time at the start of a log line. A date without a time of day is ignored, as it is more likely part of
 * the message.
 */
export function matchRawLine(line: string): TimeParts | undefined {
  const start = line.slice(0, 200);
  for (const prefix of LINE_PREFIXES) {
    const skipped = prefix.exec(start)?.[0].length;
    if (skipped === undefined) continue;
    const rest = start.slice(skipped);
    for (const form of LINE_START_PATTERNS) {
      const groups = form.exec(rest)?.groups;
      if (groups?.hour) return groups;
    }
  }
  return /^(?<epoch>1\d{9}\.\d{3,9})\s/.exec(start)?.groups;
}
