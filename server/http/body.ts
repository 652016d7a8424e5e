import type { IncomingMessage } from "node:http";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { badInput, limitExceeded, type PailError, quoted } from "../core/errors.js";

/** A body up to this size waits for nothing. It is also all that a caller without a token may send. */
export const SMALL_BODY_BYTES = 128 * 1024;

/** Admits bodies, in order, while their sizes fit a budget. Parsed, a body takes several times its size in memory. */
export interface BodyBudget {
  take(bytes: number): Promise<() => void>;
}

export function bodyBudget(capacity: number): BodyBudget {
  const waiting: { bytes: number; admit: () => void }[] = [];
  let used = 0;
  function advance(): void {
    for (let next = waiting[0]; next && (used === 0 || used + next.bytes <= capacity); next = waiting[0]) {
      used += next.bytes;
      waiting.shift()?.admit();
    }
  }
  return {
    async take(bytes) {
      await new Promise<void>((admit) => {
        waiting.push({ bytes, admit });
        advance();
      });
      return () => {
        used -= bytes;
        advance();
      };
    },
  };
}

/** `reserve` is called at most once, before a large body is held in memory. */
export async function readBody(
  request: IncomingMessage,
  maxBytes: number,
  reserve: (bytes: number) => Promise<void>,
): Promise<Buffer> {
  const encoding = request.headers["content-encoding"]?.trim().toLowerCase() || "identity";
  const gzipped = encoding === "gzip" || encoding === "x-gzip";
  if (!gzipped && encoding !== "identity")
    throw badInput(`The content encoding ${quoted(encoding)} is not supported; gzip is.`, {
      unsupportedMediaType: true,
    });
  const declared = Number(request.headers["content-length"] ?? 0);
  if (declared > maxBytes) throw tooLarge(maxBytes);
  let reserved = declared > SMALL_BODY_BYTES;
  if (reserved) await reserve(gzipped ? Math.min(declared * 10, maxBytes) : declared);
  const bytes = await collect(request, declared, maxBytes, () => {
    if (reserved) return undefined;
    reserved = true;
    return reserve(maxBytes / 2);
  });
  if (!gzipped) return bytes;
  // gzip ends in its size. A false one gains nothing, as the output is capped too.
  const size = bytes.length >= 4 ? Math.min(bytes.readUInt32LE(bytes.length - 4), maxBytes) : 0;
  if (!reserved && size > SMALL_BODY_BYTES) await reserve(size);
  return promisify(gunzip)(bytes, { maxOutputLength: maxBytes }).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ERR_BUFFER_TOO_LARGE"
      ? tooLarge(maxBytes)
      : badInput(`The body is not valid gzip: ${error.message}.`);
  });
}

function collect(
  request: IncomingMessage,
  declared: number,
  maxBytes: number,
  onLarge: () => Promise<void> | undefined,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const cutOff = (): void => reject(badInput("The request ended before its body did."));
    if (request.destroyed) return cutOff();
    const chunks: Buffer[] = [];
    // Where its size is known, a large body is not held twice, as chunks and as a whole.
    let whole = declared > SMALL_BODY_BYTES ? Buffer.allocUnsafeSlow(declared) : undefined;
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      whole?.set(chunk, size);
      size += chunk.length;
      if (size > maxBytes) {
        // The rest is read and dropped, so that the client gets to see the refusal.
        chunks.length = 0;
        return reject(tooLarge(maxBytes));
      }
      if (!whole) chunks.push(chunk);
      const admitted = size > SMALL_BODY_BYTES ? onLarge() : undefined;
      if (!admitted) return;
      request.pause();
      admitted.then(() => request.resume(), reject);
    });
    request.on("error", cutOff).on("end", () => {
      resolve(whole?.subarray(0, size) ?? Buffer.concat(chunks.splice(0)));
      whole = undefined;
    });
  });
}

function tooLarge(maxBytes: number): PailError {
  return limitExceeded("bodyBytes", maxBytes, "The request's body is too large");
}
