/**
 * Joins the pieces of a SourceText into one text for the parser, and leads positions in that text back to the files.
 *
 * If a piece is unknown, the text is written as a template, which the parser understands. For example, the pieces
 * `ALLOW a:b:c WHERE a:d = "`, an unknown one and `";` become `ALLOW a:b:c WHERE a:d = "${…}";`. A sensitive piece is
 * treated as unknown, so its text cannot reach any message.
 */
import { createHash } from "node:crypto";
import type { Finding, Fix } from "../../policy/syntax/finding.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import type { FileFinding } from "./declarations.js";
import type { SourceLocation, SourceText, TextPiece, UnknownValue } from "./source-text.js";

const UNKNOWN_EXPRESSION = "${…}";

/** Where a piece is in the joined text. */
interface Segment extends TextSpan {
  location: SourceLocation;
  /** Whether the segment corresponds to its location character by character. */
  isVerbatim: boolean;
}

export class MappedText {
  readonly text: string;
  /** Whether the parser must read `text` as a template. */
  readonly isTemplate: boolean;
  /** Where the policy or boundary is declared. */
  readonly declaration: SourceLocation;
  readonly #segments: Segment[] = [];

  constructor(pieces: SourceText, declaration: SourceLocation) {
    this.declaration = declaration;
    this.isTemplate = pieces.some(isHidden);
    // In a template, a literal `${` is written `$${`. The two characters may come from different pieces.
    const joined = pieces.map((piece) => (isHidden(piece) ? "\0" : piece.text)).join("");
    let text = "";
    const append = (added: string, location: SourceLocation, isVerbatim: boolean): void => {
      if (added === "") return;
      this.#segments.push({ start: text.length, end: text.length + added.length, location, isVerbatim });
      text += added;
    };
    let offset = 0;
    for (const piece of pieces) {
      if (isHidden(piece)) {
        // A finding is never shown at a sensitive value, because its excerpt would print the value.
        append(UNKNOWN_EXPRESSION, piece.sensitive ? declaration : piece.location, false);
        offset++;
        continue;
      }
      const { file, span } = piece.location;
      const isVerbatim = span.end - span.start === piece.text.length;
      const appendSlice = (from: number, to: number): void => {
        const slice = isVerbatim ? { start: span.start + from, end: span.start + to } : span;
        append(piece.text.slice(from, to), { file, span: slice }, isVerbatim);
      };
      let copied = 0;
      for (const { index } of this.isTemplate ? piece.text.matchAll(/[$%]/g) : []) {
        if (joined[offset + index + 1] !== "{") continue;
        appendSlice(copied, index + 1);
        copied = index;
      }
      appendSlice(copied, piece.text.length);
      offset += piece.text.length;
    }
    this.text = text;
  }

  /** Returns where a span of the text was written. A span that crosses into another file is cut off there. */
  locate({ start, end }: TextSpan): SourceLocation {
    // An empty span is an insertion point, which belongs to the text before it.
    const first = this.#segmentAt(end > start ? start : start - 1);
    if (!first) return this.declaration;
    const { file } = first.location;
    const from = offsetInFile(first, start, "start");
    if (end <= start) return { file, span: { start: from, end: from } };
    const last = this.#segmentAt(end - 1) ?? first;
    const isContinuous = last.location.file === file && last.location.span.start >= first.location.span.start;
    return { file, span: { start: from, end: offsetInFile(isContinuous ? last : first, end, "end") } };
  }

  toFileFinding({ fix, ...finding }: Finding): FileFinding {
    const location = this.locate(finding.span);
    const fileFix = fix && this.#toFileFix(fix, location.file);
    return { ...finding, ...location, ...(fileFix && { fix: fileFix }) };
  }

  /**
   * Keeps a fix only if it needs no escaping, whatever kind of string it lands in. It is never safe, because the same
   * piece of text may be used elsewhere too.
   */
  #toFileFix(fix: Fix, file: string): Fix | undefined {
    const edits = fix.edits.flatMap(({ span, text }) => {
      const segment = this.#segmentAt(span.end > span.start ? span.start : span.start - 1);
      const isPlain = segment?.isVerbatim && span.end <= segment.end && /^[\w.:;*-]*$/.test(text);
      return isPlain && segment.location.file === file ? [{ span: this.locate(span).span, text }] : [];
    });
    return edits.length === fix.edits.length ? { ...fix, edits, safe: false } : undefined;
  }

  #segmentAt(offset: number): Segment | undefined {
    let low = 0;
    let high = this.#segments.length - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#segments[middle]?.end ?? 0) <= offset) low = middle + 1;
      else high = middle;
    }
    return this.#segments[low];
  }
}

function offsetInFile({ start, location, isVerbatim }: Segment, offset: number, side: keyof TextSpan): number {
  return isVerbatim ? Math.min(location.span.start + offset - start, location.span.end) : location.span[side];
}

function isHidden({ unknown, sensitive }: TextPiece): boolean {
  return unknown !== undefined || sensitive === true;
}

/** Says why a text is not fully known, or returns undefined if it is. The identity covers the whole text. */
export function whyUnknown(pieces: SourceText): UnknownValue | undefined {
  const first = pieces.find(isHidden);
  if (!first) return undefined;
  const { reason, remedy } = first.unknown ?? {
    reason: "It contains a sensitive value, which Pail never prints and so does not examine.",
    remedy: "If the value is no secret, remove `sensitive` from its variable.",
  };
  if (pieces.some(({ unknown }) => unknown && unknown.identity === undefined)) return { reason, remedy };
  const content = pieces.map(({ unknown, text }) => (unknown ? `\0${unknown.identity}\0` : text)).join("");
  return { reason, remedy, identity: createHash("sha256").update(content).digest("hex") };
}
