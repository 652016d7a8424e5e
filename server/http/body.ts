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

export interface BodyOptions {
  maxBytes: number;
  /** How long the client may send nothing before the body is complete. */
  idleMilliseconds: number;
  /**
   * Waits until there is room for a large body of this size, which may be an estimate. A later call replaces the
   * earlier reservation. This bounds the server's memory, because a parsed body takes several times the size of its text.
   */
  reserve(bytes: number): Promise<void>;
}

/** Reads a request's body, and decompresses it if it is gzipped. */
export async function readBody(request: IncomingMessage, options: BodyOptions): Promise<Buffer> {
  const { maxBytes } = options;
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
  let room = Math.min(SMALL_BODY_BYTES, maxBytes);
  function reserve(bytes: number): Promise<void> {
    room = bytes;
    return options.reserve(bytes);
  }
  if (contentLength > room) await reserve(gzipped ? Math.min(contentLength * 10, maxBytes) : contentLength);
  // A body of unknown length is first given half of the room, so that a sender can keep two requests under way.
  const bytes = await readChunks(request, contentLength, options, (size) =>
    size > room ? reserve(size > maxBytes / 2 ? maxBytes : Math.floor(maxBytes / 2)) : undefined,
  );
  if (!gzipped) return bytes;
  // The last four bytes of a gzip stream give its uncompressed size. They can be wrong, so the output is also capped.
  const statedSize = bytes.length >= 4 ? Math.min(bytes.readUInt32LE(bytes.length - 4), maxBytes) : 0;
  if (statedSize > room) await reserve(statedSize);
  for (;;) {
    const decompressed = await gunzipUpTo(bytes, room);
    if (decompressed) return decompressed;
    if (room === maxBytes) throw bodyTooLarge(maxBytes);
    await reserve(maxBytes);
  }
}

/** Returns undefined if the output would be larger than `maxOutputLength`. */
function gunzipUpTo(bytes: Buffer, maxOutputLength: number): Promise<Buffer | undefined> {
  return promisify(gunzip)(bytes, { maxOutputLength }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ERR_BUFFER_TOO_LARGE") return undefined;
    throw badInput(`The body is not valid gzip: ${error.message}.`);
  });
}

/**
 * Collects the body as it was sent. `reserveIfNeeded` is called with the size so far after each chunk, and reading
 * pauses while a promise that it returns is pending.
 */
function readChunks(
  request: IncomingMessage,
  contentLength: number,
  { maxBytes, idleMilliseconds }: BodyOptions,
  reserveIfNeeded: (size: number) => Promise<void> | undefined,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    // A large body of known length is copied straight into one buffer, so that it is never in memory twice.
    let preallocated = contentLength > SMALL_BODY_BYTES ? Buffer.allocUnsafeSlow(contentLength) : undefined;
    let size = 0;
    let waitingForRoom = false;
    const idleTimer = setTimeout(() => {
      if (waitingForRoom) return;
      fail(limitExceeded("clientIdleMilliseconds", idleMilliseconds, "The request's body stopped arriving"));
    }, idleMilliseconds);
    /** The rest of the body is still read and discarded, so that the client receives the error response. */
    function fail(error: unknown): void {
      clearTimeout(idleTimer);
      request.off("data", onData).resume();
      chunks.length = 0;
      preallocated = undefined;
      reject(error);
    }
    function onData(chunk: Buffer): void {
      idleTimer.refresh();
      preallocated?.set(chunk, size);
      size += chunk.length;
      if (size > maxBytes) {
        fail(bodyTooLarge(maxBytes));
        return;
      }
      if (!preallocated) chunks.push(chunk);
      const admitted = reserveIfNeeded(size);
      if (!admitted) return;
      waitingForRoom = true;
      request.pause();
      admitted.then(() => {
        waitingForRoom = false;
        idleTimer.refresh();
        request.resume();
      }, fail);
    }
    const failTruncated = (): void => fail(badInput("The connection closed before the whole body had arrived."));
    if (request.destroyed) return failTruncated();
    request.on("data", onData).on("error", failTruncated);
    request.on("end", () => {
      clearTimeout(idleTimer);
      resolve(preallocated?.subarray(0, size) ?? Buffer.concat(chunks.splice(0)));
      preallocated = undefined;
    });
  });
}

function bodyTooLarge(maxBytes: number): PailError {
  return limitExceeded("bodyBytes", maxBytes, "The request's body is too large");
}
