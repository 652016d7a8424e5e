/**
 * Polls and cancels a query that runs in the background, on this server or on another. A request token grants nothing. It
 * names a query only for the user who sent it, and only while they have all the access with which it started.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { badInput, PailError } from "../../core/errors.js";
import { markCancelled, type QueryKey, readResponse, readStatus } from "../../store/background-queries.js";
import { requireCaller, type Session } from "../session.js";
import { accessDigests } from "./access-digests.js";

/** `GONE` stands for a token that has expired, was never given out, or belongs to someone else. */
export type PollAnswer =
  { state: "RUNNING" | "CANCELLED" | "GONE" } | { state: "SUCCEEDED" | "FAILED"; response: string };

/** A waiting poll looks at the query's row often at first, and then less often. */
const FIRST_PAUSE_MILLISECONDS = 10;
const LONGEST_PAUSE_MILLISECONDS = 250;

export function queryKey(session: Session, requestToken: string): QueryKey {
  if (!/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(requestToken))
    throw badInput("`request-token` is not a token that query:execute gave to you.");
  return { id: requestToken, userId: requireCaller(session).user.id, senderId: session.shareKey };
}

/** Waits until the query has ended, the time is up, or the server begins to stop. */
export async function pollQuery(session: Session, requestToken: string, waitMilliseconds: number): Promise<PollAnswer> {
  const { db, signal, stopping } = session;
  const key = queryKey(session, requestToken);
  const deadline = performance.now() + waitMilliseconds;
  let status = await readStatus(db, key, signal);
  let hasWaited = false;
  for (let pause = FIRST_PAUSE_MILLISECONDS; status?.state === "RUNNING"; pause *= 2) {
    if (performance.now() >= deadline || stopping.aborted) break;
    await sleep(Math.min(pause, LONGEST_PAUSE_MILLISECONDS, deadline - performance.now()));
    status = await readStatus(db, key, signal);
    hasWaited = true;
  }
  if (!status) return { state: "GONE" };
  const { state } = status;
  if (state === "RUNNING" || state === "CANCELLED") return { state };

  const caller = hasWaited ? await session.authenticate() : requireCaller(session);
  await session.takeTurn();
  const access = new Set(accessDigests(caller, Date.now()));
  if (!status.access.every((digest) => access.has(digest))) {
    const message = "Your access has changed since this query started. Send the query again.";
    throw new PailError("FORBIDDEN", message, { missingPermissions: [] });
  }
  const response = await readResponse(db, key, signal);
  return response === undefined ? { state: "GONE" } : { state, response };
}

/** If the query has already ended, this returns what a poll would. */
export async function cancelQuery(session: Session, requestToken: string): Promise<PollAnswer> {
  const wasRunning = await markCancelled(session.db, queryKey(session, requestToken));
  return wasRunning ? { state: "CANCELLED" } : pollQuery(session, requestToken, 0);
}
