/**
 * Finds the time of a plain log line, and tells it from a time that the message merely mentions.
 *
 * Some places are certain: the start of the line, after a level, a logfmt key, and the brackets of an access log. A
 * time may also follow a header of ids and names, stand in brackets or quotes, or be a bare number:
 *
 *   api.log.1 2026-05-03 05:00:00 INFO started
 *   - 1777784400 node-7 started
 *
 * In a single line that could be a coincidence, so such a place is used only if most lines of the file have it.
 */
import { stripVTControlCharacters } from "node:util";
import { DAY_MS } from "../../../../core/calendar.js";
import { LEVEL_NAMES } from "../../../../policy/catalog/log-levels.js";
import type { ReadOptions } from "../entry.js";
import { isPatternOrUnit, timeMatcher } from "./matcher.js";
import { matchStart, type TimeParts } from "./parts.js";

export type LineTimeFinder = (line: string) => TimeParts | undefined;

const MAX_HEADER_LENGTH = 200;
const MAX_HEADER_PARTS = 6;
const MAX_LOGFMT_LENGTH = 16 * 1024;

const LINE_START = /^(?:<\d+>(?:1 )?|[DIWEF], (?=\[))?\[?/;
const ACCESS_LOG_CLIENT = /^[^"]{1,1000}? \[(?=\d\d\/[A-Z][a-z]{2}\/\d{4}:)/;
const LOGFMT_START = /^[\w.@-]+=/;
/** Matches a quoted value, which is stepped over, or else a key that names a time (captured). */
const LOGFMT_TIME_KEY = /"(?:[^"\\]|\\.)*"|((?:^|\s)(?:time|ts|t|@?timestamp)="?)/g;
/** One part of a header and the separator after it: a group in brackets, or a run of other characters. */
const HEADER_PART = /\s*(\[[^\]]*\]|[^\s|]+)(\s*\|\s*|\s*)/y;
const ORDINARY_WORD = /^\p{L}+[:,]?$|["']/u;
const EPOCH = /^\[?(?<epoch>1\d{9}(?:\d{3}|\d{6}|\d{9}|\.\d+)?)[\]:,]?$/;
const EPOCH_WITH_FRACTION = /^(?<epoch>1\d{9}\.\d{3,9})\s/;
const AUDIT_EPOCH = /^(?:node=\S+ )?type=\S+ msg=audit\((?<epoch>\d{10}\.\d+):/;
/** 260503 050000, as Hadoop and older versions of MySQL write it. */
const SHORT_COMPACT_TIME =
  /^(?<year>\d\d)(?<month>0\d|1[0-2])(?<day>[0-3]\d) +(?<hour>\d?\d):?(?<minute>\d\d):?(?<second>\d\d)\s/;

/** `sample` is the first lines of the file, which show where its times are. */
export function createLineTimeFinder(sample: readonly string[], options: ReadOptions): LineTimeFinder {
  const { raw = false, timeFormat } = options;
  if (raw || isPatternOrUnit(timeFormat)) {
    const matcher = timeMatcher(timeFormat, raw);
    const find: LineTimeFinder = (line) => matcher.line(withoutColors(line, 400));
    return ignoringYearlessDates(find, sample);
  }
  const lines = sample.map((line) => withoutColors(line)).filter((line) => /^\S/.test(line));
  const uncertain = lines.filter((line) => !findCertainTime(line));
  const fallback = [findTimeAfterHeader, findEpochInHeader, findTimeAfterPunctuation]
    .map((find) => ({ find, times: uncertain.flatMap((line) => find(line) ?? []) }))
    .filter(({ times }) => times.length * 2 > lines.length)
    // A line may give its time twice. The form that has the year is the better one.
    .sort((a, b) => b.times.filter(hasYear).length - a.times.filter(hasYear).length)[0]?.find;
  const find: LineTimeFinder = (line) => {
    const text = withoutColors(line);
    return findCertainTime(text) ?? fallback?.(text);
  };
  return ignoringYearlessDates(confirmingShortZone(find, lines), sample);
}

function withoutColors(line: string, length = 4000): string {
  return line.includes("\x1b") ? stripVTControlCharacters(line.slice(0, length)) : line;
}

function findCertainTime(line: string): TimeParts | undefined {
  return (
    timeAfter(LINE_START, line) ??
    (LOGFMT_START.test(line) ? findLogfmtTime(line) : undefined) ??
    timeAfter(ACCESS_LOG_CLIENT, line) ??
    EPOCH_WITH_FRACTION.exec(line)?.groups ??
    searchHeader(line, true)
  );
}

function timeAfter(prefix: RegExp, line: string): TimeParts | undefined {
  const start = prefix.exec(line)?.[0].length;
  return start === undefined ? undefined : timeAt(line, start);
}

function timeAt(line: string, start: number): TimeParts | undefined {
  const from = line[start] === "[" ? start + 1 : start;
  return matchStart(line.slice(from, from + 100));
}

function findLogfmtTime(line: string): TimeParts | undefined {
  for (const { 1: key, index } of line.slice(0, MAX_LOGFMT_LENGTH).matchAll(LOGFMT_TIME_KEY)) {
    if (key === undefined) continue;
    const start = index + key.length;
    const parts = timeAt(line, start) ?? EPOCH.exec(line.slice(start, start + 40).split(/[\s"]/, 1)[0] ?? "")?.groups;
    if (parts) return parts;
  }
  return AUDIT_EPOCH.exec(line)?.groups;
}

function findTimeAfterHeader(line: string): TimeParts | undefined {
  return SHORT_COMPACT_TIME.exec(line)?.groups ?? searchHeader(line, false);
}

/** Steps over the parts of a header until a time or an ordinary word follows. */
function searchHeader(line: string, needsLevel: boolean): TimeParts | undefined {
  const header = line.slice(0, MAX_HEADER_LENGTH);
  let levelSeen = false;
  let position = 0;
  for (let count = 0; count < MAX_HEADER_PARTS; count++) {
    HEADER_PART.lastIndex = position;
    const [, part, separator] = HEADER_PART.exec(header) ?? [];
    if (part === undefined) return undefined;
    position = HEADER_PART.lastIndex;
    const word = part.replace(/^\[ *| *\]$|:$/g, "").toLowerCase();
    if (word.length > 1 && LEVEL_NAMES.has(word)) levelSeen = true;
    else if (ORDINARY_WORD.test(part) && !part.startsWith("[") && !separator?.includes("|")) return undefined;
    const parts = levelSeen || !needsLevel ? timeAt(line, position) : undefined;
    if (parts) return parts;
  }
  return undefined;
}

function findTimeAfterPunctuation(line: string): TimeParts | undefined {
  for (const { 0: opening, index } of line.slice(0, MAX_HEADER_LENGTH).matchAll(/\[|"|::/g)) {
    const parts = timeAt(line, index + opening.length);
    if (parts) return parts;
  }
  return undefined;
}

function findEpochInHeader(line: string): TimeParts | undefined {
  for (const part of line.slice(0, MAX_HEADER_LENGTH).split(/[\s|]+/, MAX_HEADER_PARTS)) {
    const epoch = EPOCH.exec(part)?.groups?.epoch;
    if (epoch && Number(epoch.slice(0, 10)) * 1000 < Date.now() + DAY_MS) return { epoch };
  }
  return undefined;
}

/** In `12:00:00 -03 shop`, the number may be a zone or the start of the message. It is a zone if every line has one. */
function confirmingShortZone(find: LineTimeFinder, sample: readonly string[]): LineTimeFinder {
  const times = sample.flatMap((line) => find(line) ?? []);
  if (times.length < 2 || !times.every((parts) => parts.possibleZone)) return find;
  return (line) => {
    const parts = find(line);
    return parts?.possibleZone ? { ...parts, zone: parts.possibleZone } : parts;
  };
}

/** If the log's dates have years, a date without a year is part of a message. */
function ignoringYearlessDates(find: LineTimeFinder, sample: readonly string[]): LineTimeFinder {
  const firstDated = sample.find(find);
  if (firstDated === undefined || !hasYear(find(firstDated) as TimeParts)) return find;
  return (line) => {
    const parts = find(line);
    return parts && hasYear(parts) ? parts : undefined;
  };
}

export function hasYear({ year, dateNumber3, epoch }: TimeParts): boolean {
  return (year ?? dateNumber3 ?? epoch) !== undefined;
}
