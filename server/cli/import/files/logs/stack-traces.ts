/**
 * Joins a stack trace to the line that began it. These five lines become two records:
 *
 *   2026-05-03 05:00:00 ERROR charge failed          begins the first record
 *   java.lang.IllegalStateException: no card         has no time, and looks like the start of a trace
 *   Please contact support                           has no time, and the trace has begun
 *       at shop.Pay.charge(Pay.java:12)
 *   2026-05-03 05:00:01 INFO retry                   has a time, so it begins the second record
 *
 * If the record's first line has no time, nothing marks the end of a trace. Then only the lines that clearly belong to
 * one are joined.
 */
import { DAY_MS } from "../../../../core/calendar.js";
import { javaLoggingLevel, levelOfLine } from "../../../../ingest/line-level.js";
import type { SourceText } from "../entry.js";
import { toWallClock } from "../time/dates.js";
import type { LineTimeFinder } from "../time/in-line.js";
import type { TimeParts } from "../time/parts.js";

/** A longer trace continues in a new record. */
const MAX_LINES = 2000;
const MAX_LENGTH = 256 * 1024;
/** How far to look for the log's own time to return, after a line that seems to quote an old or future time. */
const MAX_LOOKAHEAD_LINES = 200;

/** Lines that occur only inside a stack trace. */
const FRAME = new RegExp(
  [
    /^\s+at \S/, // Java, .NET and JavaScript
    /^\s*(?:Caused by|Suppressed)\b|^\s*\.\.\. \d+ (?:more|common frames)/, // Java
    /^\s*--- End of |^\s*---> /, // .NET
    /^\s+File ".*", line \d|^During handling of the above|^The above exception was/, // Python
    /^goroutine \d+ \[|^created by \S+|^\t\S+\.go:\d|^\[signal SIG/, // Go
    /^\s+from \S+:\d+|^\s*\S+\.rb:\d+:in /, // Ruby
    /^#\d+ (?:\/|\{main\}|\[internal)|^\[?[Ss]tack ?(?:back)?trace[:\]]/, // PHP and Rust
  ]
    .map(({ source }) => source)
    .join("|"),
);
const PYTHON_TRACEBACK = /^Traceback \(most recent call last\)/;
const EXCEPTION = /^(?:Exception in thread |(?:[\w$]+(?:\.|::|\\))*\w*(?:Exception|Error|Throwable)(?::| \(| \[|$))/;
/** A function in a trace of Go, such as `main.(*Server).run(0x1)`. */
const GO_FUNCTION = /^[\w./-]+\.(?:\(\*?\w+\)\.)?[\w.]+(?:\(.*\))?$|^panic\(/;

interface OpenRecord<Line> {
  first: Line;
  text: string;
  lastLine: string;
  lineCount: number;
  time: TimeParts | undefined;
  /** Blank lines are kept only if the trace continues after them. */
  blankLines: number;
}

export class StackTraceJoiner<Line extends SourceText = SourceText> {
  readonly #findTime: LineTimeFinder;
  readonly #emit: (first: Line, text: string) => void;
  #open: OpenRecord<Line> | undefined;
  /** The lines from one that seems to quote a time. They wait for a line that shows whether it does. */
  #undecided: Line[] = [];
  #undecidedLength = 0;

  /** `emit` receives each record: its first line, and the text of all its lines. */
  constructor(findTime: LineTimeFinder, emit: (first: Line, text: string) => void) {
    this.#findTime = findTime;
    this.#emit = emit;
  }

  push(line: Line): void {
    if (this.#undecided.length > 0) {
      this.#lookAhead(line);
      return;
    }
    const open = this.#open;
    if (line.text.trim() === "") {
      if (open) open.blankLines++;
      return;
    }
    const time = this.#findTime(line.text);
    if (open && hasRoom(open, line.text) && continues(open, line.text, time)) append(open, line.text);
    else if (open && time && mayQuoteTime(open, line.text, time)) this.#undecided.push(line);
    else this.#begin(line, time);
  }

  /** Ends the open record, at the end of the file or before a line that is known to be a record of its own. */
  flush(): void {
    while (this.#undecided.length > 0) this.#replayUndecided();
    this.#close();
  }

  #begin(line: Line, time: TimeParts | undefined): void {
    this.#close();
    this.#open = { first: line, text: line.text, lastLine: line.text, lineCount: 1, time, blankLines: 0 };
  }

  #close(): void {
    if (this.#open) this.#emit(this.#open.first, this.#open.text);
    this.#open = undefined;
  }

  #lookAhead(line: Line): void {
    const open = this.#open as OpenRecord<Line>;
    const time = levelOfLine(line.text) && this.#findTime(line.text);
    if (time && !areFarApart(open.time, time)) {
      for (const { text } of this.#takeUndecided()) {
        if (text.trim() === "") open.blankLines++;
        else append(open, text);
      }
      this.#begin(line, time);
      return;
    }
    this.#undecided.push(line);
    this.#undecidedLength += line.text.length;
    if (time || this.#undecided.length > MAX_LOOKAHEAD_LINES || this.#undecidedLength > MAX_LENGTH)
      this.#replayUndecided();
  }

  /** The log's time did not return, so the first undecided line is a record after all. */
  #replayUndecided(): void {
    const [first, ...rest] = this.#takeUndecided();
    if (first) this.#begin(first, this.#findTime(first.text));
    for (const line of rest) this.push(line);
  }

  #takeUndecided(): Line[] {
    this.#undecidedLength = 0;
    return this.#undecided.splice(0);
  }
}

function hasRoom(open: OpenRecord<SourceText>, text: string): boolean {
  return open.lineCount + open.blankLines < MAX_LINES && open.text.length + text.length < MAX_LENGTH;
}

function append(open: OpenRecord<SourceText>, text: string): void {
  open.text += "\n".repeat(Math.min(open.blankLines, MAX_LINES) + 1) + text;
  open.lineCount += open.blankLines + 1;
  open.lastLine = text;
  open.blankLines = 0;
}

function continues(open: OpenRecord<SourceText>, line: string, time: TimeParts | undefined): boolean {
  const text = line.slice(0, 500);
  // The second line of java.util.logging holds the message, which may itself start with a time.
  if (open.lineCount === 1 && /^[A-Z]+: /.test(text) && javaLoggingLevel(`${open.text}\n${text}`)) return true;
  const isIndented = /^\s/.test(text) && !/^\s/.test(open.text.slice(0, 1));
  if (time) return isIndented && open.time !== undefined && !levelOfLine(text);
  if (FRAME.test(text)) return true;
  const inTrace = open.lineCount > 1;
  if (open.time) {
    if (PYTHON_TRACEBACK.test(text) || EXCEPTION.test(text) || GO_FUNCTION.test(text)) return true;
    // A line with a level, or with digits that look like a time of day, is a record whose time could not be read.
    if (isIndented) return !levelOfLine(text) || inTrace;
    return inTrace && !levelOfLine(text) && !/^.{0,30}\d:\d\d?:\d/.test(text);
  }
  if (PYTHON_TRACEBACK.test(text) || EXCEPTION.test(text)) {
    const endsTraceback = /^\s/.test(open.lastLine) && open.text.includes("Traceback (") && EXCEPTION.test(text);
    const followsCause = /^(?:During handling|The above exception)/.test(open.lastLine);
    const followsErrorLine = !inTrace && levelOfLine(open.text) === "ERROR" && !EXCEPTION.test(open.text.slice(0, 500));
    return endsTraceback || followsCause || followsErrorLine;
  }
  return inTrace && (isIndented || GO_FUNCTION.test(text));
}

/** A line without a level, in a log that has levels, and with a time far from the log's, may be quoted data. */
function mayQuoteTime(open: OpenRecord<SourceText>, text: string, time: TimeParts): boolean {
  return areFarApart(open.time, time) && !levelOfLine(text) && levelOfLine(open.text) !== undefined;
}

function areFarApart(one: TimeParts | undefined, other: TimeParts): boolean {
  if (!one || (one.day === other.day && one.month === other.month && one.year === other.year)) return false;
  return Math.abs((toWallClock(one) ?? Number.NaN) - (toWallClock(other) ?? Number.NaN)) > DAY_MS;
}
