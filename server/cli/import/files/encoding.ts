/** Detects the character encoding of a file, and decodes its bytes into text. */
import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { badInput } from "../../../core/errors.js";
import { peekBytes } from "./bytes.js";
import type { AddNote } from "./entry.js";

/** UTF-32LE comes first, because its byte-order mark starts with that of UTF-16LE. */
const BYTE_ORDER_MARKS = { fffe0000: "utf-32le", "0000feff": "utf-32be", fffe: "utf-16le", feff: "utf-16be" };
/** How many bytes of an unfinished line are held back while waiting for its end. */
const MAX_CARRY_BYTES = 1024 * 1024;
/** In bytes decoded as Latin-1, matches a run of ASCII, one valid UTF-8 character, or a stray byte (captured). */
const UTF8_PIECE =
  /[^\x80-\xff]+|[\xc2-\xdf][\x80-\xbf]|(?!\xe0[\x80-\x9f]|\xed[\xa0-\xbf])[\xe0-\xef][\x80-\xbf]{2}|(?!\xf0[\x80-\x8f]|\xf4[\x90-\xbf])[\xf0-\xf4][\x80-\xbf]{3}|([\x80-\xff])/g;

/**
 * Matches a longer run of accented letters than Western words have. Cyrillic, Greek and East Asian text produces such
 * runs when it is wrongly decoded as Windows-1252.
 */
const NOT_WESTERN = /([\xa1-\xff])(?!\1)[\xa1-\xff]{3}|(?:[\x81-\x83][\x40-\xfc]){2}/;

export function isEncoding(name: string): boolean {
  return iconv.encodingExists(name) && !/^(base64|hex)$/i.test(name);
}

/**
 * A byte-order mark decides the encoding, and otherwise the `encoding` option does. Without either, text that does not
 * look like UTF-16 is read as UTF-8, and lines that are not valid UTF-8 are read as Windows-1252.
 */
export async function* decode(
  source: AsyncIterable<Buffer>,
  encoding: string | undefined,
  note: AddNote,
): AsyncGenerator<string> {
  const [head, bytes] = await peekBytes(source);
  const start = head.toString("hex", 0, 4);
  const markedEncoding = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => start.startsWith(mark))?.[1];
  const knownEncoding = markedEncoding ?? (start.startsWith("efbbbf") ? undefined : (encoding ?? detectUtf16(head)));
  if (knownEncoding === undefined || /^utf-?8$/i.test(knownEncoding)) {
    let line = 1;
    for await (const lines of wholeLines(bytes)) {
      if (isUtf8(lines)) yield lines.toString("utf8");
      else {
        note(
          "encoding",
          "Some text is not UTF-8, and was read as Windows-1252. For another code page, pass --encoding.",
        );
        const latin1Lines = lines.toString("latin1").split("\n");
        yield latin1Lines
          .map((latin1, index) => decodeLine(latin1, line + index, knownEncoding !== undefined))
          .join("\n");
      }
      for (let at = lines.indexOf(0x0a); at >= 0; at = lines.indexOf(0x0a, at + 1)) line++;
    }
    return;
  }
  const decoder = iconv.getDecoder(knownEncoding as iconv.Encoding);
  for await (const chunk of bytes) yield decoder.write(chunk);
  yield decoder.end() ?? "";
}

/** Recognises UTF-16 without a byte-order mark: if the text is mostly Latin, every other byte is zero. */
function detectUtf16(head: Buffer): string | undefined {
  const zeros = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) <= head.length / 4 || Math.min(even, odd) > head.length / 16) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

/**
 * Regroups the bytes so that each chunk ends at a line end. How a line is decoded then does not depend on how the bytes
 * arrived.
 */
async function* wholeLines(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let carry: Buffer = Buffer.alloc(0);
  for await (const chunk of source) {
    const bytes = carry.length === 0 ? chunk : Buffer.concat([carry, chunk]);
    let cut = bytes.lastIndexOf(0x0a) + 1;
    if (bytes.length - cut > MAX_CARRY_BYTES) {
      // The line is too long to hold back. Cut it before a character's first byte; later bytes are 10xxxxxx.
      cut = bytes.length - 1;
      while (cut > bytes.length - 4 && ((bytes[cut] ?? 0) & 0xc0) === 0x80) cut--;
    }
    if (cut > 0) yield bytes.subarray(0, cut);
    carry = bytes.subarray(cut);
  }
  yield carry;
}

/** Decodes one line that may not be valid UTF-8. `latin1` has one character for each byte of the line. */
function decodeLine(latin1: string, line: number, declaredUtf8: boolean): string {
  const bytes = Buffer.from(latin1, "latin1");
  if (isUtf8(bytes)) return bytes.toString("utf8");
  // A UTF-8 line that was cut inside a character should lose only that character. So the line counts as UTF-8 if it has
  // more valid multi-byte characters than stray bytes, and only the stray bytes are read as Windows-1252.
  let validMinusStray = 0;
  const repaired = latin1.replace(UTF8_PIECE, (piece: string, stray: string | undefined) => {
    if (piece < "\x80") return piece;
    validMinusStray += stray ? -1 : 1;
    return stray ? iconv.decode(Buffer.from(stray, "latin1"), "windows-1252") : Buffer.from(piece, "latin1").toString();
  });
  if (validMinusStray > 0 || declaredUtf8) return repaired;
  if (!NOT_WESTERN.test(latin1)) return iconv.decode(bytes, "windows-1252");
  throw badInput(
    "The text is not UTF-8, and does not look like Windows-1252. Name its code page with --encoding, such as " +
      "windows-1251, gbk or shift_jis. For UTF-8 with stray bytes, pass --encoding utf-8.",
    { line },
  );
}
