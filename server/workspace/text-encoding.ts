/** Converts between the bytes of a policy or workspace file and its text, keeping track of the file's encoding. */
import { badInput } from "../core/errors.js";

type Encoding = "utf-8" | "utf-16le" | "utf-16be";

export interface DecodedText {
  /** The text without its byte-order mark. Line endings are left as they are. */
  text: string;
  encoding: Encoding;
  /** Whether the file starts with a byte-order mark. */
  bom: boolean;
}

/**
 * Decodes UTF-8 or UTF-16, with or without a byte-order mark. Any other encoding throws BAD_USER_INPUT, because a wrong
 * guess at a code page would change what the values in a policy match.
 */
export function decodeText(bytes: Uint8Array): DecodedText {
  const encoding = detectEncoding(bytes);
  try {
    const text = new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
    return { text: text.replace(/^\ufeff+/, ""), encoding, bom: text.startsWith("\ufeff") };
  } catch {
    const lines = new TextDecoder(encoding).decode(bytes).split(/\r\n?|\n/);
    const line = lines.findIndex((text) => text.includes("\ufffd")) + 1;
    const guess = encoding === "utf-8" ? "; it may be in a code page such as Windows-1252" : "";
    throw badInput(`Line ${line} is not valid ${encoding.toUpperCase()}${guess}. Save the file as UTF-8.`, { line });
  }
}

/** Encodes the new text of a file in the same way as its original text, including any byte-order mark. */
export function encodeText(text: string, original: DecodedText): Uint8Array {
  const bytes = Buffer.from((original.bom ? "\ufeff" : "") + text, original.encoding === "utf-8" ? "utf8" : "utf16le");
  return original.encoding === "utf-16be" ? bytes.swap16() : bytes;
}

function detectEncoding(bytes: Uint8Array): Encoding {
  const start = Buffer.from(bytes.subarray(0, 4)).toString("hex");
  // UTF-32 shows as a four-byte byte-order mark, or as a first character with three zero bytes.
  if (/^(fffe0000|0000feff|(?!00)..000000|000000(?!00)..)$/.test(start))
    throw badInput("The file is in UTF-32. Save it as UTF-8.", { line: 1 });
  if (start.startsWith("fffe")) return "utf-16le";
  if (start.startsWith("feff")) return "utf-16be";
  // These files are mostly ASCII, so in UTF-16 every other byte is zero. The side that has the zeros gives the byte
  // order.
  const sample = bytes.subarray(0, 4096);
  const countZeros = (parity: number): number =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (!sample.includes(0)) return "utf-8";
  const [even, odd] = [countZeros(0), countZeros(1)];
  if (Math.abs(even - odd) * 8 <= sample.length) return "utf-8";
  return odd > even ? "utf-16le" : "utf-16be";
}
