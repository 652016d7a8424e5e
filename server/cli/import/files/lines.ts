import { type Entry, MAX_RECORD_LENGTH, type Source, type Splitter, TOO_LONG } from "./entry.js";

/** Cuts text at line feeds. A line past the longest record is cut short, one character after that length. */
export function splitLines(): Splitter<Source> {
  let line = 0;
  let partial = "";
  const finish = (text: string): Source => ({ line: ++line, text: clean(text) });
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

/** Files that were joined have a byte-order mark in the middle, and some Windows tools double the CR. */
function clean(text: string): string {
  if (text.length > MAX_RECORD_LENGTH) return text.slice(0, MAX_RECORD_LENGTH + 1);
  let end = text.length;
  while (text[end - 1] === "\r") end--;
  return text.slice(text[0] === "\ufeff" ? 1 : 0, end);
}

/** For the formats in which each line that is not blank is a record. */
export function eachLine(parse: (source: Source) => Entry): Splitter {
  const lines = splitLines();
  const entries = (sources: Source[]): Entry[] =>
    sources
      .filter((source) => source.text.trim() !== "")
      .map((source) => (source.text.length > MAX_RECORD_LENGTH ? { ...source, problem: TOO_LONG } : parse(source)));
  return { push: (chunk) => entries(lines.push(chunk)), end: () => entries(lines.end()) };
}

export function plainLine({ line, text }: Source): Entry {
  return { line, text, fields: { content: text } };
}
