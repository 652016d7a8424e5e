/** Recognises dates and times as they are commonly written. What they mean is settled in reader.ts. */

/** The named groups of a match. `a`, `b` and `c` are the numbers of a date whose order is not evident. */
export type Written = Partial<
  Record<
    | "year"
    | "month"
    | "day"
    | "a"
    | "b"
    | "c"
    | "separator"
    | "hour"
    | "minute"
    | "second"
    | "fraction"
    | "half"
    | "zone"
    | "epoch",
    string
  >
>;

export const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/** Hours from UTC. Null marks an abbreviation that several zones share. */
export const ZONE_NAMES: Readonly<Record<string, number | null>> = {
  ...{ Z: 0, UTC: 0, GMT: 0, WEST: 1, WET: 0, CEST: 2, CET: 1, EEST: 3, EET: 2, MSK: 3, JST: 9, KST: 9, SGT: 8 },
  ...{ HKT: 8, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, EST: -5, EDT: -4, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 },
  ...{ CST: null, IST: null, BST: null, AST: null },
};

export const MONTH_NAME = `(?:${MONTHS.join("|")})[a-z]{0,6}\\.?`;
export const WEEK_DAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}";
/** After a space, an offset needs its minutes: in `12:00 -12 degrees` there is none. */
export const ZONE = `(?<zone>(?: ?(?:UTC|GMT))?[+-]\\d\\d?(?::?\\d\\d)?| [+-]\\d\\d:?\\d\\d| ?(?:${Object.keys(ZONE_NAMES).join("|")})\\b)`;

const FRACTION = "(?:[.,:](?<fraction>\\d{1,9}))?";
const CLOCK = `(?<hour>\\d\\d?)[:.](?<minute>\\d\\d)(?:[:.](?<second>\\d\\d)${FRACTION})?(?:\\s?(?<half>[ap])\\.?m\\b\\.?)?${ZONE}?`;
const THEN_CLOCK = `(?:(?:[T:_-]|,?\\s{1,3}(?:at |@ |- )?)${CLOCK})?`;
const DAY = "(?<day>\\d\\d?)(?:st|nd|rd|th)?";

const FORMS = [
  `(?<year>\\d{4})[-/.](?<month>\\d\\d?)[-/.](?<day>\\d\\d?)${THEN_CLOCK}`,
  `(?<a>\\d\\d?)(?<separator>[-/.])(?<b>\\d\\d?)\\k<separator>(?<c>\\d{4}|\\d\\d)${THEN_CLOCK}`,
  // Apache and nginx access logs, and RFC 2822.
  `${DAY}\\.?[-/ ](?<month>${MONTH_NAME}),?[-/ ](?<year>\\d{4}|\\d\\d(?!:))${THEN_CLOCK}`,
  `(?<month>${MONTH_NAME}) {1,2}${DAY},? (?<year>\\d{4})${THEN_CLOCK}`,
  // Syslog, and with a year, ctime.
  `(?<month>${MONTH_NAME}) {1,2}${DAY} ${CLOCK}(?: (?<year>(?:19|20)\\d\\d)(?![\\w.:-]))?`,
  // ISO 8601's basic form.
  `(?<year>(?:19|20)\\d\\d)(?<month>\\d\\d)(?<day>\\d\\d)(?:[T _-]?(?<hour>\\d\\d):?(?<minute>\\d\\d)(?::?(?<second>\\d\\d)${FRACTION})?${ZONE}?)?`,
  // Kubernetes' klog, and Android's logcat.
  `(?:[IWEF](?=\\d{4} )|(?=\\d\\d-))(?<month>\\d\\d)-?(?<day>\\d\\d) ${CLOCK}`,
].map((form) => `(?:${WEEK_DAY},? )?${form}`);

/** What Go, Java and JavaScript add after the offset. */
const ZONE_REMARK = "(?:(?<=[+-]\\d\\d:?\\d\\d|Z)(?: [A-Z]{2,5}(?: m=\\S+)?|\\[[\\w/+-]+\\]| \\([\\w ]+\\)))?";
const WHOLE = FORMS.map((form) => new RegExp(`^\\[?${form}${ZONE_REMARK}\\]?$`, "i"));
const LEADING = FORMS.map((form) => new RegExp(`^${form}(?!\\d)`, "i"));
/** From 1973 on, in seconds, milliseconds, microseconds or nanoseconds. */
const EPOCH = /^(?<epoch>[1-9]\d{8,18}(?:\.\d+)?)$/;

/** What stands before the time: a syslog priority, a level, an access log's client, or logfmt's key. */
const LINE_STARTS = [
  /^(?:<\d+>(?:1 )?)?\[?/,
  /^\[?(?:trace|debug|info|notice|warn|warning|error|fatal)\]?:? +\[?/i,
  /^\S+ \S+ \S+ (?:\S+ )?\[/,
  /^(?:\w+=\S* )?(?:time|ts|t|timestamp)="?/,
];

export function matchValue(text: string): Written | undefined {
  if (text.length > 100) return undefined;
  for (const form of WHOLE) {
    const groups = form.exec(text)?.groups;
    if (groups) return groups;
  }
  return EPOCH.exec(text)?.groups;
}

/** The time that a log line starts with. A date alone is more likely a part of the message. */
export function matchLine(line: string): Written | undefined {
  const start = line.slice(0, 200);
  for (const prefix of LINE_STARTS) {
    const skipped = prefix.exec(start)?.[0].length;
    if (skipped === undefined) continue;
    const rest = start.slice(skipped);
    for (const form of LEADING) {
      const groups = form.exec(rest)?.groups;
      if (groups?.hour) return groups;
    }
  }
  return /^(?<epoch>1\d{9}\.\d{3,9})\s/.exec(start)?.groups;
}
