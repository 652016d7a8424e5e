/**
 * The resources that the requests of one server process share, and each user's part of them. docs/operate/limits.md
 * lists them all.
 */
import { limitExceeded } from "../core/errors.js";
import { FairQueue } from "../core/fair-queue.js";
import { Quota } from "../core/quota.js";
import { createResponseQuota, ResponseBudget } from "../core/response-budget.js";
import type { UserShare } from "../services/session.js";
import { EventLoopTurns } from "../services/turns.js";
import type { Database } from "../store/postgres/database.js";
import type { ProcessRecordStore } from "../store/record-store.js";
import { createRateLimiter } from "./rate-limit.js";

export class SharedResources {
  /** The bytes of the large request bodies that are in memory. */
  readonly bodies: FairQueue;
  readonly #db: Database;
  readonly #recordStore: ProcessRecordStore;
  readonly #withinRate: (shareKey: string) => boolean;
  readonly #openRequests: Quota;
  readonly #responses: Quota;
  readonly #tails: Quota;
  readonly #dqlQueries: FairQueue;
  readonly #turns = new EventLoopTurns();

  constructor(db: Database, recordStore: ProcessRecordStore) {
    const { limits } = db;
    this.bodies = new FairQueue({ capacity: limits.bodyBytes * limits.largeBodies, share: limits.bodyBytes });
    this.#db = db;
    this.#recordStore = recordStore;
    this.#withinRate = createRateLimiter(limits.requestsPerSecond);
    this.#openRequests = new Quota({ capacity: Number.POSITIVE_INFINITY, share: limits.openRequests });
    this.#responses = createResponseQuota(limits);
    this.#tails = new Quota({ capacity: limits.tails, share: limits.tailsPerUser });
    this.#dqlQueries = new FairQueue({ capacity: limits.dqlQueries, share: limits.dqlQueriesPerUser });
  }

  /** Counts a new request against its user's limits, or throws. Returns the function to call when its work has ended. */
  admitRequest(shareKey: string): () => void {
    const { requestsPerSecond, openRequests } = this.#db.limits;
    if (!this.#withinRate(shareKey))
      throw limitExceeded("requestsPerSecond", requestsPerSecond, "You are sending too many requests");
    if (this.#openRequests.take(shareKey) !== undefined)
      throw limitExceeded("openRequests", openRequests, "You have too many unanswered requests");
    return () => this.#openRequests.release(shareKey);
  }

  /** Returns the parts of a session through which a request uses the shared resources. */
  shareFor(shareKey: string, signal: AbortSignal): UserShare {
    const responseBudget = new ResponseBudget(this.#db.limits, this.#responses, shareKey);
    const db = this.#db.forConsumer({ shareKey, responseBudget });
    return {
      shareKey,
      db,
      recordStore: this.#recordStore.forUser(shareKey, db),
      responseBudget,
      openTails: this.#tails,
      runningDqlQueries: this.#dqlQueries,
      storesForStreaming: () => {
        const unbudgeted = this.#db.forConsumer({ shareKey });
        return { db: unbudgeted, recordStore: this.#recordStore.forUser(shareKey, unbudgeted) };
      },
      shareForBackground: (ownSignal) => this.shareFor(shareKey, ownSignal),
      takeTurn: () => this.#turns.take(shareKey, signal),
    };
  }
}
