/**
 * Reads the log files that containerd and CRI-O write for a Kubernetes container. Each line has a time, a stream and a
 * tag. A long line is cut into parts that are tagged P, and its last part is tagged F:
 *
 *   2026-05-03T05:00:00.000000001Z stdout P card de
 *   2026-05-03T05:00:00.000000002Z stdout F clined
 *
 * The joined line is then read like a line of any other log: as JSON, as part of a stack trace, or as plain text.
 */
import { type FileEntry, MAX_RECORD_LENGTH, RECORD_TOO_LONG, type SourceText, type Splitter } from "../entry.js";
import { parseObject } from "../json/value.js";
import { splitLines } from "../lines.js";
import type { Counted, ReadNotes } from "../notes.js";
import { createLineTimeFinder } from "../time/in-line.js";
import { JOINED_TRACES, JSON_LINES, startsLikeJsonObject, withPlainTextAdvice } from "./log-lines.js";
import { StackTraceJoiner } from "./stack-traces.js";

export const CRI_PREFIX = /^(\d{4}-\d\d-\d\dT\S+) (stdout|stderr) ([PF])(?::\S*)?(?: |$)/;
const STREAM_FIELD = "log.iostream";

const JOINED_PARTS: Counted = {
  noun: "line",
  describe: (amount) => `The container runtime had cut ${amount} into parts, which were joined.`,
};

/** What a container printed as one line. `text` is without the prefix. */
interface ContainerLine extends SourceText {
  time: string;
  stream: string;
  partCount: number;
}

export function splitCri(notes: ReadNotes): Splitter {
  const lines = splitLines();
  const entries: FileEntry[] = [];
  /** The two streams are cut into parts independently, and their parts may alternate. */
  const unfinished = new Map<string, ContainerLine>();
  const joiner = new StackTraceJoiner<ContainerLine>(createLineTimeFinder([], {}), (first, content) => {
    if (content.length > first.text.length) notes.count(JOINED_TRACES, first.line);
    entries.push({ ...toSource(first, content), time: first.time, fields: { content, [STREAM_FIELD]: first.stream } });
  });
  let lastStream: string | undefined;

  function finishLine(printed: ContainerLine): void {
    const { line, text, time, stream } = printed;
    unfinished.delete(stream);
    if (printed.partCount > 1) notes.count(JOINED_PARTS, line);
    const isTooLong = text.length > MAX_RECORD_LENGTH;
    const isJson = startsLikeJsonObject(text) && text.startsWith("{");
    if (isTooLong || isJson || stream !== lastStream) joiner.flush();
    lastStream = stream;
    if (isTooLong) entries.push({ ...toSource(printed, text), problem: RECORD_TOO_LONG });
    else if (!isJson) joiner.push(printed);
    else {
      const entry = parseObject(printed);
      if ("fields" in entry) {
        notes.count(JSON_LINES, line);
        entry.fields[STREAM_FIELD] ??= stream;
      }
      entries.push({ ...withPlainTextAdvice(entry), ...toSource(printed, text), time });
    }
  }

  function readLine(source: SourceText): void {
    const [prefix, time = "", stream = "", tag] = CRI_PREFIX.exec(source.text) ?? [];
    if (prefix === undefined) {
      if (source.text.trim() === "") return;
      joiner.flush();
      entries.push({ ...source, problem: "This line does not start with CRI's time, stream and tag." });
      return;
    }
    const printed = unfinished.get(stream) ?? { line: source.line, text: "", time, stream, partCount: 0 };
    // A line that is too long has been cut short already, and must stay too long without its prefix.
    const part = source.text.length > MAX_RECORD_LENGTH ? source.text : source.text.slice(prefix.length);
    if (printed.text.length <= MAX_RECORD_LENGTH) printed.text += part;
    printed.partCount++;
    if (tag === "F") finishLine(printed);
    else unfinished.set(stream, printed);
  }

  return {
    push(chunk) {
      lines.push(chunk).forEach(readLine);
      return entries.splice(0);
    },
    end() {
      lines.end().forEach(readLine);
      for (const printed of [...unfinished.values()]) finishLine(printed);
      joiner.flush();
      return entries.splice(0);
    },
  };
}

/** Writes a record as CRI lines again, so that the file of bad lines can be imported. */
function toSource({ line, time, stream }: ContainerLine, content: string): SourceText {
  const prefix = `${time} ${stream} F `;
  return { line, text: prefix + content.replaceAll("\n", () => `\n${prefix}`) };
}
