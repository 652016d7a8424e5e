/** The YAML library gives a scalar's value and its range. This finds where each character of the value was written. */
import type { Scalar } from "yaml";
import { endOfLine, isLineBreak } from "../../policy/syntax/lines.js";
import { matchAt } from "../../policy/syntax/scan.js";
import type { Span } from "../../policy/syntax/span.js";
import { indentedLike, onOneLine, type Region } from "./region.js";

const ESCAPE = /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|U([\da-fA-F]{8})|([\s\S]))/y;
const BLANK = /[ \t\r\n]/;

export function readScalar(file: string, node: Scalar<string>): Omit<Region, "kind" | "template"> {
  const [first = 0, last = 0] = node.range ?? [];
  const isBlock = node.type === "BLOCK_LITERAL" || node.type === "BLOCK_FOLDED";
  const quote = node.type === "QUOTE_DOUBLE" || node.type === "QUOTE_SINGLE" ? 1 : 0;
  const start = isBlock ? Math.min(endOfLine(file, first), last) : first + quote;
  const span = { start, end: Math.max(start, last - quote) };
  const text = node.value;
  const starts: number[] = [];
  const ends: number[] = [];
  // Folding and indentation change only white space, so all other characters pair off in order.
  let offset = isBlock ? Math.min(span.end, start + (file.startsWith("\r\n", start) ? 2 : 1)) : start;
  while (starts.length < text.length) {
    const { end, blank, units } =
      offset < span.end ? unitAt(file, offset, node.type) : { end: offset, blank: false, units: 1 };
    const wantsBlank = BLANK.test(text.charAt(starts.length));
    if (blank && !wantsBlank) {
      if (BLANK.test(text.charAt(starts.length - 1))) ends[starts.length - 1] = end;
    } else {
      const paired = blank === wantsBlank;
      for (let unit = 0; unit < (paired ? units : 1) && starts.length < text.length; unit++) {
        starts.push(offset);
        ends.push(paired ? Math.min(end, span.end) : offset);
      }
      if (!paired) continue;
    }
    offset = Math.min(end, span.end);
  }
  return {
    text,
    span,
    offsets: { starts, ends },
    escape: escaperFor(node.type, file.slice(span.start, span.end)),
    disturbs: (added, over) => node.type !== "BLOCK_LITERAL" && reshapesLines(file, added, over),
  };
}

/** YAML joins lines or not by how they start, so such an edit could move where a policy's comment ends. */
function reshapesLines(file: string, added: string, { start, end }: Span): boolean {
  let before = start;
  while (file[before - 1] === " " || file[before - 1] === "\t") before--;
  return /[\r\n]/.test(file.slice(start, end)) || (isLineBreak(file[before - 1]) && !/^\S/.test(added));
}

/** One character or escape as written: its end, whether it is white space, and how many UTF-16 units it gives. */
function unitAt(file: string, offset: number, type: Scalar["type"]): { end: number; blank: boolean; units: number } {
  if (type === "QUOTE_SINGLE" && file.startsWith("''", offset)) return { end: offset + 2, blank: false, units: 1 };
  const [written, byte, short, long, letter] = (type === "QUOTE_DOUBLE" && matchAt(ESCAPE, file, offset)) || [];
  if (written === undefined) return { end: offset + 1, blank: BLANK.test(file.charAt(offset)), units: 1 };
  const code = Number.parseInt(byte ?? short ?? long ?? "", 16);
  const blank = letter === undefined ? [9, 10, 13, 32].includes(code) : /[ \t\r\nnrt]/.test(letter);
  return { end: offset + written.length, blank, units: code > 0xffff ? 2 : 1 };
}

function escaperFor(type: Scalar["type"], raw: string): Region["escape"] {
  switch (type) {
    case "QUOTE_DOUBLE":
      return (text) => onOneLine(text).replace(/["\\]/g, "\\$&");
    case "QUOTE_SINGLE":
      return (text) => onOneLine(text).replaceAll("'", "''");
    case "PLAIN":
      return (text) => (/: | #/.test(text) ? undefined : onOneLine(text));
    default:
      return indentedLike(raw);
  }
}
