/**
 * Finds the level of a plain log line by its position, and never in the message.
 *
 * A line starts with a header: a time, process ids, a thread in brackets, separators. The search steps over these parts
 * and ends at the first ordinary word, which is either the level or the start of the message:
 *
 *   2026-12-18 10:00:00 [main] ERROR charge failed     ERROR
 *   2026-12-18 10:00:00 retried after an ERROR         none, because the message starts at "retried"
 *   2026-12-18 10:00:00 Error rates are normal         none, because nothing sets "Error" apart from the message
 */
import { LEVEL_NAMES, type LogLevel, SYSLOG_SEVERITIES } from "../policy/catalog/log-levels.js";

const MAX_HEADER_LENGTH = 300;
const MAX_HEADER_PARTS = 12;

const SYSLOG_PRIORITY = /^<(\d{1,3})>/;
const MAX_SYSLOG_PRIORITY = 191;
/** The start of a line in a syslog file: a time, a host and a program. */
const SYSLOG_HEADER = /^(?:[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d|\d{4}-\d\d-\d\dT\S+) [a-zA-Z][\w.-]* [^\s:]+: /;

/** Layouts that the general search cannot read. The first group of each is the level. */
const FIXED_LAYOUTS = [
  // glog and klog: E1218 10:00:00.000000
  /^([IWEF])\d{4}(?:\d{4})? \d\d:\d\d:\d\d/,
  // Android's logcat: 12-18 10:00:00.000  1702  2395 D WindowManager:
  /^\d\d-\d\d \d\d:\d\d:\d\d\.\d+ +(?:\d+ +\d+ )?([VDIWEF])[ /]/,
  // Ruby's Logger: E, [2026-12-18T10:00:00.000000 #1] ERROR -- :
  /^([DIWEF]), \[\d{4}-/,
  // Blue Gene's event log: … RAS KERNEL INFO
  /^\S+ \d{10} \S+ \S+ \S+ \S+ (?:RAS|NULL) [A-Z_]+ ([A-Z]+) /,
];

/** The first of the two lines that java.util.logging writes: `Dec 18, 2026 10:00:00 AM shop.Pay charge`. */
const JAVA_LOGGING_HEADER = /^[A-Z][a-z]{2} \d\d?, \d{4} \d\d?:\d\d:\d\d\s[AP]M \S+(?: \S+)? *\n/;
const JAVA_LOGGING_LEVEL = /^(SEVERE|WARNING|INFO|CONFIG|FINE|FINER|FINEST): /;

/** PostgreSQL writes two spaces after the colon. Its lines of DETAIL or STATEMENT look the same, and have no level. */
const POSTGRES_LABEL = /(?:^|[ :])([A-Z]+)[1-5]?: {2}/;
/** What `log_line_prefix` usually puts before the label: a time and a zone, and then ids, `user@database` or pairs. */
const POSTGRES_PREFIX = /^(?:\d{4}-\d\d-\d\d \d\d:\d\d:\d\d[.\d]* [A-Z\d+-]+(?::\S*)?(?: (?=\S*[\d[@=])\S+)* ?)?$/;

/** One part of a header: a group in brackets, a name between separators, a `key="value"` pair, or a run of non-spaces. */
const PART = /[\s|]*(\[[^\]]*\]|\([^)]*\)|-(?: [\w.]+ -)(?= [A-Z]+ )|[\w.]+="(?:[^"\\]|\\.)*"|[^\s|]+)/y;
/**
 * A level that its punctuation marks as one: `[error]`, `[core:error]`, `[10:00:00 ERR]`, `level=error`, `app.ERROR:`,
 * `10:00:00,123:ERROR:message`.
 */
const MARKED_LEVEL =
  /^(?:\[(?:[\d:.,/TZ+ -]+ |\w*:)? *([a-zA-Z]+) *\]|<([a-zA-Z]+)>:?|(?:level|lvl|severity)="?([\w+-]+)"?|\w+\.([A-Z]+):|[\d:.,TZ-]+:([A-Z]+):.*)$/;
