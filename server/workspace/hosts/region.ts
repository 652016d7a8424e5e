import type { Finding, Fix } from "../../policy/syntax/finding.js";
import type { Span } from "../../policy/syntax/span.js";

/** A policy or a boundary in a file: all of a `.policy` file, or one string of a Terraform or Monaco file. */
export interface Region {
  kind: "policy" | "boundary";
  /** With the host's escapes resolved. Offsets in its syntax tree count in this text. */
  text: string;
  /** In the file. */
  span: Span;
  /** The Terraform resource's name, or the Monaco entry's. */
  name?: string;
  /** The parser's option. */
  template: boolean;
  /** For each unit of `text`, where it starts and ends in the file. Absent where the file holds the text as it is. */
  offsets?: { starts: number[]; ends: number[] };
  /** How to write new policy text into the file here; undefined for text that cannot be written there. */
  escape(text: string): string | undefined;
  /** Whether writing a text over a span of the file would change how the host reads the lines around it. */
  disturbs?(text: string, over: Span): boolean;
}

/** What a host file holds. Its findings are about the host's own syntax. */
export interface Extraction {
  regions: Region[];
  findings: Finding[];
}

export function toFileSpan({ text, span, offsets }: Region, { start, end }: Span): Span {
  if (!offsets) return { start: span.start + start, end: span.start + end };
  const from = offsets.starts[start] ?? offsets.ends.at(-1) ?? span.start;
  if (end > start) return { start: from, end: offsets.ends[end - 1] ?? span.end };
  // An insertion sticks to the token that it touches, not to the host's indentation.
  const offset = /\S/.test(text.charAt(start - 1)) ? (offsets.ends[start - 1] ?? from) : from;
  return { start: offset, end: offset };
}

/** The offset in the region's text for one in the file, if it lies inside. */
export function toRegionOffset({ span, offsets }: Region, offset: number): number | undefined {
  if (offset < span.start || offset > span.end) return undefined;
  if (!offsets) return offset - span.start;
  const index = offsets.ends.findIndex((end) => end > offset);
  return index < 0 ? offsets.ends.length : index;
}

export function toFileFinding(region: Region, { fix, ...finding }: Finding): Finding {
  const moved = fix && toFileFix(region, fix);
  return { ...finding, span: toFileSpan(region, finding.span), ...(moved && { fix: moved }) };
}

function toFileFix(region: Region, fix: Fix): Fix | undefined {
  const edits = fix.edits.flatMap((edit) => {
    const span = toFileSpan(region, edit.span);
    const text = region.escape(edit.text);
    return text === undefined || region.disturbs?.(text, span) ? [] : [{ span, text }];
  });
  return edits.length === fix.edits.length ? { ...fix, edits } : undefined;
}

/** For a string that ends on its line. A fix breaks a line only after a semicolon, where a space does as well. */
export function onOneLine(text: string): string {
  return text.replace(/\r\n?|\n/g, " ");
}

/** For a block of lines: new ones take the indentation of its first, and the file's line break. */
export function indentedLike(block: string): (text: string) => string {
  const lineBreak = block.includes("\r\n") ? "\r\n" : "\n";
  const indent = /^[ \t]*(?=\S)/m.exec(block)?.[0] ?? "";
  return (text) => text.replace(/\r\n?|\n/g, lineBreak + indent);
}
