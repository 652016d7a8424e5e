/**
 * A semaphore that is fair to users. Each user has a line of their own, the lines are served in rotation, and no user
 * holds more than a share of the capacity.
 *
 * For example, a queue guards three connections, with a share of two. Ann asks for five. She gets two, and the third
 * stays free, so Bob gets it as soon as he asks. If Cleo asks next, she waits for one turn of Ann's, and not for all
 * three that Ann still wants:
 *
 *     const connections = new FairQueue({ capacity: 3, share: 2 });
 *     const rows = await connections.run(user, () => query(text), { signal });
 */
import { PailError } from "./errors.js";
import { Quota, type QuotaSize } from "./quota.js";

export interface AcquireOptions {
  /** How much of the capacity is needed. The default is 1. More than a share counts as one whole share. */
  amount?: number;
  /** Ends the wait with UNAVAILABLE. It has no effect once the caller has been admitted. */
  signal?: AbortSignal;
  /** Ends the wait with UNAVAILABLE after this time. */
  timeoutMilliseconds?: number;
}

/** Gives back what was acquired. Calling it again does nothing. */
export type Release = () => void;

interface Waiter {
  amount: number;
  admit(): void;
}

export class FairQueue {
  readonly #quota: Quota;
  readonly #largestAmount: number;
  /** Each user's waiters, oldest first. The order of the map is the order of the rotation. */
  readonly #lines = new Map<string, Set<Waiter>>();

  constructor(size: QuotaSize) {
    this.#quota = new Quota(size);
    this.#largestAmount = Math.min(size.share, size.capacity);
  }

  /** Runs `work` in the user's turn, and holds their place until it has ended. */
  async run<T>(user: string, work: () => T | Promise<T>, options?: AcquireOptions): Promise<T> {
    const release = await this.acquire(user, options);
    try {
      return await work();
    } finally {
      release();
    }
  }

  /** Waits for the user's turn. The caller must call the returned function when it is done. */
  async acquire(user: string, options: AcquireOptions = {}): Promise<Release> {
    if (options.signal?.aborted) throw cancelledError();
    let amount = Math.min(options.amount ?? 1, this.#largestAmount);
    const admitted = this.#lines.size === 0 && this.#quota.take(user, amount) === undefined;
    if (!admitted) await this.#waitInLine(user, amount, options);
    return () => {
      this.#quota.release(user, amount);
      amount = 0;
      this.#admitWaiters();
    };
  }

  #waitInLine(user: string, amount: number, { signal, timeoutMilliseconds }: AcquireOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      const line = this.#lines.get(user) ?? new Set();
      const leaveLine = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", onAbort);
        line.delete(waiter);
        if (line.size === 0) this.#lines.delete(user);
      };
      const giveUp = (error: PailError): void => {
        leaveLine();
        reject(error);
        this.#admitWaiters();
      };
      const waiter: Waiter = {
        amount,
        admit() {
          leaveLine();
          resolve();
        },
      };
      const onAbort = (): void => giveUp(cancelledError());
      const onTimeout = (): void => giveUp(new PailError("UNAVAILABLE", "The server is busy. Try again shortly."));
      const timer = timeoutMilliseconds === undefined ? undefined : setTimeout(onTimeout, timeoutMilliseconds);
      signal?.addEventListener("abort", onAbort);
      this.#lines.set(user, line.add(waiter));
      this.#admitWaiters();
    });
  }

  #admitWaiters(): void {
    // A map's iterator also visits the entries that are added meanwhile, so this loop goes round until nobody fits.
    for (const [user, line] of this.#lines) {
      const [waiter] = line;
      if (!waiter) continue;
      const exceeded = this.#quota.take(user, waiter.amount);
      if (exceeded === "share") continue;
      // Nobody may overtake here, or a stream of small amounts would keep a large one waiting forever.
      if (exceeded === "capacity") return;
      waiter.admit();
      if (this.#lines.delete(user)) this.#lines.set(user, line);
    }
  }
}

export function cancelledError(): PailError {
  return new PailError("UNAVAILABLE", "The request was cancelled.");
}
