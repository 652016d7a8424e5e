/**
 * Runs the DQL queries that may outlive their request. A query runs once, on the server that received it. If it ends while
 * its request still waits, nothing is stored. Otherwise it gets a row in the database, whose id is the request token, and
 * its response is saved there. poll.ts reads that row on any server.
 */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { limitExceeded, PailError } from "../../core/errors.js";
import { cancelledError } from "../../core/fair-queue.js";
import { Quota } from "../../core/quota.js";
import {
  insertQuery,
  makeRoom,
  type QueryKey,
  type QueryState,
  renewLeases,
  saveResponse,
} from "../../store/background-queries.js";
import type { Database } from "../../store/postgres/database.js";
import { requireCaller, type Session } from "../session.js";
import { accessDigests } from "./access-digests.js";
import { queryKey } from "./poll.js";
import { type DqlAnswer, type DqlRequest, runDql } from "./run-dql.js";

export interface BackgroundQuery {
  request: DqlRequest;
  /** How long to wait for the response. If this is undefined, the caller gets a request token in any case. */
  waitMilliseconds: number | undefined;
  printAnswer(answer: DqlAnswer): string;
  /** Reports an error that no request waits for, and returns what a poll is told about it. */
  printError(error: unknown): string;
}

type Outcome = { response: string } | { error: unknown };

/** A query that was cancelled through another server stops within about this time. */
const LEASE_CHECK_MILLISECONDS = 250;
/** The limits on open queries and on stored responses have room for the full shares of this many users. */
const SHARES = 4;

export class BackgroundQueries {
  readonly #db: Database;
  readonly #onError: (error: unknown) => void;
  readonly #openQueries: Quota;
  /** The queries of this process that have a row, by their request token. */
  readonly #leased = new Map<string, AbortController>();
  readonly #unfinished = new Map<Promise<void>, AbortController>();
  #leaseKeeper: Promise<void> | undefined;

  /** `onError` is called if a response cannot be saved. The query's lease then expires. */
  constructor(db: Database, onError: (error: unknown) => void) {
    const share = db.limits.dqlOpenQueriesPerUser;
    this.#db = db;
    this.#onError = onError;
    this.#openQueries = new Quota({ capacity: share * SHARES, share });
  }

  /** Throws the query's error if it fails while the request waits. The query stops if the client leaves before then. */
  async start(session: Session, query: BackgroundQuery): Promise<{ response: string } | { requestToken: string }> {
    const caller = requireCaller(session);
    const { shareKey } = session;
    const exceeded = this.#openQueries.take(shareKey);
    if (exceeded === "capacity") throw new PailError("UNAVAILABLE", "The server is busy. Try again shortly.");
    if (exceeded)
      throw limitExceeded(
        "dqlOpenQueriesPerUser",
        this.#db.limits.dqlOpenQueriesPerUser,
        "You have too many unfinished queries",
      );
    const cancellation = new AbortController();
    const { signal } = cancellation;
    const ownSession: Session = { ...session, ...session.shareForBackground(signal), signal };
    const accessTime = Date.now();
    const outcome = runToOutcome(ownSession, query, accessTime);
    const key = queryKey(session, randomUUID());

    const answer = async (): Promise<{ response: string } | { requestToken: string }> => {
      const early = await waitFor(outcome, query.waitMilliseconds, session);
      if (early && "error" in early) throw early.error;
      if (early) return early;
      if (session.signal.aborted) throw cancelledError();
      await session.takeTurn();
      await insertQuery(session.db, key, accessDigests(caller, accessTime));
      this.#leased.set(key.id, cancellation);
      this.#leaseKeeper ??= this.#keepLeases();
      return { requestToken: key.id };
    };
    const answered = answer();
    const finish = async (): Promise<void> => {
      await answered.catch(() => cancellation.abort());
      const ended = await outcome;
      if (this.#leased.has(key.id)) await this.#save(ownSession, key, ended, query).catch(this.#onError);
      this.#leased.delete(key.id);
      this.#unfinished.delete(finished);
      this.#openQueries.release(shareKey);
      ownSession.responseBudget.close();
    };
    const finished = finish();
    this.#unfinished.set(finished, cancellation);
    return answered;
  }

  /** Lets the queries finish, so that other servers can deliver their results. Those that take too long are stopped. */
  async close(graceMilliseconds: number): Promise<void> {
    const timer = setTimeout(() => {
      for (const cancellation of this.#unfinished.values()) cancellation.abort();
    }, graceMilliseconds);
    await Promise.all(this.#unfinished.keys());
    clearTimeout(timer);
    await this.#leaseKeeper;
  }

  async #keepLeases(): Promise<void> {
    while (this.#leased.size > 0) {
      await sleep(LEASE_CHECK_MILLISECONDS);
      const leased = [...this.#leased];
      const ids = leased.map(([id]) => id);
      // If the database does not answer, the queries go on until their own time is up.
      const running = ids.length > 0 ? await renewLeases(this.#db, ids).catch(() => undefined) : undefined;
      for (const [id, cancellation] of leased) if (running?.has(id) === false) cancellation.abort();
    }
    this.#leaseKeeper = undefined;
  }

  async #save({ db }: Session, key: QueryKey, outcome: Outcome, { printError }: BackgroundQuery): Promise<void> {
    const capacity = db.limits.dqlStoredResultBytes;
    const share = capacity / SHARES;
    const unbudgeted = db.forConsumer({ shareKey: key.senderId });
    const save = (state: QueryState, response: string): Promise<void> => saveResponse(unbudgeted, key, state, response);
    const bytes = "response" in outcome ? Buffer.byteLength(outcome.response) : 0;
    const storedBytes = await makeRoom(unbudgeted, key, bytes > share ? 0 : bytes, share);
    if ("error" in outcome) return save("FAILED", printError(outcome.error));
    if (bytes <= share && storedBytes + bytes <= capacity) return save("SUCCEEDED", outcome.response);
    const problem = "There is no room to keep the result for a poll. Wait for it with `requestTimeoutMilliseconds`";
    return save("FAILED", printError(limitExceeded("dqlStoredResultBytes", capacity, problem)));
  }
}

async function runToOutcome(session: Session, query: BackgroundQuery, accessTime: number): Promise<Outcome> {
  try {
    const response = query.printAnswer(await runDql(session, query.request, accessTime));
    session.responseBudget.countFinishedText(response.length);
    return { response };
  } catch (error) {
    return { error };
  }
}

/** Returns undefined if the time is up or the client has left. */
function waitFor(
  outcome: Promise<Outcome>,
  milliseconds: number | undefined,
  { signal }: Session,
): Promise<Outcome | undefined> {
  if (milliseconds === undefined || signal.aborted) return Promise.resolve(undefined);
  return new Promise((resolve) => {
    const end = (result?: Outcome): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", giveUp);
      resolve(result);
    };
    const giveUp = (): void => end();
    const timer = setTimeout(giveUp, milliseconds);
    signal.addEventListener("abort", giveUp);
    void outcome.then(end);
  });
}
