import type pg from "pg";
import { FairQueue } from "../../core/fair-queue.js";
import type { PooledConnection } from "./connection.js";

export interface BorrowedConnection {
  client: PooledConnection;
  /** Returns the connection to its pool, or closes it if `discard` is true. */
  giveBack(discard: boolean): void;
}

/** A connection pool whose users take turns. One user can hold all of its connections but one. */
export class FairPool {
  readonly #pool: pg.Pool;
  readonly #queue: FairQueue;

  constructor(pool: pg.Pool) {
    const { max } = pool.options;
    this.#pool = pool;
    this.#queue = new FairQueue({ capacity: max, share: max - 1 });
  }

  get size(): number {
    return this.#pool.options.max;
  }

  /** Waits for a connection. Without a user, which means for Pail's own short queries, it takes no turn. */
  async borrow(user: string | undefined, signal?: AbortSignal): Promise<BorrowedConnection> {
    const timeoutMilliseconds = this.#pool.options.connectionTimeoutMillis;
    const release = user === undefined ? undefined : await this.#queue.acquire(user, { signal, timeoutMilliseconds });
    try {
      const client = (await this.#pool.connect()) as PooledConnection;
      return {
        client,
        giveBack(discard) {
          client.release(discard);
          release?.();
        },
      };
    } catch (error) {
      release?.();
      throw error;
    }
  }

  end(): Promise<void> {
    return this.#pool.end();
  }
}
