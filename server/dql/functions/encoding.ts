/** Functions that encode, decode, escape and hash text. A string stands for its bytes in UTF-8. */
import { md5, sha1 } from "@noble/hashes/legacy.js";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import { base64Of } from "../values/binary-text.js";
import { longOrNull, type Value } from "../values/value.js";
import type { ScalarFunction } from "./definition.js";
import { constantOption, required, TEXT } from "./parameters.js";
import { requireRoom } from "./room.js";
import { transform } from "./strings.js";

const TEXT_OR_BYTES = required("expression", "string", "binary");

function fromBytes(name: string, description: string, write: (bytes: Uint8Array) => string): ScalarFunction {
  return {
    name,
    description,
    parameters: [TEXT_OR_BYTES],
    returns: "string",
    call: ([value]) => write(typeof value === "string" ? new TextEncoder().encode(value) : (value as Uint8Array)),
  };
}

function hash(name: string, algorithm: string, digest: (bytes: Uint8Array) => Uint8Array): ScalarFunction {
  return fromBytes(name, `Gives the ${algorithm} hash, in hexadecimal.`, (bytes) => bytesToHex(digest(bytes)));
}

/** `read` throws if the text is not in the encoding. */
function decoders(base: 16 | 64, read: (text: string) => Uint8Array): ScalarFunction[] {
  return (["string", "binary"] as const).map((type) => ({
    name: `decodeBase${base}To${type === "string" ? "String" : "Binary"}`,
    description: `Decodes base ${base} to ${type === "string" ? "UTF-8 text" : "bytes"}. Malformed input gives null.`,
    parameters: [TEXT_OR_BYTES],
    returns: type,
    call([value]): Value {
      const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
      try {
        const bytes = read(typeof value === "string" ? value : utf8.decode(value as Uint8Array));
        return type === "string" ? utf8.decode(bytes) : bytes;
      } catch {
        return null;
      }
    },
  }));
}

function decodeUrl(text: string): string | null {
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    return null;
  }
}

/** The letters that may follow a backslash, and at the same positions the characters that they stand for. */
const ESCAPE_LETTERS = "\"'\\bfnrt`av";
const ESCAPED_CHARACTERS = "\"'\\\b\f\n\r\t`\x07\v";

function escapeText(text: string): string {
  return text.replace(/["'\\]|[^ -~]/g, (character) => {
    const letter = ESCAPE_LETTERS[ESCAPED_CHARACTERS.indexOf(character)];
    if (letter && letter !== "a" && letter !== "v") return `\\${letter}`;
    const code = character.charCodeAt(0);
    return code < 128 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}

function unescapeText(text: string): string {
  return text.replace(/\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|.)/g, (whole, code: string) =>
    code.length > 1
      ? String.fromCharCode(Number.parseInt(code.slice(1), 16))
      : (ESCAPED_CHARACTERS[ESCAPE_LETTERS.indexOf(code)] ?? whole),
  );
}

export const ENCODING_FUNCTIONS: readonly ScalarFunction[] = [
  transform("encodeUrl", "Encodes a string as a value in a URL's query, with `+` for a space.", (text) =>
    new URLSearchParams([["", text]]).toString().slice(1),
  ),
  transform("decodeUrl", "Decodes `%` escapes and `+`. A malformed escape gives null.", decodeUrl),
  transform("escape", "Writes quotes, backslashes and all but printable ASCII as backslash escapes.", escapeText),
  transform("unescape", "Replaces backslash escapes with the characters that they stand for.", unescapeText),
  fromBytes("encodeBase16", "Encodes a string or bytes in hexadecimal.", bytesToHex),
  fromBytes("encodeBase64", "Encodes a string or bytes in base 64.", base64Of),
  ...decoders(16, hexToBytes),
  ...decoders(64, (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0))),
  {
    name: "hexStringToNumber",
    description: "Reads a hexadecimal integer, with or without `0x`. One that is too large for a long gives a double.",
    parameters: [TEXT],
    call([text]) {
      const [, sign, digits] = /^([+-]?)(?:0x)?([\da-f]{1,255})$/i.exec(text as string) ?? [];
      if (!digits) return null;
      const integer = BigInt(`0x${digits}`) * (sign === "-" ? -1n : 1n);
      return longOrNull(integer) ?? Number(integer);
    },
  },
  {
    name: "numberToHexString",
    description: "Writes the bits of a long in hexadecimal, with leading zeros up to `minLength` digits.",
    parameters: [required("expression", "long"), constantOption("minLength", "long")],
    returns: "string",
    call([number, minLength = 0n], context) {
      requireRoom(Number(minLength), context);
      return BigInt.asUintN(64, number as bigint)
        .toString(16)
        .padStart(Number(minLength), "0");
    },
  },
  hash("hashMd5", "MD5", md5),
  hash("hashSha1", "SHA-1", sha1),
  hash("hashSha256", "SHA-256", sha256),
  hash("hashSha512", "SHA-512", sha512),
];
