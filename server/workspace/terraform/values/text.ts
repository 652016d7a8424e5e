/**
 * A Terraform string that remembers where each of its characters was written, so that a finding about a computed policy
 * can point at the place where the author can fix it.
 *
 * A string is a list of segments. With `team = "blue"` in terraform.tfvars, `"logs_${var.team}_${var.stage}"` has four:
 * `logs_` and `_` from main.tf, `blue` from terraform.tfvars, and an unknown one if `var.stage` has no value.
 */
import type { FileRange, Unknown } from "./unknown.js";

export interface Segment {
  text: string;
  /**
   * Where the text was written. If the range is as long as the text, they correspond character by character. Otherwise,
   * as for an escape sequence, every character comes from the whole range.
   */
  origin?: FileRange;
  /** Set if the real text is unknown. `text` is then only a stand-in. */
  unknown?: Unknown;
  /** Set if the stand-in identifies the unknown text, as for a resource's id. It can then be compared and be a key. */
  symbolic?: boolean;
}

export class Text {
  readonly value: string;
  readonly segments: readonly Segment[];
  /** The first part that is unknown and not symbolic, if there is one. */
  readonly unknown: Unknown | undefined;
  /** The first part whose characters are unknown, whether or not it is symbolic. */
  readonly unreadable: Unknown | undefined;
  /** The offset in `value` at which each segment starts. It is computed when first needed. */
  #starts: number[] | undefined;

  constructor(segments: readonly Segment[]) {
    let value = "";
    for (const segment of segments) {
      value += segment.text;
      this.unreadable ??= segment.unknown;
      if (segment.unknown && !segment.symbolic) this.unknown ??= segment.unknown;
    }
    this.value = value;
    this.segments = segments;
  }

  static of(text: string, origin?: FileRange): Text {
    return new Text([{ text, origin }]);
  }

  static ofFile(file: string, text: string): Text {
    return Text.of(text, { file, start: 0, end: text.length });
  }

  static ofUnknown(unknown: Unknown, origin?: FileRange): Text {
    return new Text([{ text: "?", origin, unknown }]);
  }

  /** `standIn` must identify the unknown text. It can appear in the address of an instance, so it should be readable. */
  static ofSymbol(standIn: string, unknown: Unknown): Text {
    return new Text([{ text: standIn, unknown, symbolic: true }]);
  }

  static concat(texts: readonly Text[]): Text {
    if (texts.length === 1 && texts[0]) return texts[0];
    const segments: Segment[] = [];
    for (const text of texts) for (const segment of text.segments) if (segment.text) segments.push(segment);
    return new Text(segments);
  }

  slice(start: number, end = this.value.length): Text {
    const segments: Segment[] = [];
    for (let index = this.#segmentAt(start); index < this.segments.length; index++) {
      const segment = this.segments[index] as Segment;
      const offset = this.#starts?.[index] ?? 0;
      if (offset >= end && segments.length > 0) break;
      segments.push(sliceSegment(segment, Math.max(start - offset, 0), Math.min(end - offset, segment.text.length)));
    }
    return new Text(segments);
  }

  /** Returns where a part of the string was written. If the part has several origins, this is the first of them. */
  locate(start = 0, end = this.value.length): FileRange | undefined {
    const [first] = this.segments;
    if (first && this.segments.length === 1) return sliceSegment(first, start, Math.min(end, first.text.length)).origin;
    let range: FileRange | undefined;
    for (const { origin } of this.slice(start, end).segments) {
      if (!range) range = origin;
      else if (origin?.file === range.file && origin.start === range.end) range = { ...range, end: origin.end };
      else break;
    }
    return range;
  }

  /** Returns other text that comes from the same place, such as the decoded form of an escape sequence. */
  rewrite(text: string): Text {
    if (text === this.value) return this;
    const unknown = this.unreadable;
    return unknown ? Text.ofUnknown(unknown.derived(), this.locate()) : Text.of(text, this.locate());
  }

  trimStart(): Text {
    return this.slice(this.value.length - this.value.trimStart().length);
  }

  trimEnd(): Text {
    return this.slice(0, this.value.trimEnd().length);
  }

  #segmentAt(offset: number): number {
    if (this.segments.length <= 1) return 0;
    if (!this.#starts) {
      this.#starts = [];
      let start = 0;
      for (const { text } of this.segments) {
        this.#starts.push(start);
        start += text.length;
      }
    }
    let [low, high] = [0, this.segments.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((this.#starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

function sliceSegment(segment: Segment, start: number, end: number): Segment {
  const { text, origin, unknown } = segment;
  if (start === 0 && end === text.length) return segment;
  const part = text.slice(start, end);
  if (unknown && part) return { text: part, origin, unknown: unknown.derived() };
  if (!origin || origin.end - origin.start !== text.length) return { text: part, origin };
  const from = origin.start + Math.min(start, text.length);
  return { text: part, origin: { file: origin.file, start: from, end: from + part.length } };
}
