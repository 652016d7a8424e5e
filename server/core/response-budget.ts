/**
 * Bounds the memory that one response takes, however many fields and aliases contribute to it.
 *
 * The rows that a request reads from the database and the text that it writes are each counted as they appear, and
 * each may reach `responseBytes`. For example, 100 aliases that each read a page of 10 MB fail during the seventh page,
 * and one such page that is selected under 100 aliases fails while its seventh copy is written.
 *
 * The larger of the two counts is also charged to the user until the response has been delivered, so that many
 * requests at once, or a client that does not read, cannot fill the heap either.
 */
import { limitExceeded, type PailError } from "./errors.js";
import type { Limits } from "./limits.js";
import { Quota } from "./quota.js";

/** This much of each response is not charged to the user, so that small responses are never refused. */
const UNCHARGED_BYTES = 128 * 1024;
/** The server has room for the full shares of this many users. */
const SHARES_PER_SERVER = 3;

/** A page of records or entities ends before the one that would take it past this size. */
export function maxPageBytes({ responseBytes }: Limits): number {
  return Math.ceil(responseBytes / 4);
}

/** A stored value that is larger than this is replaced by a placeholder when it is read. */
export function maxReadableBytes({ responseBytes }: Limits): number {
  return Math.ceil(responseBytes / 2);
}

/** Creates the quota that the response budgets of one server share. */
export function createResponseQuota(limits: Limits): Quota {
  const share = Math.max(limits.pendingResponseBytes, limits.responseBytes);
  return new Quota({ capacity: share * SHARES_PER_SERVER, share });
}

export class ResponseBudget {
  readonly #limits: Limits;
  readonly #quota: Quota;
  readonly #user: string;
  #bytesRead = 0;
  #bytesWritten = 0;
  #bytesCharged = 0;
  #values = 0;
  #closed = false;
  #failure: PailError | undefined;

  constructor(limits: Limits, quota: Quota, user: string) {
    this.#limits = limits;
    this.#quota = quota;
    this.#user = user;
  }

  /** Once this is true, the response fails, and every further count throws. */
  get isExceeded(): boolean {
    return this.#failure !== undefined;
  }

  /** Counts a row from the database, or a copy of part of one. Like the other counts, it throws if the budget is exceeded. */
  countRead(bytes: number): void {
    this.#bytesRead += bytes;
    this.#charge(this.#bytesRead);
  }

  /** Counts a part of the response's text. */
  countWritten(bytes: number): void {
    this.#bytesWritten += bytes;
    this.#charge(this.#bytesWritten);
  }

  /** Counts values that are about to be computed. Millions of small values take more time than their bytes suggest. */
  countValues(count: number): void {
    const { responseValues } = this.#limits;
    this.#values += count;
    if (this.#values > responseValues)
      this.#failure ??= limitExceeded("responseValues", responseValues, "The response would hold too many values");
    if (this.#failure) throw this.#failure;
  }

  /** Raises the count of written bytes to the size of the finished text, which includes its punctuation. */
  countFinishedText(bytes: number): void {
    this.countWritten(Math.max(bytes - this.#bytesWritten, 0));
  }

  /** Gives the memory back, and starts again for the next event of a subscription. */
  reset(): void {
    this.#releaseCharge();
    this.#bytesRead = 0;
    this.#bytesWritten = 0;
    this.#values = 0;
    this.#failure = undefined;
  }

  /** Gives the memory back for good. Work that outlives its request is no longer charged to the user. */
  close(): void {
    this.#releaseCharge();
    this.#closed = true;
  }

  #charge(bytes: number): void {
    this.#failure ??= this.#tryCharge(bytes);
    if (this.#failure) throw this.#failure;
  }

  #tryCharge(bytes: number): PailError | undefined {
    const { responseBytes, pendingResponseBytes } = this.#limits;
    if (bytes > responseBytes)
      return limitExceeded(
        "responseBytes",
        responseBytes,
        "The response would be too large, so ask for less in each request",
      );
    const uncharged = bytes - UNCHARGED_BYTES - this.#bytesCharged;
    if (uncharged <= 0 || this.#closed) return undefined;
    if (this.#quota.take(this.#user, uncharged) !== undefined)
      return limitExceeded("pendingResponseBytes", pendingResponseBytes, "Too many large responses are under way");
    this.#bytesCharged += uncharged;
    return undefined;
  }

  #releaseCharge(): void {
    if (this.#bytesCharged > 0) this.#quota.release(this.#user, this.#bytesCharged);
    this.#bytesCharged = 0;
  }
}
