/**
 * Finds the time of the entries of a log file. An entry gets the time that its line has. An entry without one gets the
 * time of the entry before it, and is counted for the summary.
 */
import { badInput, quoted } from "../../../../core/errors.js";
import type { ParsedEntry, ReadOptions } from "../entry.js";
import type { Counted, ReadNotes } from "../notes.js";
import { fieldTimeExtractor, type TimeExtractor } from "./from-fields.js";
import { createLineTimeFinder, hasYear } from "./in-line.js";
import { timeMatcher } from "./matcher.js";
import type { TimeParts } from "./parts.js";
import { AmbiguousTimeError, createTimeResolver } from "./resolver.js";

/** With `--raw`, a file counts as having times only if one appears within this many lines. */
const MAX_LINES_BEFORE_FIRST_TIME = 50;
/** Matches what looks like a date and a time of day near the start of a line. */
const UNKNOWN_TIME = /^.{0,30}?(\d+[./-]\d[\d./-]*[ T_]\d\d?:\d\d:\d\d)/;
const IGNORE_TIME_ADVICE = "To give the records the time of the import instead, pass --ignore-time.";

const INHERITED: Counted = {
  noun: "line",
  describe: (amount) => `No time was found in ${amount}, so the time of the nearest line above was used.`,
};
const BORROWED: Counted = {
  noun: "line",
  describe: (amount) => `No time was found in ${amount} at the top, so the file's first time was used.`,
};
const UNTIMED: Counted = {
  noun: "line",
  describe: (amount) => `No time was found in ${amount}, so the time of the import was used.`,
};

export function lineTimeExtractor(
  sample: readonly ParsedEntry[],
  options: ReadOptions,
  notes: ReadNotes,
): TimeExtractor {
  const plainLines = sample.filter(({ isPlain }) => isPlain).map(firstLine);
  const findInLine = createLineTimeFinder(plainLines, options);
  const matcher = timeMatcher(options.timeFormat);
  const findParts = (entry: ParsedEntry): TimeParts | undefined => {
    if (entry.time !== undefined && !options.timeField) return matcher.value(entry.time);
    return entry.isPlain ? findInLine(firstLine(entry)) : undefined;
  };
  const hasTimeField = ({ isPlain, time }: ParsedEntry): boolean =>
    !isPlain && (time === undefined || !!options.timeField);
  const dated = sample.flatMap((entry, index) => {
    const parts = findParts(entry);
    return parts ? { line: entry.line, index, parts } : [];
  });
  const sampleTimes = dated.map(({ parts }) => parts);
  const assumesYear = !options.raw && options.year === undefined && !sampleTimes.every(hasYear);
  const timeOptions: ReadOptions = options.raw ? options : { ...options, year: options.year ?? "latest" };
  const fromFields = fieldTimeExtractor(sample.filter(hasTimeField), false, options, notes.add);

  const noTimes = (message: string): TimeExtractor => {
    notes.add("untimed", message);
    return { fields: [], untimed: UNTIMED, extractTime: () => undefined };
  };
  if (assumesYear && options.keepYearlessUndated) {
    return noTimes(
      "The records get the time of the import, because their dates have no year, and even the latest possible year " +
        "is past the bucket's retention. To keep their times, pass --year and a --bucket with a longer retention.",
    );
  }

  // The file's first valid time also serves for the lines above it.
  let firstTime: string | undefined;
  try {
    const resolveSilently = createTimeResolver(sampleTimes, timeOptions, () => {});
    if (!options.raw || (dated[0]?.index ?? MAX_LINES_BEFORE_FIRST_TIME) < MAX_LINES_BEFORE_FIRST_TIME)
      firstTime = dated.map(({ parts, line }) => resolveSilently(parts, line)).find((time) => time !== undefined);
  } catch (error) {
    if (!(error instanceof AmbiguousTimeError)) throw error;
    if (!options.raw) throw badInput(`${error.message} ${IGNORE_TIME_ADVICE}`, error.details);
    return noTimes(
      `The records get the time of the import, because the times in the lines could not be used. ${error.message}`,
    );
  }
  firstTime ??= fromFields.firstTime;
  if (firstTime === undefined) {
    if (!options.raw) refuseUnknownTimes(sample);
    const extractor = noTimes("The lines do not start with a time in a known format.");
    if (options.raw) return extractor;
  }
  if (assumesYear)
    notes.add("year", "The dates have no year, so each was read as its most recent occurrence. --year sets the year.");
  if (!options.timeFormat && sampleTimes[0]?.epoch)
    notes.add("epoch", `The time is read from a number in each line, such as ${sampleTimes[0].epoch}.`);

  const resolveTime = createTimeResolver(sampleTimes, timeOptions, notes.add);
  let previousTime: string | undefined;
  return {
    fields: fromFields.fields,
    untimed: UNTIMED,
    assumesYear,
    extractTime(entry) {
      const parts = findParts(entry);
      const ownTime = hasTimeField(entry) ? fromFields.extractTime(entry) : parts && resolveTime(parts, entry.line);
      if (ownTime !== undefined) previousTime = ownTime;
      else if (previousTime !== undefined) notes.count(INHERITED, entry.line);
      else if (firstTime !== undefined) notes.count(BORROWED, entry.line);
      return previousTime ?? firstTime;
    },
  };
}

function firstLine({ text }: ParsedEntry): string {
  const end = text.indexOf("\n");
  return end < 0 ? text : text.slice(0, end);
}

/** Stops before anything is stored if most lines seem to have a time that cannot be read. */
function refuseUnknownTimes(sample: readonly ParsedEntry[]): void {
  const suspects = sample.filter(({ text }) => UNKNOWN_TIME.test(text));
  if (!suspects[0] || suspects.length * 2 <= sample.length) return;
  const example = UNKNOWN_TIME.exec(suspects[0].text)?.[1] ?? "";
  throw badInput(
    `${quoted(example)} looks like a time, but is not in a known format. Describe it with --time-format, such as ` +
      `"MM.dd HH:mm:ss". ${IGNORE_TIME_ADVICE}`,
    { line: suspects[0].line },
  );
}
