/**
 * Live tails. A tail polls the record store's feed for the writes that committed since its last poll, and reads the
 * records of those writes like any other page, through the caller's scope. server/store/rows/feed.ts explains, with an
 * example, why no write is missed or repeated.
 *
 * The caller's token and access are checked again before every poll and every page, so a revocation ends the tail.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { limitExceeded, PailError } from "../../core/errors.js";
import type { Position, VisibleRecord } from "../../query/page.js";
import type { Selection } from "../../query/selection.js";
import { type CommittedBatch, FEED_RETENTION_MINUTES, type FeedPosition } from "../../store/record-store.js";
import { requireCaller, type Session } from "../session.js";
import { buildSelection, type RecordQuery, selectAndAudit } from "./select-records.js";

const POLL_MILLISECONDS = 200;
const RECORDS_PER_EVENT = 200;
/** Events are smaller than pages, because all of a user's tails may receive the same write at once. */
const BYTES_PER_EVENT = 2 * 1024 * 1024;
/** A tail ends with an error before the feed can forget a write that the tail has not yet read. */
const MAX_LAG_MINUTES = FEED_RETENTION_MINUTES - 5;

/**
 * Returns a generator of the visible records that are stored from now on. The generator reads only when it is asked for
 * more, so a slow client holds at most one page in memory.
 */
export async function tail(session: Session, query: RecordQuery): Promise<AsyncGenerator<VisibleRecord[]>> {
  const { db, recordStore, openTails, shareKey, signal } = session;
  selectAndAudit(session, "tail", query);
  const exceeded = openTails.take(shareKey);
  if (exceeded === "share")
    throw limitExceeded("tailsPerUser", db.limits.tailsPerUser, "You have too many live tails open");
  if (exceeded === "capacity") throw limitExceeded("tails", db.limits.tails, "Too many live tails are open");
  if (signal.aborted) openTails.release(shareKey);
  else signal.addEventListener("abort", () => openTails.release(shareKey));
  return followFeed(session, query, await recordStore.feedPosition());
}

async function* followFeed(session: Session, query: RecordQuery, start: FeedPosition): AsyncGenerator<VisibleRecord[]> {
  const { db, recordStore, signal } = session;
  let position = start;
  let positionTime = Date.now();

  /** Returns the selection under the caller's current access. Throws if the tail must end. */
  async function reauthorize(): Promise<Selection> {
    if (session.stopping.aborted) throw new PailError("UNAVAILABLE", "The server is stopping. Subscribe again.");
    if (Date.now() - positionTime > MAX_LAG_MINUTES * 60_000) {
      throw limitExceeded("tailLagMinutes", MAX_LAG_MINUTES, "The client fell too far behind the tail");
    }
    session.caller = await session.authenticate();
    return buildSelection(session.caller, db.limits, query);
  }

  while (!signal.aborted) {
    const nextPositionTime = Date.now();
    const nextPosition = await recordStore.feedPosition();
    await reauthorize();
    for await (const batches of recordStore.batchesBetween(query.table, position, nextPosition)) {
      yield* readBatches(session, batches, reauthorize);
    }
    position = nextPosition;
    positionTime = nextPositionTime;
    await sleep(POLL_MILLISECONDS);
  }
}

/** Yields the visible records of some writes, oldest first, a page at a time. */
async function* readBatches(
  session: Session,
  batches: CommittedBatch[],
  reauthorize: () => Promise<Selection>,
): AsyncGenerator<VisibleRecord[]> {
  // The id ranges identify the records. The time range lets the store find them with its index on time.
  const from = Math.min(...batches.map(({ earliest }) => earliest));
  const to = Math.max(...batches.map(({ latest }) => latest)) + 1;
  let after: Position | undefined;
  do {
    const selection = { ...(await reauthorize()), from, to, batches };
    const request = { order: "OLDEST_FIRST", first: RECORDS_PER_EVENT, maxBytes: BYTES_PER_EVENT, after } as const;
    const { ids } = requireCaller(session).environment;
    const { nodes, hasNextPage } = await session.recordStore.readPage(selection, request, ids, session.signal);
    if (nodes.length > 0) yield nodes;
    session.responseBudget.reset();
    after = hasNextPage ? nodes.at(-1) : undefined;
  } while (after);
}
