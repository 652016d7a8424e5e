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
  const level = searchHeader(start, true);
  if (level) return level;
  // After a syslog header comes the program's own text, where "error: …" may well be the start of a sentence.
  const syslogHeader = SYSLOG_HEADER.exec(start)?.[0];
  return syslogHeader ? searchHeader(start.slice(syslogHeader.length), false) : undefined;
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
