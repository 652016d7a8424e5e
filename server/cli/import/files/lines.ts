import { type FileEntry, MAX_RECORD_LENGTH, RECORD_TOO_LONG, type SourceText, type Splitter } from "./entry.js";

/**
 * Splits text into numbered lines. An overlong line is truncated to MAX_RECORD_LENGTH + 1 characters, which bounds
 * memory and still lets the caller see that it was too long.
 */
export function splitLines(): Splitter<SourceText> {
  let line = 0;
  let partial = "";
  const finish = (text: string): SourceText => ({ line: ++line, text: cleanLine(text) });
  return {
    push(chunk) {
      const pieces = chunk.split("\n");
      pieces[0] = partial.length > MAX_RECORD_LENGTH ? partial : partial + pieces[0];
      partial = pieces.pop() ?? "";
      return pieces.map(finish);
    },
    // DOS tools end a file with Ctrl-Z.
    end: () => (partial === "" || partial === "\x1a" ? [] : [finish(partial)]),
  };
}

/**
 * Removes a leading byte-order mark, which concatenated files have in the middle, and all trailing carriage returns,
 * which some Windows tools double.
 */
function cleanLine(text: string): string {
  if (text.length > MAX_RECORD_LENGTH) return text.slice(0, MAX_RECORD_LENGTH + 1);
  let end = text.length;
  while (text[end - 1] === "\r") end--;
  return text.slice(text[0] === "\ufeff" ? 1 : 0, end);
}

const SAMPLE_LINES = 1000;

/** Returns the first lines of a file that are not blank. */
export function sampleLines(head: string): string[] {
  const lines = head.split("\n").map(cleanLine);
  return lines.filter((line) => line.trim() !== "").slice(0, SAMPLE_LINES);
}

/** Creates the parser for a format in which a line that is not blank is one record, unless `parse` returns undefined. */
export function recordPerLine(parse: (source: SourceText) => FileEntry | undefined): Splitter {
  const lines = splitLines();
  const entries = (sources: SourceText[]): FileEntry[] =>
    sources
      .filter((source) => source.text.trim() !== "")
      .map((source) =>
        source.text.length > MAX_RECORD_LENGTH ? { ...source, problem: RECORD_TOO_LONG } : parse(source),
      )
      .filter((entry) => entry !== undefined);
  return { push: (chunk) => entries(lines.push(chunk)), end: () => entries(lines.end()) };
}

export function parsePlainLine({ line, text }: SourceText): FileEntry {
  return { line, text, fields: { content: text }, isPlain: true };
}
