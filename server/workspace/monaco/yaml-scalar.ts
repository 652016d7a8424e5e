/**
 * Finds where each character of a YAML string was written. The YAML library only gives the string's value and its
 * overall range, but a finding has to point at one word inside it.
 *
 * Folding and indentation change nothing but white space, so the other characters of the source and of the value
 * correspond in order. The code walks through both at once. If the source is `a`, a line break, two spaces and `b`, the
 * value is `a b`. The value's space is mapped to the line break and the indentation together, and `b` to `b`. An escape
 * sequence such as `\u0041` counts as one source character.
 */
import type { Scalar } from "yaml";
import { matchAt } from "../../policy/syntax/lexer-state.js";
import { endOfLine, isLineBreak } from "../../policy/syntax/lines.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import { indentedLike, onOneLine, type Region } from "../region.js";

const ESCAPE = /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|U([\da-fA-F]{8})|([\s\S]))/y;
const WHITE_SPACE = /[ \t\r\n]/;

export function scalarToRegion(file: string, node: Scalar<string>): Omit<Region, "kind" | "template"> {
  const [first = 0, last = 0] = node.range ?? [];
  const isBlock = node.type === "BLOCK_LITERAL" || node.type === "BLOCK_FOLDED";
  const quoteLength = node.type === "QUOTE_DOUBLE" || node.type === "QUOTE_SINGLE" ? 1 : 0;
  const start = isBlock ? Math.min(endOfLine(file, first), last) : first + quoteLength;
  const span = { start, end: Math.max(start, last - quoteLength) };
  const text = node.value;
  const starts: number[] = [];
  const ends: number[] = [];
  let offset = isBlock ? Math.min(span.end, start + (file.startsWith("\r\n", start) ? 2 : 1)) : start;
  while (starts.length < text.length) {
    const { end, isSpace, units } =
      offset < span.end ? sourceCharacterAt(file, offset, node.type) : { end: offset, isSpace: false, units: 1 };
    const valueHasSpace = WHITE_SPACE.test(text.charAt(starts.length));
    if (isSpace && !valueHasSpace) {
      // YAML dropped this white space. It is added to the range of the preceding space in the value, if there is one.
      if (WHITE_SPACE.test(text.charAt(starts.length - 1))) ends[starts.length - 1] = end;
    } else {
      // If the value has white space that the source lacks, it gets an empty range and the source does not advance.
      const isSameCharacter = isSpace === valueHasSpace;
      for (let unit = 0; unit < (isSameCharacter ? units : 1) && starts.length < text.length; unit++) {
        starts.push(offset);
        ends.push(isSameCharacter ? Math.min(end, span.end) : offset);
      }
      if (!isSameCharacter) continue;
    }
    offset = Math.min(end, span.end);
  }
  return {
    text,
    span,
    offsets: { starts, ends },
    escape: createEscaper(node.type, file.slice(span.start, span.end)),
    changesLineFolding: (added, over) => node.type !== "BLOCK_LITERAL" && changesFolding(file, added, over),
  };
}

/**
 * Tells whether an edit removes a line break or changes how a line starts. YAML decides from the start of a line
 * whether to join it to the one before, so such an edit could move the end of a comment in the policy.
 */
function changesFolding(file: string, added: string, { start, end }: TextSpan): boolean {
  let before = start;
  while (file[before - 1] === " " || file[before - 1] === "\t") before--;
  return /[\r\n]/.test(file.slice(start, end)) || (isLineBreak(file[before - 1]) && !/^\S/.test(added));
}

/**
 * Reads one character or escape sequence of the source. Returns where it ends, whether it stands for white space, and
 * how many UTF-16 code units it adds to the value.
 */
function sourceCharacterAt(
  file: string,
  offset: number,
  type: Scalar["type"],
): { end: number; isSpace: boolean; units: number } {
  if (type === "QUOTE_SINGLE" && file.startsWith("''", offset)) return { end: offset + 2, isSpace: false, units: 1 };
  const [written, byte, short, long, letter] = (type === "QUOTE_DOUBLE" && matchAt(ESCAPE, file, offset)) || [];
  if (written === undefined) return { end: offset + 1, isSpace: WHITE_SPACE.test(file.charAt(offset)), units: 1 };
  const code = Number.parseInt(byte ?? short ?? long ?? "", 16);
  const isSpace = letter === undefined ? [9, 10, 13, 32].includes(code) : /[ \t\r\nnrt]/.test(letter);
  return { end: offset + written.length, isSpace, units: code > 0xffff ? 2 : 1 };
}

function createEscaper(type: Scalar["type"], raw: string): Region["escape"] {
  switch (type) {
    case "QUOTE_DOUBLE":
      return (text) => onOneLine(text).replace(/["\\]/g, "\\$&");
    case "QUOTE_SINGLE":
      return (text) => onOneLine(text).replaceAll("'", "''");
    case "PLAIN":
      // An unquoted string has no escapes. In it, ": " would start a mapping and " #" a comment.
      return (text) => (/: | #/.test(text) ? undefined : onOneLine(text));
    default:
      return indentedLike(raw);
  }
}
