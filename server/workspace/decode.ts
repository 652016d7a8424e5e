import { badInput } from "../core/errors.js";

type Encoding = "utf-8" | "utf-16le" | "utf-16be";

export interface DecodedText {
  /** Without a byte-order mark. Line ends stay as they are. */
  text: string;
  encoding: Encoding;
  bom: boolean;
}

/**
 * Reads UTF-8 and UTF-16, with or without a byte-order mark.
 * Anything else throws BAD_USER_INPUT: a wrong guess at a code page would change what a value matches.
 */
export function decodeText(bytes: Uint8Array): DecodedText {
  const encoding = encodingOf(bytes);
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

/** The bytes of a new text for a file that was read as `like`. */
export function encodeText(text: string, like: DecodedText): Uint8Array {
  const bytes = Buffer.from((like.bom ? "\ufeff" : "") + text, like.encoding === "utf-8" ? "utf8" : "utf16le");
  return like.encoding === "utf-16be" ? bytes.swap16() : bytes;
}

function encodingOf(bytes: Uint8Array): Encoding {
  const start = Buffer.from(bytes.subarray(0, 4)).toString("hex");
  if (/^(fffe0000|0000feff|(?!00)..000000|000000(?!00)..)$/.test(start))
    throw badInput("The file is in UTF-32. Save it as UTF-8.", { line: 1 });
  if (start.startsWith("fffe")) return "utf-16le";
  if (start.startsWith("feff")) return "utf-16be";
  // These files are largely ASCII, of which UTF-16 makes every other byte zero.
  const sample = bytes.subarray(0, 4096);
  const zeros = (parity: number): number => sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (!sample.includes(0)) return "utf-8";
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.abs(even - odd) * 8 <= sample.length) return "utf-8";
  return odd > even ? "utf-16le" : "utf-16be";
}
