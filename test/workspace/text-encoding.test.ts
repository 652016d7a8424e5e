import { expect, test } from "vitest";
import { decodeText, encodeText } from "../../server/workspace/text-encoding.js";

const text = "// Müller 😀\r\nALLOW storage:logs:read;\n";
const utf16 = (source: string) => Buffer.from(source, "utf16le");

test.each([
  ["UTF-8", Buffer.from(text)],
  ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`)],
  ["UTF-16LE", utf16(text)],
  ["UTF-16LE with a mark", utf16(`\ufeff${text}`)],
  ["UTF-16BE", utf16(text).swap16()],
  ["UTF-16BE with a mark", utf16(`\ufeff${text}`).swap16()],
])("reads %s, and writes it back", (_, bytes) => {
  const decoded = decodeText(bytes);
  expect(decoded.text).toBe(text);
  expect(Buffer.from(encodeText(text, decoded))).toEqual(bytes);
});

test("a stray NUL does not make a file UTF-16", () => {
  expect(decodeText(Buffer.from(`${text}\0`)).text).toBe(`${text}\0`);
  expect(decodeText(new Uint8Array()).text).toBe("");
});

test("refuses what it would have to guess at, and names the line", () => {
  expect(() => decodeText(Buffer.from("// a\n// Müller", "latin1"))).toThrow(/Line 2 is not valid UTF-8.*Windows-1252/);
  expect(() => decodeText(utf16(`\ufeff${text}`).subarray(0, -1))).toThrow(/not valid UTF-16LE/);
  expect(() => decodeText(Buffer.from("fffe000041000000", "hex"))).toThrow(/UTF-32/);
});
