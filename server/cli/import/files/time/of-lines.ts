import { stripVTControlCharacters } from "node:util";
import type { Note, Parsed, ReadOptions } from "../entry.js";
import { timeMatcher } from "./format.js";
import type { Timing } from "./of-fields.js";
import { AmbiguousTime, timeReader } from "./reader.js";

import type { Written } from "./written.js";

const FIRST_LINES = 50;
const UNTIMED: Timing = { fields: [], timeOf: () => undefined };

/**
 * A plain line has the time that it starts with, or else that of the line before, as in a stack trace.
 * `content` keeps the whole line, so a date that would need a guess loses nothing by being left unread.
 */
export function timeOfLines(sample: readonly Parsed[], options: ReadOptions, note: Note): Timing {
  const matcher = timeMatcher(options.timeFormat);
  const matchAny = (text: string): Written | undefined =>
    matcher.line(text.includes("\x1b") ? stripVTControlCharacters(text.slice(0, 400)) : text);
  const first = sample.map(({ text }) => matchAny(text)).find(Boolean);
  // In a log whose dates have years, one without is part of a message.
  const match = (text: string): Written | undefined => {
    const written = matchAny(text);
    return written && first && hasYear(first) && !hasYear(written) ? undefined : written;
  };
  const dated = sample.flatMap(({ line, text }, index) => {
    const written = match(text);
    return written ? { line, index, written } : [];
  });
  const all = dated.map(({ written }) => written);
  let current: string | undefined;
  try {
    const trial = timeReader(all, options, () => {});
    if ((dated[0]?.index ?? FIRST_LINES) < FIRST_LINES) {
      current = dated.map(({ written, line }) => trial(written, line)).find((time) => time !== undefined);
    }
  } catch (error) {
    if (!(error instanceof AmbiguousTime)) throw error;
    note("untimed", `The records have the time of the import, and not that of their lines. ${error.message}`);
    return UNTIMED;
  }
  if (current === undefined) {
    note(
      "untimed",
      "The lines start with no known form of time, so the records have that of the import. See --time-format.",
    );
    return UNTIMED;
  }
  const read = timeReader(all, options, note);
  return {
    fields: [],
    timeOf({ line, text }) {
      const written = match(text);
      current = (written && read(written, line)) ?? current;
      return current;
    },
  };
}

function hasYear({ year, c, epoch }: Written): boolean {
  return (year ?? c ?? epoch) !== undefined;
}
