/** Returns the offset at which each line starts, for use with `positionAt`. */
export function lineStarts(text: string): number[] {
  const starts = [0];
  for (const match of text.matchAll(/\r\n?|\n/g)) starts.push(match.index + match[0].length);
  return starts;
}

/** Converts an offset to a line and a column, both counted from 1. `starts` comes from `lineStarts`. */
export function positionAt(starts: readonly number[], offset: number): { line: number; column: number } {
  let low = 0;
  let high = starts.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if ((starts[middle] ?? 0) <= offset) low = middle;
    else high = middle - 1;
  }
  return { line: low + 1, column: offset - (starts[low] ?? 0) + 1 };
}

export function isLineBreak(char: string | undefined): boolean {
  return char === "\n" || char === "\r";
}

/** The offset of the next line break, or the end of the text. */
export function endOfLine(text: string, offset: number): number {
  let end = offset;
  while (end < text.length && !isLineBreak(text[end])) end++;
  return end;
}

/** Returns the first line break in the text, or "\n" if it has none. */
export function detectLineBreak(text: string): string {
  return /\r\n?|\n/.exec(text)?.[0] ?? "\n";
}
