import { setTimeout as sleep } from "node:timers/promises";
import { limitExceeded, PailError } from "../../core/errors.js";
import type { Position, VisibleRecord } from "../../query/page.js";
import type { Database } from "../../store/postgres/database.js";
import { type Batch, batchesBetween, FEED_KEPT_MINUTES, markFeed } from "../../store/rows/feed.js";
import { readPage } from "../../store/rows/page.js";
import type { Selection } from "../../store/rows/selection.js";
import { callerOf, type Session } from "../session.js";
import { type RecordQuery, select, selectRecords } from "./select-records.js";

const POLL_MILLISECONDS = 200;
const RECORDS_IN_AN_EVENT = 200;

const openTails = new WeakMap<Database, Set<Session>>();

/** The visible records that are stored from now on. It reads only when asked for more, so a slow client holds one page. */
export async function tail(session: Session, query: RecordQuery): Promise<AsyncGenerator<VisibleRecord[]>> {
  const { db, signal } = session;
  selectRecords(session, "tail", query);
  const open = openTails.get(db) ?? new Set();
  if (open.size >= db.limits.tails) throw limitExceeded("tails", db.limits.tails, "Too many live tails are open");
  if (!signal.aborted) openTails.set(db, open.add(session));
  signal.addEventListener("abort", () => open.delete(session));
  return follow(session, query, await markFeed(db));
}

async function* follow(session: Session, query: RecordQuery, start: string): AsyncGenerator<VisibleRecord[]> {
  const { db, signal } = session;
  let mark = start;
  let markedAt = Date.now();
  // Throws, and so ends the tail, once its token or its access is revoked.
  async function decideAnew(): Promise<Selection> {
    if (session.stopping.aborted) throw new PailError("UNAVAILABLE", "The server is stopping. Subscribe again.");
    if (Date.now() - markedAt > (FEED_KEPT_MINUTES - 5) * 60_000) {
      throw limitExceeded("tailLagMinutes", FEED_KEPT_MINUTES - 5, "The client fell too far behind the tail");
    }
    session.caller = await session.authenticate();
    return select(session.caller, db.limits, query);
  }
  while (!signal.aborted) {
    const nextAt = Date.now();
    const next = await markFeed(db);
    await decideAnew();
    for await (const batches of batchesBetween(db, query.table, mark, next))
      yield* readBatches(session, batches, decideAnew);
    [mark, markedAt] = [next, nextAt];
    await sleep(POLL_MILLISECONDS);
  }
}

async function* readBatches(
  session: Session,
  batches: Batch[],
  decideAnew: () => Promise<Selection>,
): AsyncGenerator<VisibleRecord[]> {
  const from = Math.min(...batches.map(({ earliest }) => earliest));
  const to = Math.max(...batches.map(({ latest }) => latest)) + 1;
  let after: Position | undefined;
  do {
    const selection = { ...(await decideAnew()), from, to, batches };
    const request = { order: "OLDEST_FIRST", first: RECORDS_IN_AN_EVENT, after } as const;
    const { nodes, hasNextPage } = await readPage(
      session.db,
      callerOf(session).environment,
      selection,
      request,
      session.signal,
    );
    if (nodes.length > 0) yield nodes;
    after = hasNextPage ? nodes.at(-1) : undefined;
  } while (after);
}
