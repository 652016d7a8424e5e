/**
 * A region is the text of one policy or boundary inside a file. The linter and the editor work on the region's text,
 * and the functions here translate their positions and fixes back to the file. Terraform or YAML that surrounds a
 * region is called its host.
 *
 * For example, the Terraform string `"a \"b\""` gives the five-character text `a "b"`. If the `a` is at offset 100 in
 * the file, `offsets.starts` is [100, 101, 102, 104, 105] and `offsets.ends` is [101, 102, 104, 105, 107], because each
 * escaped quote takes two characters there.
 */
import type { Finding, Fix } from "../policy/syntax/finding.js";
import type { TextSpan } from "../policy/syntax/span.js";

/** A policy or a boundary in a file: all of a `.policy` file, or one string of a Terraform or Monaco file. */
export interface Region {
  kind: "policy" | "boundary";
  /** The text with the host's escape sequences decoded. Offsets in the syntax tree refer to this text. */
  text: string;
  /** Where the region is in the file. */
  span: TextSpan;
  /** The name of the Terraform resource or of the Monaco entry. */
  name?: string;
  /** Whether the parser should accept `${…}` and `%{…}` parts that a template engine fills in. */
  template: boolean;
  /**
   * Where each UTF-16 code unit of `text` starts and ends in the file. This is absent if the file contains the text
   * verbatim.
   */
  offsets?: { starts: number[]; ends: number[] };
  /** Escapes new policy text so that it can be inserted into the file here. Returns undefined if that is impossible. */
  escape(text: string): string | undefined;
  /** Tells whether replacing a span of the file with `text` would change how the host joins the lines around it. */
  changesLineFolding?(text: string, over: TextSpan): boolean;
}

/** The policies and boundaries found in a file. The findings are about the host's own syntax. */
export interface ExtractedPolicies {
  regions: Region[];
  findings: Finding[];
}

/** Translates a span in the region's text to the corresponding span in the file. */
export function toFileSpan({ text, span, offsets }: Region, { start, end }: TextSpan): TextSpan {
  if (!offsets) return { start: span.start + start, end: span.start + end };
  const from = offsets.starts[start] ?? offsets.ends.at(-1) ?? span.start;
  if (end > start) return { start: from, end: offsets.ends[end - 1] ?? span.end };
  // An empty span is an insertion point. It stays next to the token before it, rather than moving past the host's line
  // break and indentation.
  const offset = /\S/.test(text.charAt(start - 1)) ? (offsets.ends[start - 1] ?? from) : from;
  return { start: offset, end: offset };
}

/** Translates an offset in the file to one in the region's text. Returns undefined if it is outside the region. */
export function toRegionOffset({ span, offsets }: Region, offset: number): number | undefined {
  if (offset < span.start || offset > span.end) return undefined;
  if (!offsets) return offset - span.start;
  const index = offsets.ends.findIndex((end) => end > offset);
  return index < 0 ? offsets.ends.length : index;
}

export function toFileFinding(region: Region, { fix, ...finding }: Finding): Finding {
  const fileFix = fix && toFileFix(region, fix);
  return { ...finding, span: toFileSpan(region, finding.span), ...(fileFix && { fix: fileFix }) };
}

/** Translates a fix to the file. The whole fix is dropped if any of its edits cannot be written there safely. */
function toFileFix(region: Region, fix: Fix): Fix | undefined {
  const edits = fix.edits.flatMap((edit) => {
    const span = toFileSpan(region, edit.span);
    const text = region.escape(edit.text);
    return text === undefined || region.changesLineFolding?.(text, span) ? [] : [{ span, text }];
  });
  return edits.length === fix.edits.length ? { ...fix, edits } : undefined;
}

/**
 * Replaces line breaks with spaces, for a host string that must stay on one line. This is safe because a fix only adds
 * a line break after a semicolon, where a space means the same.
 */
export function onOneLine(text: string): string {
  return text.replace(/\r\n?|\n/g, " ");
}

/** Returns a function that gives inserted lines the indentation of the block's first line, and its line endings. */
export function indentedLike(block: string): (text: string) => string {
  const lineBreak = block.includes("\r\n") ? "\r\n" : "\n";
  const indent = /^[ \t]*(?=\S)/m.exec(block)?.[0] ?? "";
  return (text) => text.replace(/\r\n?|\n/g, lineBreak + indent);
}
