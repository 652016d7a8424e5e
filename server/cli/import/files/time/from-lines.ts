import { stripVTControlCharacters } from "node:util";
import type { AddNote, ParsedEntry, ReadOptions } from "../entry.js";
import type { TimeExtractor } from "./from-fields.js";
import { timeMatcher } from "./matcher.js";
import type { TimeParts } from "./parts.js";
import { AmbiguousTimeError, createTimeResolver } from "./resolver.js";

/** A file counts as having times only if one appears within this many lines. */
const MAX_LINES_BEFORE_FIRST_TIME = 50;
const NO_TIMES: TimeExtractor = { fields: [], extractTime: () => undefined };

/**
 * Finds the time of plain log lines. A line gets the time that it starts with. A line without one, such as a line of a
 * stack trace, gets the time of the line before it.
 *
 * If the dates are ambiguous, they are left unread rather than guessed. Nothing is lost, because `content` keeps the
 * whole line.
 */
export function lineTimeExtractor(sample: readonly ParsedEntry[], options: ReadOptions, note: AddNote): TimeExtractor {
  const matcher = timeMatcher(options.timeFormat);
  const matchAny = (text: string): TimeParts | undefined =>
    matcher.line(text.includes("\x1b") ? stripVTControlCharacters(text.slice(0, 400)) : text);
  const first = sample.map(({ text }) => matchAny(text)).find(Boolean);
  // If the log's dates have years, a date without a year is part of a message.
  const match = (text: string): TimeParts | undefined => {
    const parts = matchAny(text);
    return parts && first && hasYear(first) && !hasYear(parts) ? undefined : parts;
  };
  const dated = sample.flatMap(({ line, text }, index) => {
    const parts = match(text);
    return parts ? { line, index, parts } : [];
  });
  const sampleTimes = dated.map(({ parts }) => parts);
  // This starts as the file's first valid time, which also serves for the lines above it.
  let current: string | undefined;
  try {
    const resolveSilently = createTimeResolver(sampleTimes, options, () => {});
    if ((dated[0]?.index ?? MAX_LINES_BEFORE_FIRST_TIME) < MAX_LINES_BEFORE_FIRST_TIME) {
      current = dated.map(({ parts, line }) => resolveSilently(parts, line)).find((time) => time !== undefined);
    }
  } catch (error) {
    if (!(error instanceof AmbiguousTimeError)) throw error;
    note(
      "untimed",
      `The records get the time of the import, because the times in the lines could not be used. ${error.message}`,
    );
    return NO_TIMES;
  }
  if (current === undefined) {
    note(
      "untimed",
      "The lines do not start with a time in a known format, so the records get the time of the import. To describe the format, pass --time-format.",
    );
    return NO_TIMES;
  }
  const resolveTime = createTimeResolver(sampleTimes, options, note);
  return {
    fields: [],
    extractTime({ line, text }) {
      const parts = match(text);
      current = (parts && resolveTime(parts, line)) ?? current;
      return current;
    },
  };
}

function hasYear({ year, dateNumber3, epoch }: TimeParts): boolean {
  return (year ?? dateNumber3 ?? epoch) !== undefined;
}
