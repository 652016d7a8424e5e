/**
 * Reads request bodies within two limits: one on the size of each body, and one on the total size of the large
 * bodies that the server holds in memory at the same time.
 */
import type { IncomingMessage } from "node:http";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { badInput, limitExceeded, type PailError, quoted } from "../core/errors.js";

/** A body up to this size never waits for the budget. It is also the most that a caller without a token may send. */
export const SMALL_BODY_BYTES = 128 * 1024;

/**
 * A first-come, first-served semaphore that counts bytes. It bounds the server's memory, because a parsed body takes
 * several times the size of its text.
 */
export interface BodyBudget {
  /** Waits until `bytes` fit, or until nothing else is reserved. Returns the function that releases them. */
  take(bytes: number): Promise<() => void>;
}

export function createBodyBudget(capacity: number): BodyBudget {
  const waiting: { bytes: number; admit: () => void }[] = [];
  let used = 0;
  function admitWaiting(): void {
    for (let next = waiting[0]; next; next = waiting[0]) {
      if (used > 0 && used + next.bytes > capacity) return;
      used += next.bytes;
      waiting.shift();
      next.admit();
    }
  }
  return {
    async take(bytes) {
      await new Promise<void>((admit) => {
        waiting.push({ bytes, admit });
        admitWaiting();
      });
      return () => {
        used -= bytes;
        admitWaiting();
      };
    },
  };
}

/**
 * Reads a request's body, and decompresses it if it is gzipped. Before a large body is held in memory, `reserve` is
 * called once with its size, or with an estimate if the size is not known yet.
 */
export async function readBody(
  request: IncomingMessage,
  maxBytes: number,
  reserve: (bytes: number) => Promise<void>,
): Promise<Buffer> {
  const encoding = request.headers["content-encoding"]?.trim().toLowerCase() || "identity";
  const gzipped = encoding === "gzip" || encoding === "x-gzip";
  if (!gzipped && encoding !== "identity")
    throw badInput(
      `The content encoding ${quoted(encoding)} is not supported. Send the body gzipped or uncompressed.`,
      {
        unsupportedMediaType: true,
      },
    );
  const contentLength = Number(request.headers["content-length"] ?? 0);
  if (contentLength > maxBytes) throw bodyTooLarge(maxBytes);
  let reserved = contentLength > SMALL_BODY_BYTES;
  if (reserved) await reserve(gzipped ? Math.min(contentLength * 10, maxBytes) : contentLength);
  const bytes = await readChunks(request, contentLength, maxBytes, () => {
    if (reserved) return undefined;
    reserved = true;
    return reserve(maxBytes / 2);
  });
  if (!gzipped) return bytes;
  // The last four bytes of a gzip stream give its uncompressed size. A client gains nothing by lying there, because
  // the output is also capped at `maxBytes`.
  const size = bytes.length >= 4 ? Math.min(bytes.readUInt32LE(bytes.length - 4), maxBytes) : 0;
  if (!reserved && size > SMALL_BODY_BYTES) await reserve(size);
  return promisify(gunzip)(bytes, { maxOutputLength: maxBytes }).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ERR_BUFFER_TOO_LARGE"
      ? bodyTooLarge(maxBytes)
      : badInput(`The body is not valid gzip: ${error.message}.`);
  });
}

/**
 * Collects the body as it was sent. Once it outgrows SMALL_BODY_BYTES, `reserveIfNeeded` is called for each chunk,
 * and reading pauses while a promise that it returns is pending.
 */
function readChunks(
  request: IncomingMessage,
  contentLength: number,
  maxBytes: number,
  reserveIfNeeded: () => Promise<void> | undefined,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const rejectTruncated = (): void => reject(badInput("The connection closed before the whole body had arrived."));
    if (request.destroyed) return rejectTruncated();
    const chunks: Buffer[] = [];
    // A large body of known length is copied straight into one buffer, so that it is never in memory twice.
    let preallocated = contentLength > SMALL_BODY_BYTES ? Buffer.allocUnsafeSlow(contentLength) : undefined;
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      preallocated?.set(chunk, size);
      size += chunk.length;
      if (size > maxBytes) {
        // The rest of the body is still read and discarded, so that the client receives the error response.
        chunks.length = 0;
        return reject(bodyTooLarge(maxBytes));
      }
      if (!preallocated) chunks.push(chunk);
      const admitted = size > SMALL_BODY_BYTES ? reserveIfNeeded() : undefined;
      if (!admitted) return;
      request.pause();
      admitted.then(() => request.resume(), reject);
    });
    request.on("error", rejectTruncated).on("end", () => {
      resolve(preallocated?.subarray(0, size) ?? Buffer.concat(chunks.splice(0)));
      preallocated = undefined;
    });
  });
}

function bodyTooLarge(maxBytes: number): PailError {
  return limitExceeded("bodyBytes", maxBytes, "The request's body is too large");
}
