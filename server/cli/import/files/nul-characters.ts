/**
 * Deals with NUL characters, which cannot be stored. Log rotation with `copytruncate` and a crash both leave a run of
 * them where a line starts, and such a run is dropped. Any other NUL becomes U+FFFD.
 */
import { badInput } from "../../../core/errors.js";
import { peekBytes } from "./bytes.js";
import type { AddNote } from "./entry.js";

/** Text in UTF-16 or UTF-32 can start with up to three zero bytes, so a shorter run is left to the decoder. */
const HOLE = Buffer.alloc(4);
const DROPPED = "NUL characters at the start of a line were dropped. Log rotation with copytruncate leaves them.";

/** Drops a run of zero bytes at the start of a file, which would otherwise hide the file's encoding and format. */
export async function* dropLeadingZeros(source: AsyncIterable<Buffer>, note: AddNote): AsyncGenerator<Buffer> {
  const [head, bytes] = await peekBytes(source);
  let inHole = head.subarray(0, HOLE.length).equals(HOLE);
  if (inHole) note("leading NULs", DROPPED);
  for await (const chunk of bytes) {
    const start = inHole ? chunk.findIndex((byte) => byte !== 0) : 0;
    if (start < 0) continue;
    inHole = false;
    yield chunk.subarray(start);
  }
}

export async function* repairNuls(text: AsyncIterable<string>, note: AddNote): AsyncGenerator<string> {
  let atLineStart = true;
  for await (let chunk of text) {
    if (chunk.includes("\0")) {
      const trimmed = (atLineStart ? chunk.replace(/^\0+/, "") : chunk).replace(/\n\0+/g, "\n");
      if (trimmed !== chunk) note("leading NULs", DROPPED);
      if (trimmed.includes("\0")) note("NULs", "NUL characters cannot be stored, so they were replaced with U+FFFD.");
      chunk = trimmed.replaceAll("\0", "\ufffd");
    }
    if (chunk !== "") atLineStart = chunk.endsWith("\n");
    yield chunk;
  }
}

/** Refuses a file whose start is full of repaired NULs and other control characters, as wtmp and journal files are. */
export function refuseBinaryData(head: string): void {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: These characters are what marks binary data.
  const runs = head.match(/[\x01-\x06\ufffd]+/g) ?? [];
  if (runs.length > 32 && runs.join("").length * 20 > head.length)
    throw badInput("This file holds binary data, not text. Export it as text first, as with `journalctl -o json`.");
}
