/**
 * Shares the event loop among users. While one request computes, as when it lints a long policy, nothing else runs.
 * Such work is therefore cut into turns:
 *
 *     await session.takeTurn();
 *     return lint(text);
 *
 * A turn lasts until its work ends or waits for something. Each user gets one turn in each iteration of the event
 * loop, so other requests run in between. After a long turn, the user must pause for as long as it took. For example,
 * 30 lints of one second each leave the server free for every other second, instead of freezing it for 30.
 */
import { FairQueue } from "../core/fair-queue.js";

const LONG_TURN_MILLISECONDS = 25;

export class EventLoopTurns {
  readonly #queue = new FairQueue({ capacity: Number.POSITIVE_INFINITY, share: 1 });

  /** Resolves when the user's next turn begins. Rejects if `signal` aborts while the turn is still queued. */
  async take(user: string, signal?: AbortSignal): Promise<void> {
    const release = await this.#queue.acquire(user, { signal });
    await new Promise<void>((begin) => {
      let started = 0;
      // Node runs all pending promise callbacks between two immediates, so these two enclose the caller's work.
      setImmediate(() => {
        started = performance.now();
        begin();
      });
      setImmediate(() => {
        const elapsed = performance.now() - started;
        if (elapsed < LONG_TURN_MILLISECONDS) release();
        else setTimeout(release, elapsed);
      });
    });
  }
}
