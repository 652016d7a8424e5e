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
  /** A number such as -03 that follows the time, and may be its zone or the start of a message. */
  possibleZone?: string;
  /** A time that is one number: a count since 1970, or a spreadsheet's day number. */
  epoch?: string;
}

export const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/** The offset from UTC, in hours, of a zone abbreviation. Null marks an abbreviation that several zones share. */
type ZoneOffsets = Readonly<Record<string, number | null>>;

/** `--raw` and the patterns of `--time-format` know only these. */
const COMMON_ZONE_NAMES: ZoneOffsets = {
  ...{ Z: 0, UTC: 0, GMT: 0, WEST: 1, WET: 0, CEST: 2, CET: 1, EEST: 3, EET: 2, MSK: 3, JST: 9, KST: 9, SGT: 8 },
  ...{ HKT: 8, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, EST: -5, EDT: -4, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 },
  ...{ CST: null, IST: null, BST: null, AST: null },
};

export const ZONE_NAMES: ZoneOffsets = {
  ...COMMON_ZONE_NAMES,
  ...{ MEZ: 1, MESZ: 2, MEST: 2, SAST: 2, WAT: 1, EAT: 3, IDT: 3, PKT: 5, WIB: 7, WITA: 8, AWST: 8, ACST: 9.5 },
  ...{ ACDT: 10.5, HST: -10, AKST: -9, AKDT: -8, ADT: -3, NST: -3.5, NDT: -2.5, BRT: -3, BRST: -2 },
};

export const MONTH_NAME = `(?:${MONTHS.join("|")})[a-z]{0,6}\\.?`;
export const WEEK_DAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}";
/** Matches a zone. An offset after a space must include minutes, so that `12:00 -12 degrees` has no zone. */
export const ZONE = `(?<zone>(?: ?(?:UTC|GMT))?[+-]\\d\\d?(?::?\\d\\d)?| [+-]\\d\\d:?\\d\\d| ?(?:${Object.keys(COMMON_ZONE_NAMES).join("|")})\\b)`;

const ANY_ZONE = `(?<zone>(?: ?(?:UTC|GMT))?[+-]\\d\\d?(?::?\\d\\d)?| [+-]\\d\\d(?::?\\d\\d)?(?![\\w.%-])| ?(?:${Object.keys(ZONE_NAMES).join("|")})\\b)`;
const FRACTION = "(?:(?<fractionSeparator>[.,:])(?<fraction>\\d+))?";
/** Minutes and seconds may lack their leading zero, but only in a time that has both, as in 1:2:35. */
const CLOCK = `(?<hour>\\d\\d?)[:.](?<minute>\\d\\d|(?<=:)\\d(?=:\\d))(?:[:.](?<second>\\d\\d|(?<=:)\\d)${FRACTION})?(?:\\s?(?<meridiem>[ap])\\.?m\\b\\.?)?${ANY_ZONE}?`;
const COMPACT_CLOCK = `(?<hour>\\d\\d|\\d(?=:)):?(?<minute>\\d\\d|(?<=:)\\d(?=:\\d))(?::?(?<second>\\d\\d|(?<=:)\\d)${FRACTION})?${ANY_ZONE}?`;
const DAY = "(?<day>\\d\\d?)(?:st|nd|rd|th)?";

/** Returns the source of a regular expression for each way of writing a date, given those for the time of day. */
export function timeForms(clock: string, compactClock: string): string[] {
  const optionalClock = `(?:(?:[T:_-]|,?\\s{1,3}(?:at |@ |- )?)${clock})?`;
  return [
    // 2026-05-03, as in ISO 8601.
    `(?<year>\\d{4})[-/.](?<month>\\d\\d?)[-/.](?<day>\\d\\d?)${optionalClock}`,
    // 03/05/2026 or 03.05.26, in any order of day, month and year.
    `(?<dateNumber1>\\d\\d?)(?<separator>[-/.])(?<dateNumber2>\\d\\d?)\\k<separator>(?<dateNumber3>\\d{4}|\\d\\d)${optionalClock}`,
    // 03/May/2026 or 3 May 2026, as in Apache and nginx access logs and in RFC 2822.
    `${DAY}\\.?[-/ ](?<month>${MONTH_NAME}),?[-/ ](?<year>\\d{4}|\\d\\d(?!:))${optionalClock}`,
    // May 3, 2026.
    `(?<month>${MONTH_NAME}) {1,2}${DAY},? (?<year>\\d{4})${optionalClock}`,
    // May 3 05:00:00, as in syslog. With a year after it, this is the format of ctime.
    `(?<month>${MONTH_NAME}) {1,2}${DAY} ${clock}(?: (?<year>(?:19|20)\\d\\d)(?![\\w.:-]))?`,
    // 20260503T050000, the basic format of ISO 8601.
    `(?<year>(?:19|20)\\d\\d)(?<month>\\d\\d)(?<day>\\d\\d)(?:[T _-]?${compactClock})?`,
    // I0503 05:00:00, as in Kubernetes' klog, or 05-03 05:00:00, as in Android's logcat.
    `(?:[IWEF](?=\\d{4} )|(?=\\d\\d-))(?<month>\\d\\d)-?(?<day>\\d\\d) ${clock}`,
  ].map((form) => `(?:${WEEK_DAY},? )?${form}`);
}

