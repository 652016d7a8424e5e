/**
 * Keeps the unsealed rows bounded when records arrive faster than this process can seal them.
 *
 * While the sealer is behind, each segment that it finishes allows a little less than the same amount to be written. A
 * write beyond that waits for the next segment, which also leaves the processor to the sealer. Only users who have
 * written more than an equal share wait, so a quiet user is not held up by a busy one.
 */
import { EventEmitter, once } from "node:events";

const WRITTEN_PER_SEALED_BYTE = 0.9;

/** After this long a write goes ahead, so that a sealer which is stuck cannot stop ingest. */
const MAX_WAIT_MILLISECONDS = 5000;

export class WritePacer {
  readonly #writtenByUser = new Map<string, number>();
  readonly #progress = new EventEmitter().setMaxListeners(0);
  #written = 0;
  /** This is infinite unless the sealer is behind. */
  #allowance = Number.POSITIVE_INFINITY;

  /** Reports a new segment, and whether its bucket has more rows to seal. */
  reportSegment(bytes: number, isBehind: boolean): void {
    if (isBehind) {
      this.#allowance = 0;
      this.#written = 0;
      this.#writtenByUser.clear();
    }
    this.#allowance += bytes * WRITTEN_PER_SEALED_BYTE;
    this.#progress.emit("change");
  }

  /** Reports that the sealer has caught up, or has given up. */
  release(): void {
    this.#allowance = Number.POSITIVE_INFINITY;
    this.#progress.emit("change");
  }

  /** Waits until the user may write, and counts the bytes. */
  async admit(user: string, bytes: number): Promise<void> {
    if (this.#allowance === Number.POSITIVE_INFINITY) return;
    let timeout: AbortSignal | undefined;
    while (this.#mustWait(user) && !timeout?.aborted) {
      timeout ??= AbortSignal.timeout(MAX_WAIT_MILLISECONDS);
      await once(this.#progress, "change", { signal: timeout }).catch(() => {});
    }
    this.#written += bytes;
    this.#writtenByUser.set(user, (this.#writtenByUser.get(user) ?? 0) + bytes);
  }

  #mustWait(user: string): boolean {
    if (this.#written < this.#allowance) return false;
    return (this.#writtenByUser.get(user) ?? 0) >= this.#allowance / this.#writtenByUser.size;
  }
}
