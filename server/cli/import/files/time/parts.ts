/**
 * Recognises common ways of writing a date and time, and splits them into parts. resolver.ts turns those into instants.
 */

/** The parts of a time as they are written, which are the named groups of the regular expression that matched. */
export interface TimeParts {
  year?: string;
  /** A number or an English name. */
  month?: string;
  day?: string;
  /** The three numbers of a date such as 01/02/03, whose order is not known yet, and the character between them. */
  dateNumber1?: string;
  dateNumber2?: string;
  dateNumber3?: string;
  separator?: string;
  hour?: string;
  minute?: string;
  second?: string;
  /** The digits after the seconds. */
  fraction?: string;
  /** The "a" of a.m. or the "p" of p.m., in either letter case. */
  meridiem?: string;
  zone?: string;
  /** A time that is one number: a count since 1970, or a spreadsheet's day number. */
  epoch?: string;
}

export const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/** The offset from UTC, in hours, of each zone abbreviation. Null marks an abbreviation that several zones share. */
export const ZONE_NAMES: Readonly<Record<string, number | null>> = {
  ...{ Z: 0, UTC: 0, GMT: 0, WEST: 1, WET: 0, CEST: 2, CET: 1, EEST: 3, EET: 2, MSK: 3, JST: 9, KST: 9, SGT: 8 },
  ...{ HKT: 8, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, EST: -5, EDT: -4, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 },
  ...{ CST: null, IST: null, BST: null, AST: null },
};

export const MONTH_NAME = `(?:${MONTHS.join("|")})[a-z]{0,6}\\.?`;
export const WEEK_DAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}";
/** Matches a zone. An offset after a space must include minutes, so that `12:00 -12 degrees` has no zone. */
export const ZONE = `(?<zone>(?: ?(?:UTC|GMT))?[+-]\\d\\d?(?::?\\d\\d)?| [+-]\\d\\d:?\\d\\d| ?(?:${Object.keys(ZONE_NAMES).join("|")})\\b)`;

const FRACTION = "(?:[.,:](?<fraction>\\d{1,9}))?";
const CLOCK = `(?<hour>\\d\\d?)[:.](?<minute>\\d\\d)(?:[:.](?<second>\\d\\d)${FRACTION})?(?:\\s?(?<meridiem>[ap])\\.?m\\b\\.?)?${ZONE}?`;
const OPTIONAL_CLOCK = `(?:(?:[T:_-]|,?\\s{1,3}(?:at |@ |- )?)${CLOCK})?`;
const DAY = "(?<day>\\d\\d?)(?:st|nd|rd|th)?";

const TIME_FORMATS = [
  // 2026-05-03, as in ISO 8601.
  `(?<year>\\d{4})[-/.](?<month>\\d\\d?)[-/.](?<day>\\d\\d?)${OPTIONAL_CLOCK}`,
  // 03/05/2026 or 03.05.26, in any order of day, month and year.
  `(?<dateNumber1>\\d\\d?)(?<separator>[-/.])(?<dateNumber2>\\d\\d?)\\k<separator>(?<dateNumber3>\\d{4}|\\d\\d)${OPTIONAL_CLOCK}`,
  // 03/May/2026 or 3 May 2026, as in Apache and nginx access logs and in RFC 2822.
  `${DAY}\\.?[-/ ](?<month>${MONTH_NAME}),?[-/ ](?<year>\\d{4}|\\d\\d(?!:))${OPTIONAL_CLOCK}`,
  // May 3, 2026.
  `(?<month>${MONTH_NAME}) {1,2}${DAY},? (?<year>\\d{4})${OPTIONAL_CLOCK}`,
  // May 3 05:00:00, as in syslog. With a year after it, this is the format of ctime.
  `(?<month>${MONTH_NAME}) {1,2}${DAY} ${CLOCK}(?: (?<year>(?:19|20)\\d\\d)(?![\\w.:-]))?`,
  // 20260503T050000, the basic format of ISO 8601.
  `(?<year>(?:19|20)\\d\\d)(?<month>\\d\\d)(?<day>\\d\\d)(?:[T _-]?(?<hour>\\d\\d):?(?<minute>\\d\\d)(?::?(?<second>\\d\\d)${FRACTION})?${ZONE}?)?`,
  // I0503 05:00:00, as in Kubernetes' klog, or 05-03 05:00:00, as in Android's logcat.
  `(?:[IWEF](?=\\d{4} )|(?=\\d\\d-))(?<month>\\d\\d)-?(?<day>\\d\\d) ${CLOCK}`,
].map((form) => `(?:${WEEK_DAY},? )?${form}`);

/** Matches the zone name that Go, Java and JavaScript print after the offset. */
const ZONE_SUFFIX = "(?:(?<=[+-]\\d\\d:?\\d\\d|Z)(?: [A-Z]{2,5}(?: m=\\S+)?|\\[[\\w/+-]+\\]| \\([\\w ]+\\)))?";
const WHOLE_VALUE_PATTERNS = TIME_FORMATS.map((form) => new RegExp(`^\\[?${form}${ZONE_SUFFIX}\\]?$`, "i"));
const LINE_START_PATTERNS = TIME_FORMATS.map((form) => new RegExp(`^${form}(?!\\d)`, "i"));
/** Matches a time from 1973 on, as seconds, milliseconds, microseconds or nanoseconds since 1970. */
const EPOCH = /^(?<epoch>[1-9]\d{8,18}(?:\.\d+)?)$/;

/** What may precede the time in a line: a syslog priority, a log level, an access log's client, or a logfmt key. */
const LINE_PREFIXES = [
  /^(?:<\d+>(?:1 )?)?\[?/,
  /^\[?(?:trace|debug|info|notice|warn|warning|error|fatal)\]?:? +\[?/i,
  /^\S+ \S+ \S+ (?:\S+ )?\[/,
  /^(?:\w+=\S* )?(?:time|ts|t|timestamp)="?/,
];

export function matchValue(text: string): TimeParts | undefined {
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
export function matchLine(line: string): TimeParts | undefined {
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
