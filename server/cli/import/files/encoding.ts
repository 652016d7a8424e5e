import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { badInput } from "../../../core/errors.js";
import { peekBytes } from "./bytes.js";
import type { Note } from "./entry.js";

/** UTF-32LE comes first, as its mark starts with that of UTF-16LE. */
const BYTE_ORDER_MARKS = { fffe0000: "utf-32le", "0000feff": "utf-32be", fffe: "utf-16le", feff: "utf-16be" };
const LONGEST_CARRY = 1024 * 1024;
/** In text read as Latin-1: a run of ASCII, one well-formed UTF-8 character, or (captured) a stray byte. */
const UTF8_PIECE =
  /[^\x80-\xff]+|[\xc2-\xdf][\x80-\xbf]|(?!\xe0[\x80-\x9f]|\xed[\xa0-\xbf])[\xe0-\xef][\x80-\xbf]{2}|(?!\xf0[\x80-\x8f]|\xf4[\x90-\xbf])[\xf0-\xf4][\x80-\xbf]{3}|([\x80-\xff])/g;

/** Western words never have so many accents in a row. Cyrillic, Greek and East Asian ones do, read as Windows-1252. */
const NOT_WESTERN = /([\xa1-\xff])(?!\1)[\xa1-\xff]{3}|(?:[\x81-\x83][\x40-\xfc]){2}/;

export function isEncoding(name: string): boolean {
  return iconv.encodingExists(name) && !/^(base64|hex)$/i.test(name);
}

/** A byte-order mark decides, then `encoding`. Otherwise the text is UTF-8, and what is not is Windows-1252. */
export async function* decode(
  source: AsyncIterable<Buffer>,
  encoding: string | undefined,
  note: Note,
): AsyncGenerator<string> {
  const [head, bytes] = await peekBytes(source);
  const start = head.toString("hex", 0, 4);
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => start.startsWith(mark))?.[1];
  const known = marked ?? (start.startsWith("efbbbf") ? undefined : (encoding ?? unmarkedUtf16(head)));
  if (known === undefined || /^utf-?8$/i.test(known)) {
    let line = 1;
    for await (const lines of wholeLines(bytes)) {
      if (isUtf8(lines)) yield lines.toString("utf8");
      else {
        note(
          "encoding",
          "Some text is not UTF-8, and was read as Windows-1252. For another code page, pass --encoding.",
        );
        const each = lines.toString("latin1").split("\n");
        yield each.map((latin1, index) => decodeLine(latin1, line + index, known !== undefined)).join("\n");
      }
      for (let at = lines.indexOf(0x0a); at >= 0; at = lines.indexOf(0x0a, at + 1)) line++;
    }
    return;
  }
  const decoder = iconv.getDecoder(known as iconv.Encoding);
  for await (const chunk of bytes) yield decoder.write(chunk);
  yield decoder.end() ?? "";
}

/** Mostly Latin text in UTF-16 has a zero in every other byte. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) <= head.length / 4 || Math.min(even, odd) > head.length / 16) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

/** Cuts at line ends, so that how a line is decoded does not depend on how the bytes arrived. */
async function* wholeLines(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let carry: Buffer = Buffer.alloc(0);
  for await (const chunk of source) {
    const bytes = carry.length === 0 ? chunk : Buffer.concat([carry, chunk]);
    let cut = bytes.lastIndexOf(0x0a) + 1;
    if (bytes.length - cut > LONGEST_CARRY) {
      cut = bytes.length - 1;
      while (cut > bytes.length - 4 && ((bytes[cut] ?? 0) & 0xc0) === 0x80) cut--;
    }
    if (cut > 0) yield bytes.subarray(0, cut);
    carry = bytes.subarray(cut);
  }
  yield carry;
}

function decodeLine(latin1: string, line: number, surelyUtf8: boolean): string {
  const bytes = Buffer.from(latin1, "latin1");
  if (isUtf8(bytes)) return bytes.toString("utf8");
  // A UTF-8 line that was cut inside a character must not be garbled as a whole.
  let lead = 0;
  const mended = latin1.replace(UTF8_PIECE, (piece: string, stray: string | undefined) => {
    if (piece < "\x80") return piece;
    lead += stray ? -1 : 1;
    return stray ? iconv.decode(Buffer.from(stray, "latin1"), "windows-1252") : Buffer.from(piece, "latin1").toString();
  });
  if (lead > 0 || surelyUtf8) return mended;
  if (!NOT_WESTERN.test(latin1)) return iconv.decode(bytes, "windows-1252");
  throw badInput(
    "The text is not UTF-8, and does not look like Windows-1252. Name its code page with --encoding, such as " +
      "windows-1251, gbk or shift_jis. For UTF-8 with stray bytes, pass --encoding utf-8.",
    { line },
  );
}