/** Matches the zone name that Go, Java and JavaScript print after the offset. */
const ZONE_SUFFIX = "(?:(?<=[+-]\\d\\d:?\\d\\d|Z)(?: [A-Z]{2,5}(?: m=\\S+)?|\\[[\\w/+-]+\\]| \\([\\w ]+\\)))?";

export function wholeValuePatterns(forms: readonly string[]): RegExp[] {
  return forms.map((form) => new RegExp(`^\\[?${form}${ZONE_SUFFIX}\\]?$`, "i"));
}

const FORMS = timeForms(CLOCK, COMPACT_CLOCK);
const WHOLE_VALUE_PATTERNS = wholeValuePatterns(FORMS);
const START_PATTERNS = FORMS.map((form) => new RegExp(`^${form}`, "i"));
/** Matches a time from 1973 on, as seconds, milliseconds, microseconds or nanoseconds since 1970. */
export const EPOCH = /^(?<epoch>[1-9]\d{8,18}(?:\.\d+)?)$/;
/** The form in which .NET and Windows PowerShell write a time to JSON. The number is in UTC, whatever follows it. */
const DOTNET_DATE = /^\/Date\((?<epoch>\d{12,13})(?:[+-]\d{4})?\)\/$/;
/** Text after a match that shows that the time goes on: more digits, or an unknown zone. */
const REST_OF_TIME = /^(?:\d|:\d\d?(?!\d)|\+\d|(?!INFO|WARN)[A-Z]{2,4}\b| [A-Z]{3,5} (?:19|20)\d\d\b)/;

type MatchedParts = TimeParts & { fractionSeparator?: string };

export function matchValue(text: string): TimeParts | undefined {
  if (text.length > 100) return undefined;
  for (const form of WHOLE_VALUE_PATTERNS) {
    const parts = form.exec(text)?.groups;
    if (parts) return withPaddedFraction(parts);
  }
  return (EPOCH.exec(text) ?? DOTNET_DATE.exec(text))?.groups;
}

/**
 * Matches the time that a text starts with, whole or not at all. A date without a time of day is ignored, as it is more
 * likely part of a message.
 */
export function matchStart(text: string): TimeParts | undefined {
  for (const form of START_PATTERNS) {
    const match = form.exec(text);
    const parts: MatchedParts | undefined = match?.groups;
    if (!match || !parts?.hour) continue;
    const rest = text.slice(match[0].length);
    if (REST_OF_TIME.test(rest)) continue;
    // "West" in `12:00:00 West wing` is a word, and -12 in `12:00:00 -12 degrees` is probably a number.
    if (parts.zone && /^ .*[a-z]/.test(parts.zone) && !/utc|gmt/i.test(parts.zone)) parts.zone = undefined;
    if (parts.zone && /^ [+-]\d\d$/.test(parts.zone) && /^ \p{Ll}+(?:[\s,.]|$)/u.test(rest))
      return { ...withPaddedFraction(parts), zone: undefined, possibleZone: parts.zone };
    return withPaddedFraction(parts);
  }
  return undefined;
}

/** After a colon, the digits count milliseconds: 22:16:01:15 is 15 milliseconds past the second, and not 150. */
function withPaddedFraction(parts: MatchedParts): TimeParts {
  if (parts.fractionSeparator === ":") parts.fraction = parts.fraction?.padStart(3, "0");
  return parts;
}