/** A word, alone or before punctuation: `ERROR`, `ERROR:root:message`, `INFO[0000]`. */
const LEADING_WORD = /^([a-zA-Z]{3,})(?:$|[:[])/;
/** What follows a word that stands in a column of its own: a tab, two spaces, a bar, or `program[1] [`. */
const COLUMN_END = /\t| {2}| ?\|| [\w-]+\[\d+\] \[/y;
/** A part that is no prose: it has a digit, is in brackets, is only punctuation, is a pair, or belongs to a date. */
const HEADER_PART =
  /^[^"'{]*\d|^[[(]|^- |^[-:,*]+$|^[\w.]+=|^(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mon|Tue|Wed|Thu|Fri|Sat|Sun|[AP]M|UTC|GMT|[A-Z]{1,2}[SDE]T|std(?:out|err)|[FP]),?$/;

export function levelOfLine(line: string): LogLevel | undefined {
  const start = line.slice(0, MAX_HEADER_LENGTH);
  const priority = Number(SYSLOG_PRIORITY.exec(start)?.[1]);
  if (priority <= MAX_SYSLOG_PRIORITY) return SYSLOG_SEVERITIES.get(String(priority % 8));
  for (const layout of FIXED_LAYOUTS) {
    const name = layout.exec(start)?.[1];
    if (name) return LEVEL_NAMES.get(name.toLowerCase());
  }
  const level = searchHeader(start, true) ?? javaLoggingLevel(start) ?? postgresLevel(start);
  if (level) return level;
  // After a syslog header comes the program's own text, where "error: …" may well be the start of a sentence.
  const syslogHeader = SYSLOG_HEADER.exec(start)?.[0];
  return syslogHeader ? searchHeader(start.slice(syslogHeader.length), false) : undefined;
}

/** Returns the level of a record of java.util.logging, which starts its second line. */
export function javaLoggingLevel(lines: string): LogLevel | undefined {
  const header = JAVA_LOGGING_HEADER.exec(lines)?.[0];
  const name = header && JAVA_LOGGING_LEVEL.exec(lines.slice(header.length))?.[1];
  if (!name) return undefined;
  return name === "CONFIG" ? "DEBUG" : LEVEL_NAMES.get(name.toLowerCase());
}

function postgresLevel(line: string): LogLevel | undefined {
  const found = POSTGRES_LABEL.exec(line);
  const label = found?.[1];
  if (!label || !POSTGRES_PREFIX.test(line.slice(0, found.index))) return undefined;
  if (label === "LOG") return "INFO";
  return label.length > 1 ? LEVEL_NAMES.get(label.toLowerCase()) : undefined;
}

function searchHeader(text: string, colonMarksLevel: boolean): LogLevel | undefined {
  let position = 0;
  let afterProgramName = false;
  for (let count = 0; count < MAX_HEADER_PARTS; count++) {
    PART.lastIndex = position;
    const part = PART.exec(text)?.[1];
    if (part === undefined) return undefined;
    position = PART.lastIndex;
    const word = LEADING_WORD.exec(part)?.[1];
    const level = word && LEVEL_NAMES.get(word.toLowerCase());
    if (level) {
      COLUMN_END.lastIndex = position;
      const hasColon = colonMarksLevel && !afterProgramName && part[word.length] === ":";
      return word === word.toUpperCase() || hasColon || COLUMN_END.test(text) ? level : undefined;
    }
    const marked = MARKED_LEVEL.exec(part);
    const markedLevel = marked && LEVEL_NAMES.get(marked.slice(1).join("").toLowerCase());
    if (markedLevel) return markedLevel;
    if (!HEADER_PART.test(part)) return undefined;
    afterProgramName = part.endsWith("]:");
  }
  return undefined;
}
